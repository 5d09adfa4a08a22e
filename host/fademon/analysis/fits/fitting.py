"""Fits one family to a histogram, by each of four criteria."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import optimize, special

from fademon.analysis.fits.distributions import Mixture
from fademon.analysis.fits.families import Family
from fademon.analysis.fits.histogram import Histogram
from fademon_protocol.grid import Floats

# Takes the model's CDF at the cuts and its gradient; gives residuals and theirs.
Criterion = Callable[[Floats, Floats], tuple[Floats, Floats]]

_MOST_STEPS = 60  # parameters slide along flat valleys long after the curve has stopped moving
_TOLERANCE = 1e-4
_STRAY_SHARE = 1e-9  # of samples allowed in any bin, so that one glitch cannot veto a model


class FitError(Exception):
    """A model could not be fitted. The message says why."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The best parameters that a fit found."""

    family: Family
    free: Floats
    cost: float  # the sum of squared residuals

    @cached_property
    def mixture(self) -> Mixture:
        """The fitted distribution."""
        return self.family.mixture(self.free)


def fit_likelihood(family: Family, histogram: Histogram) -> Solution:
    """Fits by binned maximum likelihood. The cost is the deviance for each sample."""
    _require_levels(family, histogram)
    seen = np.diff(histogram.cdf, prepend=0, append=1)

    def deviance(cdf: Floats, gradient: Floats) -> tuple[Floats, Floats]:
        expected = np.maximum(np.diff(cdf, prepend=0, append=1), 0) + _STRAY_SHARE * seen
        residuals = np.sign(expected - seen) * np.sqrt(2 * special.kl_div(seen, expected).clip(0))
        close = np.abs(expected - seen) < 1e-4 * seen
        slopes = np.where(close, seen**-0.5, (1 - seen / expected) / np.where(close, 1, residuals))
        return residuals, slopes[:, None] * np.diff(gradient, axis=0, prepend=0, append=0)

    # The likelihood is flat where a guess leaves bins empty, so come near by the CDF first.
    near = [fit_cdf(family, histogram, [start], 8).free for start in family.starts(histogram)]
    return _best(family, histogram, deviance, near)


def fit_cdf(
    family: Family, histogram: Histogram, starts: Sequence[Floats], steps: int = _MOST_STEPS
) -> Solution:
    """Fits by least squares on the CDF, from each of `starts`, and keeps the best."""
    seen = histogram.cdf
    return _best(family, histogram, lambda cdf, gradient: (cdf - seen, gradient), starts, steps)


def fit_pdf(family: Family, histogram: Histogram, starts: Sequence[Floats]) -> Solution:
    """Fits by least squares on the density. The model is averaged over each bin, as the data is."""
    widths, seen = np.diff(histogram.cuts), histogram.density

    def density_gap(cdf: Floats, gradient: Floats) -> tuple[Floats, Floats]:
        return np.diff(cdf) / widths - seen, np.diff(gradient, axis=0) / widths[:, None]

    return _best(family, histogram, density_gap, starts)


def fit_max_pair(base: Solution, histogram: Histogram) -> Solution:
    """Fits F - Fm to the crossings, with Poisson weights.

    The two CDFs agree to several digits, so the errors of two separate fits would swamp it.
    """
    target = base.mixture.cdf(histogram.log_cuts) - histogram.crossings / histogram.samples
    weights = histogram.samples / np.sqrt(histogram.crossings + 1.0)

    def crossing_gap(cdf: Floats, gradient: Floats) -> tuple[Floats, Floats]:
        return weights * (cdf - target), weights[:, None] * gradient

    return _best(base.family, histogram, crossing_gap, [base.free])


def _require_levels(family: Family, histogram: Histogram) -> None:
    if len(histogram) <= family.size + 1:
        raise FitError(f"the samples take too few distinct levels for {family.size} parameters")


def _best(
    family: Family,
    histogram: Histogram,
    criterion: Criterion,
    starts: Sequence[Floats],
    steps: int = _MOST_STEPS,
) -> Solution:
    _require_levels(family, histogram)
    x = histogram.log_cuts

    @lru_cache(1)  # the optimiser asks for residuals and Jacobian separately
    def evaluate(free: bytes) -> tuple[Floats, Floats]:
        return criterion(*family.cdf_and_gradient(np.frombuffer(free), x))

    solutions = []
    for start in starts:
        with np.errstate(all="ignore"):
            free, _, found, _, _ = optimize.leastsq(
                lambda free: evaluate(free.tobytes())[0],
                start,
                Dfun=lambda free: evaluate(free.tobytes())[1],
                full_output=True,
                ftol=_TOLERANCE,
                xtol=1e-12,
                maxfev=steps,
                factor=0.3,
                diag=np.ones(family.size),
            )
        cost = float(found["fvec"] @ found["fvec"])
        if math.isfinite(cost) and np.isfinite(free).all():
            solutions.append(Solution(family, free, cost))
    if not solutions:
        raise FitError("the optimiser found no finite solution")
    return min(solutions, key=lambda solution: solution.cost)
