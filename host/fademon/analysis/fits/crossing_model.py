"""A2 in a form that is well conditioned and cannot be negative.

A2 is (F - Fm) / Ts. Here the difference itself is the model: F - Fm = exp(g - z^2 / 2), where z is
the normal score of the fitted F. A constant g is exact for any smooth function of one Gaussian
process. For other channels g becomes a spline in ln I, with as few terms as the counts allow.
The same spline then mends F, so that the AFD is not a poor outage over a good LCR.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from fademon.analysis.fits.distributions import Mixture
from fademon.analysis.fits.histogram import Histogram
from fademon_protocol.grid import Floats

WELL_COUNTED = 400  # crossings: 5 % sampling error
_KNOT_COUNTS = (0, 2, 3, 4, 6, 8, 11, 15, 20, 26)
_CUTS_PER_KNOT = 1.5
_REFINEMENTS = 6  # rounds of further knots, if none of those counts is enough
_KNOTS_PER_REFINEMENT = 5
_CONSTANT_TOLERANCE = 0.01  # median error; lenient, since a constant g extrapolates best
_SPLINE_TOLERANCE = 0.0075
_WORST_TOLERANCE = 0.06
_RMS_SIGMAS = 1.2  # these two are for the other levels, in Poisson deviations
_WORST_SIGMAS = 3.0
_WORTH_MORE_TERMS = 1.1  # if no model is within tolerance, a larger one must beat it by this factor
_MODEL_ERROR = 0.02  # relative; keeps the busiest levels from taking all the weight
_LOST_TAIL_SCORE = 8.0  # a fit that puts real samples this far out cannot be extrapolated


@dataclass(frozen=True, eq=False)
class CrossingModel:
    """Crossings and outage as smooth functions of x = ln I, with I over its mean."""

    distribution: Mixture
    span: tuple[float, float]  # of ln I; beyond it g stays as it is at the end
    knots: Floats
    coefficients: Floats
    score_coefficients: Floats  # of the measured normal score less the fitted one
    error: float  # median, relative, at well counted levels; NaN if there are none

    def per_sample(self, x: Floats) -> Floats:
        """F - Fm, the upward crossings for each sample, at each x = ln I; NaN in a lost tail."""
        inside = x.clip(*self.span)
        end_score = self.distribution.normal_score(inside)
        g = _basis(inside, end_score, self.knots) @ self.coefficients
        rate = np.exp(np.minimum(g - self.distribution.normal_score(x) ** 2 / 2, np.log(0.5)))
        return np.where((x != inside) & (np.abs(end_score) > _LOST_TAIL_SCORE), np.nan, rate)

    def outage(self, x: Floats) -> Floats:
        """F, the share of samples at or below each x = ln I."""
        inside = x.clip(*self.span)
        basis = _basis(inside, self.distribution.normal_score(inside), self.knots)
        score = self.distribution.normal_score(x) + basis @ self.score_coefficients
        return np.asarray(special.ndtr(score))


class _Attempt(NamedTuple):
    knots: Floats
    coefficients: Floats
    errors: Floats  # relative, at each level
    misfit: float


def fit_crossings(distribution: Mixture, histogram: Histogram) -> CrossingModel | None:
    """The smallest model that follows the counts; None if nothing was crossed."""
    crossed = histogram.crossings > 0
    x, counts = histogram.log_cuts[crossed], histogram.crossings[crossed].astype(np.float64)
    if not len(x):
        return None
    score, cdf = distribution.normal_score(x), histogram.cdf[crossed]
    offset = np.log(histogram.samples) - score**2 / 2

    def attempt(knots: Floats) -> _Attempt:
        basis = _basis(x, score, knots)
        coefficients = _regress(basis, offset, counts)
        errors = np.abs(_expected(basis @ coefficients + offset) / counts - 1)
        tolerance = _SPLINE_TOLERANCE if len(knots) else _CONSTANT_TOLERANCE
        return _Attempt(knots, coefficients, errors, _misfit(errors, counts, tolerance))

    attempts = list(_growing(attempt, x, cdf, counts))
    enough = max(1, _WORTH_MORE_TERMS * min(each.misfit for each in attempts))
    knots, coefficients, errors, _ = next(each for each in attempts if each.misfit <= enough)
    shift = special.ndtri(cdf) - score if len(knots) else np.zeros(len(x))
    well_counted = errors[counts >= WELL_COUNTED]
    return CrossingModel(
        distribution,
        (x[0], x[-1]),
        knots,
        coefficients,
        _least_squares(_basis(x, score, knots), shift, counts),
        float(np.median(well_counted)) if len(well_counted) else np.nan,
    )


def _growing(
    attempt: Callable[[Floats], _Attempt], x: Floats, cdf: Floats, counts: Floats
) -> Iterator[_Attempt]:
    """Ever larger models, up to the first that is within tolerance."""
    progress = _progress(x, cdf, counts)
    most_knots = int(min(len(x) / _CUTS_PER_KNOT, np.sqrt(counts.max())))
    for knot_count in sorted({min(count, most_knots) for count in _KNOT_COUNTS} - {1} | {0}):
        yield (last := attempt(np.interp(np.linspace(0, 1, knot_count), progress, x)))
        if last.misfit <= 1:
            return
    for _ in range(_REFINEMENTS if len(last.knots) and counts.max() >= WELL_COUNTED else 0):
        yield (last := attempt(_refined(last, x, counts)))
        if last.misfit <= 1:
            return


def _refined(last: _Attempt, x: Floats, counts: Floats) -> Floats:
    """Halves the spans that fit worst, such as those around the narrow peak of a blocked beam."""
    misses = last.errors * np.sqrt(np.minimum(counts, WELL_COUNTED))
    spans = np.split(np.arange(len(x)), np.searchsorted(x, last.knots[1:-1]))
    spans = sorted((each for each in spans if len(each) > 1), key=lambda each: -misses[each].max())
    return np.union1d(last.knots, [np.median(x[each]) for each in spans[:_KNOTS_PER_REFINEMENT]])


def _progress(x: Floats, cdf: Floats, counts: Floats) -> Floats:
    """Rises from 0 to 1 along the levels, fastest where knots are of most use."""
    if len(x) == 1:
        return np.zeros(1)
    trust = np.minimum(counts[1:] / WELL_COUNTED, 1) ** 2
    steps = [np.diff(x) * trust, np.diff(special.ndtri(cdf)) * trust, np.diff(cdf) * trust]
    progress = np.cumsum([0, *np.sum([step / step.sum() for step in steps], axis=0)])
    return np.asarray(progress / progress[-1])


def _basis(x: Floats, score: Floats, knots: Floats) -> Floats:
    """A constant alone; or z^2, which mends the fitted tails, and a natural cubic spline."""
    if not len(knots):
        return np.ones((len(x), 1))
    place, marks = ((each - knots[0]) / (knots[-1] - knots[0]) for each in (x, knots))
    ramps = np.maximum(place[:, None] - marks[:-1], 0) ** 3 / (1 - marks[:-1])
    return np.column_stack([np.ones(len(x)), score**2, place, ramps[:, :-1] - ramps[:, -1:]])


def _regress(basis: Floats, offset: Floats, counts: Floats) -> Floats:
    """Poisson regression by reweighted least squares, from the fit to the counts' logarithms."""
    expected = counts
    for _ in range(3):
        response = np.log(expected) + np.minimum(counts / expected - 1, 2) - offset
        coefficients = _least_squares(basis, response, expected)
        expected = _expected(basis @ coefficients + offset)
    return coefficients


def _least_squares(basis: Floats, response: Floats, counts: Floats) -> Floats:
    weights = (1 / counts + _MODEL_ERROR**2) ** -0.5
    return np.asarray(np.linalg.lstsq(basis * weights[:, None], response * weights, rcond=None)[0])


def _expected(log_counts: Floats) -> Floats:
    return np.exp(np.clip(log_counts, -30.0, 60.0), dtype=np.float64)


def _misfit(errors: Floats, counts: Floats, median_tolerance: float) -> float:
    """At most 1 if well counted levels are within tolerance and the rest within sampling error."""
    well_counted = counts >= WELL_COUNTED
    sparse = ~well_counted & (counts >= 10)
    ratios = [0.0]
    if well_counted.any():
        ratios.append(float(np.median(errors[well_counted])) / median_tolerance)
        ratios.append(float(errors[well_counted].max()) / _WORST_TOLERANCE)
    if sparse.any():
        scores = errors[sparse] * np.sqrt(counts[sparse])
        ratios.append(float(np.sqrt(np.mean(scores**2))) / _RMS_SIGMAS)
        ratios.append(float(scores.max()) / _WORST_SIGMAS)
    return max(ratios)
