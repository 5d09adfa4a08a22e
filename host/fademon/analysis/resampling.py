"""Draws a channel of any length from a trace, by putting stretches of it in a new order.

Each stretch runs from one upward crossing of the mean to another. So a join is such a crossing too:
it makes no fade, and cuts none.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from fademon.analysis.traced import RecordTrace
from fademon_protocol.errors import InputError
from fademon_protocol.grid import Counts, Floats, Samples

LEAST_STRETCHES = 10

_MOST_POOLED = 2**20
_LEAST_POOLED = 32
_LEAST_CORRELATION = 0.1
_CHANCE_DEVIATIONS = 3
_MEMORIES_A_STRETCH = 8
_CUTS_A_STRETCH = 4


def irradiances(trace: RecordTrace, mean: float) -> Iterator[Samples]:
    """One value over the mean for each step, in chunks, with NaN in gaps.

    It is the step's mean, but its minimum at the bottom of a dip and its maximum at the top of a
    peak. Means alone would lose a fifth of the fades where they last 2 ms.
    """
    edge = np.full((3, 1), np.nan, dtype=np.float32)
    earlier = edge
    for chunk in itertools.chain(trace.chunks(), [edge]):
        minima, means, maxima = rows = np.concatenate([earlier, chunk], axis=1)
        is_dip = (minima[1:-1] <= minima[:-2]) & (minima[1:-1] < minima[2:])
        is_peak = (maxima[1:-1] >= maxima[:-2]) & (maxima[1:-1] > maxima[2:])
        values = np.where(is_dip, minima[1:-1], np.where(is_peak, maxima[1:-1], means[1:-1]))
        earlier = rows[:, -2:]
        if len(values):
            yield np.maximum(values / np.float32(mean), 0)  # noise reaches below dark; light cannot


def memory_steps(chunks: Iterable[Samples], steps: int) -> int:
    """For how many steps the fading remembers its past, in a record of about `steps`.

    That is the longest power of two over which the mean depth of fading is still correlated with
    that of the next such stretch, by more than chance.
    """
    width = 1 << max(0, math.ceil(math.log2(steps / _MOST_POOLED)))
    depths, memory = _pooled_depths(chunks, width), width
    while len(depths) >= _LEAST_POOLED:
        centred = depths - depths.mean()
        least = max(_LEAST_CORRELATION, _CHANCE_DEVIATIONS / math.sqrt(len(depths)))
        if abs(centred[1:] @ centred[:-1]) > least * (centred @ centred):
            memory = width
        depths, width = depths[: len(depths) // 2 * 2].reshape(-1, 2).mean(axis=1), 2 * width
    return memory


def _pooled_depths(chunks: Iterable[Samples], width: int) -> Floats:
    pooled, left_over = [], np.empty(0)
    for values in chunks:
        depths = np.concatenate([left_over, np.maximum(1 - values[~np.isnan(values)], 0)])
        whole = len(depths) - len(depths) % width
        pooled.append(depths[:whole].reshape(-1, width).mean(axis=1))
        left_over = depths[whole:]
    return np.concatenate(pooled)


@dataclass(frozen=True, eq=False)
class Cuts:
    """The places at which a record may be cut, each the first step above the mean."""

    steps: Counts
    is_joined: Counts  # for each but the last: whether no gap lies between it and the next
    stretch_steps: float  # the mean length of the stretches drawn

    @staticmethod
    def of(chunks: Iterable[Samples], steps: int, memory: int) -> Cuts:
        """Those of a record of about `steps`. Raises InputError if they are too few."""
        wanted = min(_MEMORIES_A_STRETCH * memory, steps // LEAST_STRETCHES)
        found, segments = _crossings(chunks, max(1, wanted // _CUTS_A_STRETCH))
        is_joined = np.diff(segments) == 0
        if (pieces := int(is_joined.sum())) < LEAST_STRETCHES:
            raise InputError(
                f"the record holds {pieces} separate stretches from one rise through its mean to "
                f"another, and a new channel takes {LEAST_STRETCHES}: record for longer"
            )
        piece_steps = float(np.diff(found)[is_joined].mean())
        longest = piece_steps * pieces / LEAST_STRETCHES
        return Cuts(found, is_joined, max(min(wanted, longest), piece_steps))

    def stretches(self, rng: np.random.Generator) -> Iterator[tuple[int, int]]:
        """The first step of each stretch and one past its last, without end.

        Each round cuts the record afresh and uses all of it once, so that a long channel has the
        record's own statistics, where independent draws would only scatter about them.
        """
        chance = np.diff(self.steps)[self.is_joined].mean() / self.stretch_steps
        is_edge = ~(np.append(False, self.is_joined) & np.append(self.is_joined, False))
        while True:
            chosen = np.flatnonzero(is_edge | (rng.random(len(self.steps)) < chance))
            for at in rng.permutation(np.flatnonzero(self.is_joined[chosen[:-1]])):
                yield int(self.steps[chosen[at]]), int(self.steps[chosen[at + 1]])


def _crossings(chunks: Iterable[Samples], spacing: int) -> tuple[Counts, Counts]:
    """About one upward crossing in each `spacing` steps, and the number of its segment.

    The first and last of each segment are among them, so that as little as can be is left out.
    """
    found, segments = [], []
    done, gaps, last = 0, 0, np.nan
    for values in chunks:
        gaps_so_far = gaps + np.cumsum(np.isnan(values))
        rises = np.flatnonzero((np.append(last, values[:-1]) <= 1) & (values > 1))
        is_apart = np.diff(gaps_so_far[rises], prepend=-1, append=-1) != 0
        kept = (np.diff((done + rises) // spacing, prepend=-1) != 0) | is_apart[:-1] | is_apart[1:]
        found.append(done + rises[kept])
        segments.append(gaps_so_far[rises[kept]])
        done, gaps, last = done + len(values), int(gaps_so_far[-1]), values[-1]
    return np.concatenate(found), np.concatenate(segments)
