"""Slides a codeword along the trace, and counts where more is erased than its code recovers.

A codeword is spread evenly over the interleaver's span, ends at every step, and never lies across
a gap. Spans are in steps.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fademon.analysis.replay.erasures import GAP, LENGTHS, WHOLE_STEP, Erasures
from fademon_protocol.grid import Counts, Floats

_LEAST_COVER = 0.5  # a span is tried only if it fits at this share of the steps
_SPLITS = 4

Range = tuple[int, int]  # the shortest span and the longest


class Losses(NamedTuple):
    """Codeword loss against span."""

    spans: Counts
    shares: Floats  # of the codewords, with a row for each code
    fading_seen: Floats  # the mean share erased of those codewords, over the record's outage


def loss_curves(erasures: Erasures, erasure_shares: Sequence[float]) -> Losses:
    """The loss of each code at every span of LENGTHS that the record can hold."""
    steps = erasures.observed_steps
    spans = [span for span in LENGTHS if steps - span + 1 >= _LEAST_COVER * steps]
    shares, codewords = _most_lost(erasures, [(span, span) for span in spans], erasure_shares)
    fits = codewords >= _LEAST_COVER * steps
    fitting = np.array(spans)[fits]
    expected = erasures.outage * WHOLE_STEP * fitting * codewords[fits]
    return Losses(fitting, shares[:, fits], _erased_in_all(erasures, fitting.tolist()) / expected)


def shortest_span(
    erasures: Erasures, erasure_share: float, target: float, spans: Counts, losses: Floats
) -> int | None:
    """The shortest span from which on at most `target` of the codewords are lost; None if none.

    `losses` is that code's curve at `spans`. Loss need not fall steadily, so every span up to the
    last of those is accounted for: it is tried, or lies in a range whose bound meets the target.
    """
    failing = int(spans[losses > target].max(initial=0))
    if failing == spans[-1]:
        return None
    ends = [failing, *spans[spans > failing].tolist()]
    doubtful = [(low + 1, high - 1) for low, high in pairwise(ends) if high - low > 1]
    while doubtful:
        (bounds,), _ = _most_lost(erasures, doubtful, [erasure_share])
        missed = [each for each, bound in zip(doubtful, bounds, strict=True) if bound > target]
        failing = max([failing, *(low for low, high in missed if low == high)])
        doubtful = [
            piece
            for low, high in missed
            if low < high
            for piece in _split(low, high)
            if piece[1] > failing
        ]
    return failing + 1


def independent_fades(erasures: Erasures, erasure_share: float, span: int) -> int:
    """How many separate fades, or bursts of them, cost codewords at this span.

    Two are separate if no codeword lost to one touches a codeword lost to the other.
    """
    count, last, done = 0, -span - 1, 0
    for chunk in _chunks(erasures, span):
        is_lost = chunk.erased(span) > _recovered(erasure_share, span)
        ends = done + np.flatnonzero(is_lost & (chunk.unbroken >= span))
        count += int(np.count_nonzero(np.diff(ends, prepend=last) > span))
        last, done = int(ends.max(initial=last)), done + len(is_lost)
    return count


def _recovered(erasure_share: float, span: int) -> int:
    """The most that may be erased, in parts of a step. No code recovers a codeword from nothing."""
    whole = span * WHOLE_STEP
    return min(math.floor(erasure_share * whole * (1 + 1e-12)), whole - 1)


def _split(low: int, high: int) -> list[Range]:
    """With single spans among the pieces, since only one that is tried can be found to fail."""
    marks = sorted({high - (high - low) * piece // _SPLITS for piece in range(_SPLITS)})
    between = [(a + 1, b - 1) for a, b in pairwise([low - 1, *marks]) if b - a > 1]
    return [*((mark, mark) for mark in marks), *between]


def _most_lost(
    erasures: Erasures, ranges: Sequence[Range], erasure_shares: Sequence[float]
) -> tuple[Floats, Counts]:
    """A bound on each code's loss in each range, and the codewords of each one's longest span.

    No span loses more than the longest would if it recovered only what the shortest does. For a
    range of one span that is the loss itself.
    """
    lost = np.zeros((len(erasure_shares), len(ranges)), dtype=np.int64)
    codewords = np.zeros(len(ranges), dtype=np.int64)
    for chunk in _chunks(erasures, max(high for _, high in ranges)):
        least_unbroken = int(chunk.unbroken.min())
        for column, (low, high) in enumerate(ranges):
            erased = chunk.erased(high)
            if high <= least_unbroken:
                codewords[column] += len(erased)
            else:
                codewords[column] += np.count_nonzero(chunk.unbroken >= high)
                erased *= chunk.unbroken >= low
            for row, share in enumerate(erasure_shares):
                lost[row, column] += np.count_nonzero(erased > _recovered(share, low))
    return lost / np.maximum(codewords, 1), codewords


def _erased_in_all(erasures: Erasures, spans: list[int]) -> Floats:
    """What is erased of all codewords together, at each span."""
    totals = np.zeros(len(spans))
    for chunk in _chunks(erasures, max(spans)):
        least_unbroken = int(chunk.unbroken.min())
        for column, span in enumerate(spans):
            erased = chunk.erased(span)
            totals[column] += (
                erased if span <= least_unbroken else erased[chunk.unbroken >= span]
            ).sum()
    return totals


class _Chunk(NamedTuple):
    sums: NDArray[np.int32]  # of what is erased, running from some steps before the chunk
    unbroken: NDArray[np.int32]  # steps since the last gap, up to and with each of the chunk's

    def erased(self, span: int) -> NDArray[np.int32]:
        """What is erased in the span that ends with each step."""
        steps = len(self.unbroken)
        return self.sums[-steps:] - self.sums[-steps - span : -span]


def _chunks(erasures: Erasures, longest: int) -> Iterator[_Chunk]:
    earlier, unbroken_before = np.zeros(longest, dtype=np.uint8), 0
    for parts in erasures:
        is_gap = parts == GAP
        unbroken = np.arange(1, len(parts) + 1, dtype=np.int32) + np.int32(unbroken_before)
        if is_gap.any():
            unbroken -= np.maximum.accumulate(unbroken * is_gap)
        joined = np.concatenate([earlier, parts * ~is_gap])
        yield _Chunk(np.cumsum(joined, dtype=np.int32), unbroken)
        earlier, unbroken_before = joined[-longest:], min(int(unbroken[-1]), longest)
