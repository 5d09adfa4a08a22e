"""Codes and ARQ by brute force, on whether each sample or packet is faded."""

import heapq
import math

import numpy as np


def codeword_loss(faded_segments, span, erasure_share):
    """The share of all windows of `span` samples with more erased than the code recovers."""
    lost = codewords = 0
    for faded in faded_segments:
        sums = np.concatenate([[0], np.cumsum(faded)])
        erased = sums[span:] - sums[:-span]
        lost += np.count_nonzero((erased > erasure_share * span + 1e-9) | (erased == span))
        codewords += len(erased)
    return lost / codewords


def shortest_span(faded_segments, erasure_share, target, longest):
    """Tries every span, from the longest down. None if that one fails."""
    for span in range(longest, 0, -1):
        if codeword_loss(faded_segments, span, erasure_share) > target:
            return span + 1 if span < longest else None
    return 1


def selective_repeat(is_lost, packet_s, round_trip_s):
    """Each packet's delay until it is handed on in order, by a sender with a queue of timers."""
    due, first_sent_s, arrived_s = [], [], {}
    for slot, lost in enumerate(is_lost):
        now_s = slot * packet_s
        if due and due[0][0] <= now_s + 1e-9:
            _, packet = heapq.heappop(due)
        else:
            packet = len(first_sent_s)
            first_sent_s.append(now_s)
        if lost:
            heapq.heappush(due, (now_s + packet_s + round_trip_s, packet))
        else:
            arrived_s[packet] = now_s + packet_s + round_trip_s / 2
    arrivals_s = [arrived_s.get(packet, math.inf) for packet in range(len(first_sent_s))]
    return np.maximum.accumulate(arrivals_s) - first_sent_s
