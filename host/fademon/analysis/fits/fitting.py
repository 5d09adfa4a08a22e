"""Fits one family to a histogram, by each of three criteria."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from fademon.analysis.fits.distributions import Mixture
from fademon.analysis.fits.families import Family
from fademon.analysis.fits.histogram import Histogram
from fademon.analysis.fits.optimiser import minimise
from fademon_protocol.grid import Floats

# Takes the model's CDF at the cuts and its gradient; gives residuals and theirs.
Criterion = Callable[[Floats, Floats], tuple[Floats, Floats]]

_STRAY_SHARE = 1e-9  # of samples allowed in any bin, so that one glitch cannot veto a model


class Effort(NamedTuple):
    """How far a fit is taken."""

    tolerance: float  # it ends when a step promises less than this share of the cost
    most_steps: int


_ROUGH = Effort(1e-2, 8)
ORDINARY = Effort(1e-4, 40)  # parameters slide along flat valleys long after the curve has settled
EXACT = Effort(1e-15, 500)  # for the two CDFs of A2, which agree to 4 or 5 digits


class FitError(Exception):
    """A model could not be fitted. The message says why."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The best parameters that a fit found."""

    family: Family
    parameters: Floats
    cost: float  # the sum of squared residuals
    converged: bool  # if not, the fit ran out of steps

    @cached_property
    def mixture(self) -> Mixture:
        """The fitted distribution."""
        return self.family.mixture(self.parameters)


def first_guesses(family: Family, histogram: Histogram) -> list[Floats]:
    """Starts for `fit_likelihood`, which cannot move from a guess that leaves bins empty."""
    _require_levels(family, histogram)
    starts = family.starts(histogram)
    return [fit_cdf(family, histogram, [start], _ROUGH).parameters for start in starts]


def fit_likelihood(
    family: Family, histogram: Histogram, starts: Sequence[Floats], effort: Effort
) -> Solution:
    """Fits by binned maximum likelihood. The cost is the deviance for each sample."""
    histogram = histogram.dark_pooled()
    seen = np.diff(histogram.cdf, prepend=0, append=1)

    def deviance(cdf: Floats, gradient: Floats) -> tuple[Floats, Floats]:
        expected = np.maximum(np.diff(cdf, prepend=0, append=1), 0) + _STRAY_SHARE
        residuals = np.sign(expected - seen) * np.sqrt(2 * special.kl_div(seen, expected).clip(0))
        close = np.abs(expected - seen) < 1e-4 * seen
        slopes = np.where(close, seen**-0.5, (1 - seen / expected) / np.where(close, 1, residuals))
        return residuals, slopes[:, None] * np.diff(gradient, axis=0, prepend=0, append=0)

    return _best(family, histogram, deviance, starts, effort)


def fit_cdf(
    family: Family, histogram: Histogram, starts: Sequence[Floats], effort: Effort
) -> Solution:
    """Fits by least squares on the CDF, from each of `starts`, and keeps the best."""
    seen = histogram.cdf
    return _best(family, histogram, lambda cdf, gradient: (cdf - seen, gradient), starts, effort)


def fit_pdf(family: Family, histogram: Histogram, starts: Sequence[Floats]) -> Solution:
    """Fits by least squares on the density. The model is averaged over each bin, as the data is."""
    widths, seen = np.diff(histogram.cuts), histogram.density

    def density_gap(cdf: Floats, gradient: Floats) -> tuple[Floats, Floats]:
        return np.diff(cdf) / widths - seen, np.diff(gradient, axis=0) / widths[:, None]

    return _best(family, histogram, density_gap, starts, ORDINARY)


def _require_levels(family: Family, histogram: Histogram) -> None:
    if len(histogram) <= family.size + 1:
        raise FitError(f"the samples take too few distinct levels for {family.size} parameters")


def _best(
    family: Family,
    histogram: Histogram,
    criterion: Criterion,
    starts: Sequence[Floats],
    effort: Effort,
) -> Solution:
    _require_levels(family, histogram)
    x = histogram.log_cuts

    def residuals(parameters: Floats) -> tuple[Floats, Floats]:
        return criterion(*family.cdf_and_gradient(parameters, x))

    with np.errstate(all="ignore"):
        ends = [minimise(residuals, start, family.bounds, *effort) for start in starts]
    best = min(ends, key=lambda end: end.cost)
    if not math.isfinite(best.cost):
        raise FitError("the optimiser found no finite solution")
    return Solution(family, *best)
