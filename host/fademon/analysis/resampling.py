"""Draws a channel of any length from a trace, by putting stretches of it in a new order.

Each stretch runs from one upward crossing of the mean to another. So a join is such a crossing too:
it makes no fade, and cuts none. Gaps are closed up, and the record's end leads on to its start, so
that no fade is left out.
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
    """One value over the mean for each step that was observed, in chunks.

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
        if len(values := values[~np.isnan(values)]):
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
        depths = np.concatenate([left_over, np.maximum(1 - values, 0)])
        whole = len(depths) - len(depths) % width
        pooled.append(depths[:whole].reshape(-1, width).mean(axis=1))
        left_over = depths[whole:]
    return np.concatenate(pooled)


@dataclass(frozen=True, eq=False)
class Cuts:
    """The places at which a record may be cut, each the first step above the mean."""

    places: Counts
    steps: int  # of the record
    stretch_steps: float  # the mean length of the stretches drawn

    @staticmethod
    def of(chunks: Iterable[Samples], steps: int, memory: int) -> Cuts:
        """Those of a record of `steps` steps. Raises InputError if they are too few."""
        wanted = min(_MEMORIES_A_STRETCH * memory, steps // LEAST_STRETCHES)
        places = _rises(chunks, max(1, wanted // _CUTS_A_STRETCH))
        if len(places) < LEAST_STRETCHES:
            raise InputError(
                f"a new channel takes {LEAST_STRETCHES} separate rises through the mean, and the "
                f"record has {len(places)}: record for longer"
            )
        return Cuts(places, steps, max(wanted, steps / len(places)))

    def stretches(self, rng: np.random.Generator) -> Iterator[tuple[int, int]]:
        """The first step of each stretch and one past its last, without end.

        Each round cuts the record afresh and uses all of it once, so that a long channel has the
        record's own statistics, where independent draws would only scatter about them.
        """
        count = round(self.steps / self.stretch_steps)
        while True:
            chosen = np.sort(rng.choice(self.places, count, replace=False))
            for at in rng.permutation(count):
                if at + 1 < count:
                    yield int(chosen[at]), int(chosen[at + 1])
                else:
                    yield from ((int(chosen[at]), self.steps), (0, int(chosen[0])))


def _rises(chunks: Iterable[Samples], spacing: int) -> Counts:
    """The first upward crossing of the mean in each `spacing` steps."""
    found, done, last = [], 0, np.nan
    for values in chunks:
        rises = done + np.flatnonzero((np.append(last, values[:-1]) <= 1) & (values > 1))
        found.append(rises[np.diff(rises // spacing, prepend=-1) != 0])
        done, last = done + len(values), values[-1]
    return np.concatenate(found)
