"""How much of each step of a trace lies in a fade."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from fademon.analysis.traced import RecordTrace
from fademon_protocol.grid import Samples

Erased = NDArray[np.uint8]  # for each step, from 0 to WHOLE_STEP, or GAP

WHOLE_STEP = 128
GAP = 255

# The lengths tried, in steps: six a decade, so that with steps of 1 ms they are round numbers.
LENGTHS = (1, 2, 3, 5, 7, *(n * 10**power for power in range(4) for n in (10, 15, 20, 30, 50, 70)))

_MOST_STEPS_HELD = 2**25


def erased(rows: Samples, level: float) -> Erased:
    """The part of each step that is at or below the level.

    It is zero just where the minimum is above the level, and whole just where the maximum is not.
    Between, the samples are taken to lie evenly from the minimum to the mean and evenly from there
    to the maximum, in the two shares that give the step its mean. That is exact for a ramp.
    """
    limit = np.float32(level)
    if float(limit) > level:
        limit = np.nextafter(limit, np.float32(-np.inf))
    is_whole = rows[2] <= limit
    parts: Erased = is_whole * np.uint8(WHOLE_STEP)
    cut = np.flatnonzero((rows[0] <= limit) & ~is_whole)
    low, mean, high = rows[:, cut].astype(np.float64)
    lower_share = (high - mean) / (high - low)
    with np.errstate(all="ignore"):
        shares = np.where(
            level < mean,
            lower_share * (level - low) / (mean - low),
            1 - (1 - lower_share) * (high - level) / (high - mean),
        )
    parts[cut] = np.rint(shares * WHOLE_STEP).clip(1, WHOLE_STEP - 1)
    parts[np.isnan(rows[1])] = GAP
    return parts


class Erasures:
    """A record's erased parts at one level, in chunks, to go through as often as is needed."""

    def __init__(self, trace: RecordTrace, level: float) -> None:
        self.step_s, self.observed_steps = trace.step_s, trace.observed_steps
        self._trace, self._level = trace, level
        self._held = list(self._read()) if trace.observed_steps <= _MOST_STEPS_HELD else None

    def __iter__(self) -> Iterator[Erased]:
        return self._read() if self._held is None else iter(self._held)

    def _read(self) -> Iterator[Erased]:
        return (erased(rows, self._level) for rows in self._trace.chunks())
