"""The measured distribution of irradiance over its mean, in the form that the fits need."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fademon_protocol.grid import LEVEL_COUNT, LEVELS, Counts, Floats
from fademon_protocol.level_curves import crossing_steps
from fademon_protocol.tally import Counted

_FULL_BIN = 20  # a bin with this many samples has an empty neighbour only if they are quantised
_DENSITY_BINS = 64
_FAINTEST = 1e-3  # of the mean
_OUTLIERS = 1e-5  # at each end; they would stretch even bins until the bulk lay in a few


@dataclass(frozen=True, eq=False)
class Histogram:
    """Cumulative counts at cuts that lie midway between neighbouring occupied bins.

    Midway is where a converter's own decision levels are, so coarse codes bias no fit.
    """

    cuts: Floats  # over the mean, rising
    cdf: Floats  # the share of samples at or below each cut
    faded: Counts
    pair_faded: Counts  # of max(I[n], I[n + 1])
    crossings: Counts
    quantised: bool  # more coarsely than the grid
    counted: Counted  # what it was made from
    mean: float  # in the values of `counted`

    @staticmethod
    def of(counted: Counted, mean: float) -> Histogram:
        """The histogram of these counts, with levels divided by `mean`."""
        levels = counted.levels
        occupied = np.flatnonzero(levels.samples)
        lower, upper = occupied[:-1], occupied[1:]
        bottoms = np.minimum(upper + levels.first_bin - 1, LEVEL_COUNT - 1)
        before_gap = levels.samples[lower[upper - lower > 1]]
        faded = levels.samples.cumsum()[lower]
        return Histogram(
            (LEVELS[lower + levels.first_bin] + LEVELS[bottoms]) / (2 * mean),
            faded / counted.samples,
            faded,
            levels.pair_maxima.cumsum()[lower],
            crossing_steps(counted).cumsum()[lower],
            bool(before_gap[before_gap >= _FULL_BIN].sum() > 0.02 * counted.samples),
            counted,
            mean,
        )

    def __len__(self) -> int:
        return len(self.cuts)

    @property
    def samples(self) -> int:
        """How many samples were counted."""
        return self.counted.samples

    @property
    def pairs(self) -> int:
        """How many pairs of neighbouring samples were counted. None spans a gap."""
        return self.counted.samples - len(self.counted.segment_lengths)

    @property
    def step_rms(self) -> float:
        """The RMS change of irradiance from one sample to the next."""
        mean_square = self.counted.total_step_squares / self.pairs if self.pairs else math.nan
        return math.sqrt(mean_square) / self.mean

    @property
    def log_cuts(self) -> Floats:
        """The natural logarithm of each cut."""
        return np.log(self.cuts)

    @property
    def density(self) -> Floats:
        """The probability density of irradiance over its mean, between each cut and the next."""
        return np.asarray(np.diff(self.cdf) / np.diff(self.cuts))

    @property
    def effective_samples(self) -> float:
        """Roughly how many samples are independent: one for each run about the busiest level."""
        return float(min(self.samples, 2 * self.crossings.max(initial=0) + 1))

    def of_pair_maxima(self) -> Histogram:
        """This histogram with the CDF of max(I[n], I[n + 1]) in place of that of the samples."""
        return replace(self, cdf=self.pair_faded / max(self.pairs, 1))

    def dark_pooled(self) -> Histogram:
        """This histogram with the samples at or below dark joined to the faintest of the others.

        Noise puts them there and no model can, so in a bin of their own they would skew a fit.
        """
        if self.counted.minimum > 0:
            return self
        return self._at(np.flatnonzero(self.cuts > _FAINTEST))

    def evenly_spaced(self, points: int) -> Histogram:
        """This histogram at the cuts nearest to so many evenly spaced levels, each cut once."""
        return self._at(self._even_steps(points - 1))

    def evenly_pooled(self) -> Histogram:
        """This histogram in bins of about equal width, none narrower than the data's own steps."""
        bins = int(np.clip(np.sqrt(self.samples), 12, _DENSITY_BINS))
        return self._at(self._even_steps(bins))

    def thinned(self, steps: int) -> Histogram:
        """This histogram at even steps of level and of normal score, to cover bulk and tails."""
        scores = special.ndtri(self.cdf)
        by_score = np.searchsorted(scores, np.linspace(scores[0], scores[-1], steps))
        return self._at(np.union1d(by_score, self._even_steps(steps)))

    def _even_steps(self, steps: int) -> Counts:
        low, high = np.interp([_OUTLIERS, 1 - _OUTLIERS], self.cdf, self.cuts)
        nearest = np.interp(np.linspace(low, high, steps + 1), self.cuts, np.arange(len(self)))
        return np.unique(nearest.round().astype(np.int64))

    def _at(self, index: Counts) -> Histogram:
        return replace(
            self,
            cuts=self.cuts[index],
            cdf=self.cdf[index],
            faded=self.faded[index],
            pair_faded=self.pair_faded[index],
            crossings=self.crossings[index],
        )

    def continuous_levels(self, irradiance: Floats, faded: Floats) -> Floats:
        """Where to read a smooth model for thresholds with those counts.

        On quantised data every threshold between two codes acts as the cut between them.
        """
        if not self.quantised:
            return irradiance
        inside = (faded > 0) & (faded < self.samples)
        return np.where(inside, np.interp(faded, self.faded, self.cuts), irradiance)
