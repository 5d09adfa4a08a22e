"""Chooses the distribution, makes every fit to it, and says how good each is."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fademon.analysis.fits.crossing_rates import a1_per_sample, a2_per_sample
from fademon.analysis.fits.distributions import Distribution, GenGamma, Mixture
from fademon.analysis.fits.families import FAMILIES, Family
from fademon.analysis.fits.fitting import (
    EXACT,
    ORDINARY,
    FitError,
    Solution,
    first_guesses,
    fit_cdf,
    fit_likelihood,
    fit_pdf,
)
from fademon.analysis.fits.gamma_gamma import GammaGamma
from fademon.analysis.fits.histogram import Histogram
from fademon.analysis.fits.shape import BLOCKAGE, ONE_PEAK, density_shape
from fademon.analysis.query import Query
from fademon.analysis.summary import Component, Fit, Fits
from fademon_protocol.grid import Floats

Outcome = Solution | FitError

_EVEN_POINTS = 200
_LIKELIHOOD_STEPS = 32
_LEAST_DEVIANCE_GAIN = 0.003  # for each sample; on a long record any trifle is significant
_WELL_COUNTED = 400  # crossings: 5 % sampling error
_TAIL_SHARE = 0.1
_TAIL_CROSSINGS = 50  # below that, sampling error alone passes 1 dB
_REGIMES: dict[str | None, str] = {ONE_PEAK: "small-bubble", BLOCKAGE: "large-bubble"}


@dataclass(frozen=True, eq=False)
class Models:
    """What the fits give to the rest of the analysis. None where one failed."""

    report: Fits
    points: Histogram  # cuts that cover the bulk and both tails, to show and to judge the CDFs at
    bins: Histogram  # the cuts that the density was fitted at
    density: Mixture | None  # A1's
    distribution: Mixture | None  # A2's F
    max_pair: Mixture | None  # A2's Fm
    likelihood: Mixture | None  # the one to trust in the lower tail
    candidates: dict[str, Mixture]


def fit_models(histogram: Histogram, query: Query) -> Models:
    """Fits every model, chooses one unless the query names it, and makes A1's and A2's fits."""
    points = even = bins = histogram
    if len(histogram):
        points, bins = histogram.thinned(_LIKELIHOOD_STEPS), histogram.evenly_pooled()
        even = histogram.evenly_spaced(_EVEN_POINTS)
    candidates = {name: _attempt(_candidate, each, points) for name, each in FAMILIES.items()}
    shape = density_shape(histogram)
    name, reason = query.model, "asked"
    if name == "auto":
        name, reason = _choose(candidates, shape, points)
    family, likelihood = FAMILIES[name], candidates[name]
    pdf = cdf = for_a1 = for_a2 = max_pair = likelihood
    if isinstance(likelihood, Solution):
        start = [likelihood.parameters]
        for_a1 = pdf = _attempt(fit_pdf, family, bins, start)
        for_a2 = cdf = _attempt(fit_cdf, family, even, start, EXACT)
        if query.method == "likelihood":
            for_a1 = for_a2 = likelihood = _attempt(fit_likelihood, family, points, start, EXACT)
            candidates[name] = likelihood
            max_pair = _attempt(_fit_max_pair, fit_likelihood, likelihood, points)
        else:
            max_pair = _attempt(_fit_max_pair, fit_cdf, cdf, even)

    ranked = {
        key: _report(key, each, points, even).model_copy(update={"bic": _bic(each, points)})
        for key, each in candidates.items()
    }
    pdf_mse = pdf.cost / (len(bins) - 1) if isinstance(pdf, Solution) else None
    density, distribution, of_pairs = _mixture(for_a1), _mixture(for_a2), _mixture(max_pair)
    a1_error, a2_error = _rate_errors(histogram, density, distribution, of_pairs)
    fits = Fits(
        model=name,
        reason=reason,
        regime=_REGIMES.get(shape),
        shape=shape,
        method=query.method,
        pdf=_report(name, pdf, points, even).model_copy(update={"mse": pdf_mse}),
        cdf=_report(name, cdf, points, even),
        max_pair=_report(name, max_pair, points.of_pair_maxima(), even.of_pair_maxima()),
        likelihood=ranked[name],
        candidates=sorted(ranked.values(), key=lambda fit: (fit.bic is None, fit.bic)),
        a2_terms=family.size if of_pairs else None,
        a2_error=a2_error,
        a1_error=a1_error,
    )
    fitted = {key: found for key, each in candidates.items() if (found := _mixture(each))}
    return Models(fits, points, bins, density, distribution, of_pairs, fitted.get(name), fitted)


def _attempt(fit: Callable[..., Solution], *arguments: object) -> Outcome:
    try:
        return fit(*arguments)
    except FitError as error:
        return error


def _mixture(outcome: Outcome) -> Mixture | None:
    return outcome.mixture if isinstance(outcome, Solution) else None


def _candidate(family: Family, points: Histogram) -> Solution:
    return fit_likelihood(family, points, first_guesses(family, points), ORDINARY)


def _fit_max_pair(fit: Callable[..., Solution], base: Outcome, points: Histogram) -> Solution:
    """Fits Fm as F was fitted, from F's solution, so that the two fits' errors nearly cancel.

    If either stopped short, their difference would hold the rest of its way as well as the LCR.
    """
    if isinstance(base, FitError):
        raise base
    if base.converged:
        max_pair = fit(base.family, points.of_pair_maxima(), [base.parameters], EXACT)
        if max_pair.converged:
            return max_pair
    raise FitError("the fits did not settle to the precision that A2 needs: try another model")


def _bic(outcome: Outcome, points: Histogram) -> float | None:
    if isinstance(outcome, FitError):
        return None
    independent = points.effective_samples
    return independent * outcome.cost + outcome.family.size * math.log(independent)


def _choose(
    candidates: dict[str, Outcome], shape: str | None, points: Histogram
) -> tuple[str, str]:
    """A model and the reason: the mixture for two peaks, or if it is better by enough to matter."""
    single, mixture = candidates["gg"], candidates["mixture"]
    if isinstance(single, FitError) or isinstance(mixture, FitError):
        return "gg", "failed"
    if shape == BLOCKAGE:
        return "mixture", "blockage"
    significant = (_bic(mixture, points) or 0) < (_bic(single, points) or 0)
    matters = single.cost - mixture.cost > _LEAST_DEVIANCE_GAIN
    return ("mixture", "better") if significant and matters else ("gg", "simpler")


def _rate_errors(
    histogram: Histogram,
    density: Mixture | None,
    distribution: Mixture | None,
    max_pair: Mixture | None,
) -> tuple[float | None, float | None]:
    """The median relative gaps of A1 and of A2 from the crossings, at the well counted cuts."""
    counted = histogram.crossings >= _WELL_COUNTED
    x, seen = histogram.log_cuts[counted], histogram.crossings[counted] / histogram.samples

    def gap(per_sample: Floats) -> float | None:
        return float(np.median(np.abs(per_sample / seen - 1))) if len(seen) else None

    return (
        gap(a1_per_sample(density, histogram.step_rms, x)) if density else None,
        gap(a2_per_sample(distribution, max_pair, x)) if distribution and max_pair else None,
    )


def _report(name: str, outcome: Outcome, points: Histogram, even: Histogram) -> Fit:
    """One fit as a Summary holds it. Its MSE is over `even`, and its other errors over `points`."""
    if isinstance(outcome, FitError):
        return Fit(model=name, failure=str(outcome), components=[])
    seen, fitted = points.cdf, outcome.mixture.cdf(points.log_cuts)
    tail = (seen > 0) & (seen <= _TAIL_SHARE) & (points.crossings >= _TAIL_CROSSINGS)
    tail_errors_db = np.abs(10 * np.log10(np.maximum(fitted[tail], 1e-300) / seen[tail]))
    parts = list(outcome.mixture.parts)
    if len(set(outcome.family.kinds)) == 1:  # nothing else says which of them comes first
        parts.sort(key=lambda weighted: weighted[1].log_mean)
    return Fit(
        model=name,
        components=[_component(weight, part) for weight, part in parts],
        mse=float(np.mean((outcome.mixture.cdf(even.log_cuts) - even.cdf) ** 2)),
        cdf_error=np.abs(fitted - seen).max(),
        tail_error_db=tail_errors_db.max() if tail.any() else None,
    )


def _component(weight: float, part: Distribution) -> Component:
    own: dict[str, float | None] = dict.fromkeys("adp")
    if isinstance(part, GenGamma):
        own |= {"a": part.a, "d": part.d, "p": part.p}
    elif isinstance(part, GammaGamma):
        own |= {"alpha": part.alpha, "beta": part.beta, "mean": part.mean}
    return Component(weight=weight, log_mean=part.log_mean, log_std=part.log_std, **own)
