"""A Rollup that holds light, read relative to its mean."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fademon.analysis.fits.histogram import Histogram
from fademon.analysis.rollup import Scatter
from fademon_protocol.grid import Floats
from fademon_protocol.level_curves import LevelCurves
from fademon_protocol.plateau import Rungs
from fademon_protocol.tally import Counted, Tally

_RISE_REACH = 0.12  # of the level, to either side


@dataclass(frozen=True, eq=False)
class Normalised:
    """A roll-up that holds light, with the mean that its thresholds are relative to.

    A level is in the tally's own values. Irradiance is a level over the mean.
    """

    tally: Tally
    counted: Counted
    scatter: Scatter
    mean: float  # above zero
    fixed_levels: tuple[float, ...] = ()  # of absolute thresholds, which do not follow the mean

    @property
    def rate_hz(self) -> float:
        """The counting rate, in samples a second."""
        return self.tally.settings.rate_hz

    @property
    def variance(self) -> float:
        """The variance of the samples over their mean, which is the scintillation index."""
        return self.tally.scintillation_index or 0.0

    @cached_property
    def curves(self) -> LevelCurves:
        """Faded samples and upward crossings against level."""
        return LevelCurves.of(self.tally)

    @cached_property
    def rungs(self) -> Rungs | None:
        """The counts against cutoff; None if the record has no ladder."""
        ladder = self.tally.ladder
        return Rungs(self.curves, ladder, self.tally.settings.bandwidth_hz) if ladder else None

    @cached_property
    def histogram(self) -> Histogram:
        """The distribution of irradiance, in the form that the fits take."""
        return Histogram.of(self.counted, self.mean)

    @cached_property
    def most_crossings(self) -> int:
        """The crossings of the busiest level: about how many times the channel has changed."""
        return int(self.curves.crossings.max(initial=0))

    @property
    def slope_std_per_s(self) -> float:
        """The deviation of the irradiance's slope, in 1/s, from the steps between samples."""
        pairs = self.counted.samples - len(self.counted.segment_lengths)
        mean_square = self.counted.total_step_squares / pairs if pairs else math.nan
        return math.sqrt(mean_square) * self.rate_hz / self.mean

    def levels(self, thresholds_db: ArrayLike) -> Floats:
        """The level that each threshold, in dB from the mean, stands for."""
        # One by one, so that each equals the watch level that plain Python arithmetic gives.
        listed = np.atleast_1d(thresholds_db).tolist()
        return np.array([self.mean * 10 ** (threshold / 10) for threshold in listed])

    def growth(self, levels: Floats) -> tuple[Floats, Floats]:
        """How faded samples and crossings grow with the logarithm of the level."""
        step = float(np.clip(math.sqrt(self.variance) / 8, 0.008, 0.08))
        below, above = (self.curves.counts_at(levels * math.exp(way)) for way in (-step, step))
        faded, crossings = (np.array(above) - below) / (2 * step)
        return faded, crossings

    def mean_rise_per_s(self, irradiance: Floats) -> Floats:
        """The mean of max(dI/dt, 0) near each level, which by Rice's formula is LCR over density.

        It changes slowly with the level, so it can be averaged across many bins.
        """
        cuts, crossings = self.histogram.cuts, self.histogram.crossings
        if len(cuts) < 2:
            return np.full(len(irradiance), np.nan)
        rises = np.cumsum([0, *(np.diff(cuts) * (crossings[1:] + crossings[:-1]) / 2)])
        reach = np.minimum(_RISE_REACH * irradiance, math.sqrt(self.variance) / 5)
        rise, samples = (
            np.interp(irradiance + reach, cuts, sums) - np.interp(irradiance - reach, cuts, sums)
            for sums in (rises, self.histogram.faded)
        )
        return np.asarray(rise / samples * self.rate_hz)
