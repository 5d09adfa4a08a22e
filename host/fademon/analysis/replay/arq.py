"""Selective-repeat ARQ, run over the trace.

The sender fills every slot with a packet. One that meets a fade is sent again in the first slot
that starts after its answer is due, a round trip after its end. Answers are never lost, buffers
never fill, and the receiver hands packets on in order. Gaps in the trace are closed up.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fademon.analysis.replay.erasures import GAP, Erasures
from fademon_protocol.grid import Counts


class Transfer(NamedTuple):
    """What became of the packets of one length."""

    slots: int
    arrived: int  # slots whose packet met no fade
    waits: Counter[float]  # packets, by the slots from their first to the one that let them through
    longest_wait: float  # of those, or so far for one that is still held up

    def wait_slots(self, share: float) -> float:
        """The wait that this share of the packets do not exceed.

        It is infinite if more than the rest were still held up when the record ended.
        """
        waits = sorted(self.waits)
        reached = np.cumsum([self.waits[wait] for wait in waits])
        return waits[int(np.searchsorted(reached, share * reached[-1] * (1 - 1e-12)))]


def slots_a_turn(packet_s: float, round_trip_s: float) -> int:
    """The slots from one sending of a packet to the next."""
    return 1 + math.ceil(round_trip_s / packet_s * (1 - 1e-9))


def transfer(erasures: Erasures, packet_steps: int, turn: int) -> Transfer:
    """Sends packets of that many steps over a whole record, and each again after `turn` slots.

    Slots a turn apart form a lane, which repeats one packet until it arrives. So each lane owes one
    packet, and all that were first sent before the oldest of those have been handed on.
    """
    owed = np.arange(turn)  # for the lanes of the next slots: when that packet is first sent
    held_up = np.empty(0, dtype=np.int64)  # when those not yet handed on were first sent
    slots = arrived = 0
    waits: Counter[float] = Counter()
    for arrives in _arrivals(erasures, packet_steps):
        numbers = slots + np.arange(len(arrives))
        history = _owed_after(owed, np.where(arrives, numbers + turn, 0))
        sent = np.concatenate([held_up, numbers[history[:-turn] == numbers]])
        # A lane's debt only gets younger, so the last turn's oldest is the oldest from then on.
        oldest = np.minimum.accumulate(history[::-1])[::-1][1 : len(arrives) + 1]
        passed = np.searchsorted(oldest, sent, side="right")
        is_through = passed < len(arrives)
        found, counts = np.unique((slots + passed - sent)[is_through], return_counts=True)
        waits.update(dict(zip(found.tolist(), counts.tolist(), strict=True)))
        owed, held_up = history[-turn:], sent[~is_through]
        slots, arrived = slots + len(arrives), arrived + int(np.count_nonzero(arrives))
    longest_wait = max([*waits, *(slots - held_up[:1]).tolist()])
    waits[math.inf] = len(held_up)
    return Transfer(slots, arrived, waits, longest_wait)


def _owed_after(owed: Counts, next_sent: Counts) -> Counts:
    """`owed`, and then what each slot's lane owes after it."""
    turn, length = len(owed), len(owed) + len(next_sent)
    lanes = np.concatenate([owed, next_sent, np.zeros(-length % turn, dtype=np.int64)])
    return np.maximum.accumulate(lanes.reshape(-1, turn), axis=0).reshape(-1)[:length]


def _arrivals(erasures: Erasures, packet_steps: int) -> Iterator[NDArray[np.bool_]]:
    left_over = np.empty(0, dtype=np.uint8)
    for parts in erasures:
        steps = np.concatenate([left_over, parts[parts != GAP]])
        whole = len(steps) - len(steps) % packet_steps
        left_over = steps[whole:]
        if whole:
            yield steps[:whole].reshape(-1, packet_steps).max(axis=1) == 0
