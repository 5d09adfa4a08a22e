"""Finds where the light stepped, from the means of recent blocks.

A window that holds a step has a mean that the light never had. A threshold taken against that mean
turns the dimmer side into one long fade, and on its way it sweeps through that side's noise.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fademon_protocol.grid import LOWEST_LEVEL, TIME_TOLERANCE_S, Floats
from fademon_protocol.tally import Counted

# A dip that lasts longer than both of these is a change of level, and no longer a fade.
_LONGEST_DIP_S = 5.0
_LONGEST_DIP_SHARE = 0.5  # of the window
_LEAST_STEP_DB = 1.0
# Fast fading scatters the blocks' means. A step and a dip must stand out from that by this much.
_STEP_DEVIATIONS, _DIP_DEVIATIONS = 3.0, 6.0
_MEDIAN_BEND = 0.6745 * math.sqrt(6)  # of the second differences of unit Gaussian noise


class Stretch(NamedTuple):
    """Consecutive blocks, by the ends of the first and of the last, in seconds."""

    first_s: float
    last_s: float

    def holds(self, end_s: float) -> bool:
        """Whether the block that ended at `end_s` is one of them."""
        return self.first_s <= end_s <= self.last_s


class Steps:
    """The blocks' means over one window, and over enough time before it to see a whole dip."""

    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._dip_s = max(_LONGEST_DIP_S, _LONGEST_DIP_SHARE * window_s)
        self._blocks: deque[tuple[float, ...]] = deque()  # end, mean, minimum and maximum
        self._last_v = 0.0

    def push(self, counted: Counted, end_s: float) -> None:
        """Adds the block that ended at `end_s` seconds, and drops those that are now too old."""
        mean_v = counted.total / counted.samples
        self._blocks.append((end_s, mean_v, counted.minimum, counted.maximum))
        self._last_v = counted.last
        while self._blocks[0][0] < end_s - self._window_s - self._dip_s:
            self._blocks.popleft()

    def stretches(self, threshold_db: float, block_s: float) -> list[Stretch] | None:
        """The parts of the window in which the light kept its level; None if it did throughout.

        The blocks on both sides of a step are in none of them, since either may hold it. A drop
        counts as a step until the light is back.
        """
        if len(self._blocks) < 2:
            return None
        ends_s, means_v, minima_v, maxima_v = np.array(self._blocks).T
        inside = ends_s >= ends_s[-1] - self._window_s + TIME_TOLERANCE_S
        means_db = 10 * np.log10(np.maximum(means_v, LOWEST_LEVEL))
        levels_db = _without_dips(means_db, math.ceil(self._dip_s / block_s))
        depth_db = abs(threshold_db)
        scatter_db = _scatter_db(means_db)
        if (levels_db - means_db)[inside].max() > max(depth_db, _DIP_DEVIATIONS * scatter_db):
            return None  # fades outlast blocks here, so the window's mean is the right one

        least_db = max(min(_LEAST_STEP_DB, depth_db / 2), _STEP_DEVIATIONS * scatter_db)
        steps = _steps(levels_db, least_db)
        calm = inside.copy()
        calm[steps] = calm[steps - 1] = False
        # A step late in the latest block has hardly moved its mean, but shows in its last sample.
        low_v, high_v = means_v[-2] * 10 ** (np.array([-depth_db, depth_db]) / 10)
        if self._last_v <= low_v < minima_v[-2] or maxima_v[-2] < high_v <= self._last_v:
            calm[-1] = False
        if calm[inside].all():
            return None
        edges = np.flatnonzero(np.diff(calm, prepend=False, append=False)).reshape(-1, 2)
        return [Stretch(ends_s[first], ends_s[end - 1]) for first, end in edges]


def _scatter_db(means_db: Floats) -> float:
    """The standard deviation from block to block, which neither a step nor a ramp adds to."""
    bends_db = np.sort(np.abs(np.diff(means_db, 2)))[:-3]  # a step within a block makes three
    return float(np.median(bends_db)) / _MEDIAN_BEND if len(bends_db) else 0.0


def _without_dips(values: Floats, longest: int) -> Floats:
    """Fills each dip of up to `longest` values that has both its sides: a morphological closing."""
    padding = np.full(longest, -np.inf)
    values = np.concatenate([padding, values, padding])
    for extreme in (np.maximum, np.minimum):
        width = 1  # each value is the extreme of this many
        while width <= longest:
            shift = min(width, longest + 1 - width)
            values = extreme(values[:-shift], values[shift:])
            width += shift
    return values


def _steps(levels_db: Floats, least_db: float) -> NDArray[np.intp]:
    """The index of each level that is over `least_db` from the mean of those since the last."""
    steps = []
    total_db, count = 0.0, 0
    for index, level_db in enumerate(levels_db.tolist()):
        if count and abs(level_db - total_db / count) > least_db:
            steps.append(index)
            total_db, count = 0.0, 0
        total_db += level_db
        count += 1
    return np.array(steps, dtype=np.intp)
