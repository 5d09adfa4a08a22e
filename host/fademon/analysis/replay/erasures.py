"""How much of each step of a trace lies in a fade."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fademon.analysis.traced import RecordTrace
from fademon_protocol.grid import Floats, Samples

Erased = NDArray[np.uint8]  # for each step, from 0 to WHOLE_STEP, or GAP

WHOLE_STEP = 128
GAP = 255

# The lengths tried, in steps: six a decade, so that with steps of 1 ms they are round numbers.
LENGTHS = (1, 2, 3, 5, 7, *(n * 10**power for power in range(4) for n in (10, 15, 20, 30, 50, 70)))

_MOST_STEPS_HELD = 2**25
_SLACK = 0.005  # of the outage, for a level between the grid's, and steps that a gap cuts


class _Steps(NamedTuple):
    """Steps against a level. For those that it cuts, two estimates of the share at or below it."""

    is_whole: NDArray[np.bool_]
    cut: NDArray[np.intp]
    as_ramp: (
        Floats  # samples lie evenly from the minimum to the mean, and from there to the maximum
    )
    as_jump: Floats  # each is at the minimum or at the maximum


def _against(rows: Samples, level: float) -> _Steps:
    limit = np.float32(level)
    if float(limit) > level:
        limit = np.nextafter(limit, np.float32(-np.inf))
    is_whole = rows[2] <= limit
    cut = np.flatnonzero((rows[0] <= limit) & ~is_whole)
    low, mean, high = rows[:, cut].astype(np.float64)
    lower_share = (high - mean) / (high - low)  # in both estimates, this gives the step its mean
    with np.errstate(all="ignore"):
        as_ramp = np.where(
            level < mean,
            lower_share * (level - low) / (mean - low),
            1 - (1 - lower_share) * (high - level) / (high - mean),
        )
    return _Steps(is_whole, cut, as_ramp, lower_share)


class Erasures:
    """The part of each of a record's steps that is at or below a level, in chunks.

    It is zero just where the minimum is above the level, and whole just where the maximum is not.
    Between, it is a blend of what a ramp and a jump would give. The counts know the record's
    `outage` exactly, so that sets the blend, and a scale where no blend reaches it.
    """

    def __init__(self, trace: RecordTrace, level: float, outage: float) -> None:
        self.step_s, self.observed_steps, self.outage = trace.step_s, trace.observed_steps, outage
        self._trace, self._level = trace, level
        whole = as_ramp = as_jump = 0.0
        for steps in (_against(rows, level) for rows in trace.chunks()):
            whole += np.count_nonzero(steps.is_whole)
            as_ramp, as_jump = as_ramp + steps.as_ramp.sum(), as_jump + steps.as_jump.sum()
        faded, slack = outage * self.observed_steps, _SLACK * outage * self.observed_steps
        wanted = max(float(np.clip(as_ramp, faded - whole - slack, faded - whole + slack)), 0.0)
        self._jump_weight = float(np.clip((wanted - as_ramp) / (as_jump - as_ramp or 1), 0, 1))
        blended = as_ramp + self._jump_weight * (as_jump - as_ramp)
        self._scale = wanted / blended if blended else 1.0
        self.estimated_share = float(wanted / (whole + wanted)) if wanted else 0.0
        self._held = list(self._read()) if trace.observed_steps <= _MOST_STEPS_HELD else None

    def __iter__(self) -> Iterator[Erased]:
        return self._read() if self._held is None else iter(self._held)

    def _read(self) -> Iterator[Erased]:
        for rows in self._trace.chunks():
            is_whole, cut, as_ramp, as_jump = _against(rows, self._level)
            shares = self._scale * (as_ramp + self._jump_weight * (as_jump - as_ramp))
            parts = is_whole * np.uint8(WHOLE_STEP)
            parts[cut] = np.rint(shares * WHOLE_STEP).clip(1, WHOLE_STEP - 1)
            parts[np.isnan(rows[1])] = GAP
            yield parts
