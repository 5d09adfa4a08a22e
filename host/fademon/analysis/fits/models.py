"""Chooses the distribution, makes every fit to it, and says how good each is."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fademon.analysis.fits.crossing_model import WELL_COUNTED, CrossingModel, fit_crossings
from fademon.analysis.fits.distributions import GenGamma, Mixture
from fademon.analysis.fits.families import FAMILIES, Family
from fademon.analysis.fits.fitting import (
    FitError,
    Solution,
    fit_cdf,
    fit_likelihood,
    fit_max_pair,
    fit_pdf,
)
from fademon.analysis.fits.histogram import Histogram
from fademon.analysis.query import Query
from fademon.analysis.summary import Component, Fit, Fits
from fademon_protocol.grid import Floats

Outcome = Solution | FitError

_CDF_STEPS = 32
_LEAST_DEVIANCE_GAIN = 0.01  # for each sample; on a long record any trifle is significant
_POOR_CROSSING_FIT = 0.05  # RMS, relative
_TAIL_SHARE = 0.1
_TAIL_CROSSINGS = 50  # below that, sampling error alone passes 1 dB


@dataclass(frozen=True, eq=False)
class Models:
    """What the fits give to the rest of the analysis. None where one failed."""

    report: Fits
    points: Histogram  # the cuts that the CDFs were fitted at
    bins: Histogram  # and those of the density
    density: Mixture | None  # A1's
    distribution: Mixture | None  # A2's F
    max_pair: Mixture | None
    crossings: CrossingModel | None
    likelihood: Mixture | None  # the one to trust in the lower tail
    candidates: dict[str, Mixture]


def fit_models(histogram: Histogram, query: Query) -> Models:
    """Fits every model, chooses one unless the query names it, and makes A1's and A2's fits."""
    points, bins = histogram, histogram
    if len(histogram):
        points, bins = histogram.thinned(_CDF_STEPS), histogram.evenly_pooled()
    candidates = {name: _attempt(fit_likelihood, each, points) for name, each in FAMILIES.items()}
    favoured, regime = _choose(candidates["gg"], candidates["mixture"], points)
    name = favoured if query.model == "auto" else query.model
    family, likelihood = FAMILIES[name], candidates[name]
    cdf = pdf = likelihood
    if isinstance(likelihood, Solution):
        cdf = _attempt(fit_cdf, family, points, [likelihood.free])
        pdf = _attempt(fit_pdf, family, bins, [likelihood.free])
    for_a1, for_a2 = (likelihood, likelihood) if query.method == "likelihood" else (pdf, cdf)
    max_pair, crossings = for_a2, None
    if isinstance(for_a2, Solution):
        max_pair = _attempt(fit_max_pair, for_a2, points)
        crossings = fit_crossings(for_a2.mixture, histogram)

    def report(family: Family, outcome: Outcome, seen: Floats = points.cdf) -> Fit:
        return _report(family, outcome, points, seen)

    ranked = {
        key: report(FAMILIES[key], each).model_copy(update={"bic": _bic(each, points)})
        for key, each in candidates.items()
    }
    pdf_mse = pdf.cost / (len(bins) - 1) if isinstance(pdf, Solution) else None
    fits = Fits(
        model=name,
        regime=regime,
        method=query.method,
        pdf=report(family, pdf).model_copy(update={"mse": pdf_mse}),
        cdf=report(family, cdf),
        max_pair=report(family, max_pair, points.pair_faded / max(points.pairs, 1)),
        likelihood=ranked[name],
        candidates=sorted(ranked.values(), key=lambda fit: (fit.bic is None, fit.bic)),
        a2_terms=len(crossings.coefficients) if crossings else None,
        a2_error=crossings.error if crossings else None,
    )
    return Models(
        fits,
        points,
        bins,
        density=_mixture(for_a1),
        distribution=_mixture(for_a2),
        max_pair=_mixture(max_pair),
        crossings=crossings,
        likelihood=_mixture(likelihood),
        candidates={key: found for key, each in candidates.items() if (found := _mixture(each))},
    )


def _attempt(fit: Callable[..., Solution], *arguments: object) -> Outcome:
    try:
        return fit(*arguments)
    except FitError as error:
        return error


def _mixture(outcome: Outcome) -> Mixture | None:
    return outcome.mixture if isinstance(outcome, Solution) else None


def _bic(outcome: Outcome, points: Histogram) -> float | None:
    if isinstance(outcome, FitError):
        return None
    independent = points.effective_samples
    return independent * outcome.cost + outcome.family.size * math.log(independent)


def _choose(single: Outcome, mixture: Outcome, points: Histogram) -> tuple[str, str | None]:
    """The model and the regime.

    A mixture must be significantly better, and by enough to matter in the distribution or in the
    LCR. Only the first tells of large bubbles: receiver noise alone can bring about the second.
    """
    if isinstance(single, FitError):
        return "gg", None
    if isinstance(mixture, FitError) or (_bic(mixture, points) or 0) >= (_bic(single, points) or 0):
        return "gg", "small-bubble"
    if single.cost - mixture.cost > _LEAST_DEVIANCE_GAIN:
        return "mixture", "large-bubble"
    error = _crossing_error(single, points)
    mends = error > _POOR_CROSSING_FIT and _crossing_error(mixture, points) < error * 2 / 3
    return "mixture" if mends else "gg", "small-bubble"


def _crossing_error(base: Solution, points: Histogram) -> float:
    """How far the difference of two CDFs of this family stays from the well counted crossings."""
    counted = points.crossings >= WELL_COUNTED
    max_pair = _attempt(fit_max_pair, base, points)
    if isinstance(max_pair, FitError) or not counted.any():
        return 0.0
    x = points.log_cuts[counted]
    fitted = (base.mixture.cdf(x) - max_pair.mixture.cdf(x)) * points.samples
    return float(np.sqrt(np.mean((fitted / points.crossings[counted] - 1) ** 2)))


def _report(family: Family, outcome: Outcome, points: Histogram, seen: Floats) -> Fit:
    if isinstance(outcome, FitError):
        return Fit(model=family.name, failure=str(outcome), components=[])
    fitted = outcome.mixture.cdf(points.log_cuts)
    tail = (seen > 0) & (seen <= _TAIL_SHARE) & (points.crossings >= _TAIL_CROSSINGS)
    tail_errors_db = np.abs(10 * np.log10(np.maximum(fitted[tail], 1e-300) / seen[tail]))
    parts = list(outcome.mixture.parts)
    if len(set(family.kinds)) == 1:  # nothing else says which of them comes first
        parts.sort(key=lambda weighted: weighted[1].log_mean)
    return Fit(
        model=family.name,
        components=[
            Component(
                weight=weight,
                **{
                    key: getattr(part, key) if isinstance(part, GenGamma) else None for key in "adp"
                },
                log_mean=part.log_mean,
                log_std=part.log_std,
            )
            for weight, part in parts
        ],
        mse=float(np.mean((fitted - seen) ** 2)),
        cdf_error=np.abs(fitted - seen).max(),
        tail_error_db=tail_errors_db.max() if tail.any() else None,
    )
