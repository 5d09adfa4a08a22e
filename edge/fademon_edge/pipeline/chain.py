"""Turns stored samples into filtered volts above dark, at the counting rate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fademon_edge.kernels.fir import Filtered, FirStage, count_clipped
from fademon_edge.pipeline.filter_design import FilterDesign
from fademon_protocol.grid import Floats, Samples


@dataclass(frozen=True)
class ChainPlan:
    """All that a Chain needs: the filter, and how stored samples become volts above dark."""

    design: FilterDesign
    offset: float = 0.0  # volts above dark = (sample - offset) * scale
    scale: float = 1.0
    clip_limits: tuple[float, float] | None = None  # samples at or past these are clipped


class Chain:
    """Scales, decimates and low-pass filters one stream of samples.

    Output k is complete when input (k + 1) * decimation - 1 arrives, wherever the input began. So
    gaps, restarts and splitting a file between cores all give the same outputs.
    """

    def __init__(self, plan: ChainPlan, watch_levels: Sequence[float] = ()) -> None:
        self._plan = plan
        self._watch_levels = watch_levels
        self._decimator: FirStage | None = None
        self._lowpass = FirStage(plan.design.taps) if plan.design.cutoff_hz else None
        self._skip = 0
        self.restart(0)

    def restart(self, position: int) -> None:
        """Forget the past. The next sample fed is the input's number `position`."""
        design = self._plan.design
        self._skip = -(position + design.span) % design.decimation
        for stage in (self._decimator, self._lowpass):
            if stage:
                stage.reset()

    def feed(self, samples: NDArray[Any]) -> Filtered:
        """The outputs that these samples complete. They must be finite, and all of one type."""
        plan = self._plan
        if self._lowpass is None:
            exact = (samples.astype(np.float64, copy=False) - plan.offset) * plan.scale
            volts = _narrowed(exact, self._watch_levels)
            return Filtered(volts, volts, count_clipped(samples, plan.clip_limits))

        clipped = 0
        if self._skip:
            skipped, samples = samples[: self._skip], samples[self._skip :]
            self._skip -= len(skipped)
            clipped += count_clipped(skipped, plan.clip_limits)
        if samples.dtype == np.float64:
            # Scaled first: float32 could lose a small signal on a large offset, or overflow.
            clipped += count_clipped(samples, plan.clip_limits)
            samples = ((samples - plan.offset) * plan.scale).astype(np.float32)
            plan = ChainPlan(plan.design)
        if self._decimator is None:
            self._decimator = FirStage(
                plan.design.decimator_taps,
                plan.design.decimation,
                int16_input=samples.dtype == np.int16,
                offset=plan.offset,
                scale=plan.scale,
                clip_limits=plan.clip_limits,
            )
        wideband, volts, found = self._decimator.feed_into(self._lowpass, samples)
        return Filtered(wideband, volts, clipped + found)


def round_up_to_float32(exact: Floats) -> Samples:
    """The values as float32, rounded up, which keeps `sample <= level` for every float32 level."""
    narrow = exact.astype(np.float32)
    np.nextafter(narrow, np.float32(np.inf), out=narrow, where=narrow < exact)
    return narrow


def _narrowed(exact: Floats, watch_levels: Sequence[float]) -> Samples:
    """As float32, with each sample on its own side of the watch levels once they are rounded up."""
    volts = round_up_to_float32(exact)
    rounded_levels = round_up_to_float32(np.array(watch_levels, dtype=np.float64))
    for level, rounded in zip(watch_levels, rounded_levels, strict=True):
        tied = np.flatnonzero(volts == rounded)
        volts[tied[exact[tied] > level]] = np.nextafter(rounded, np.float32(np.inf))
    return volts
