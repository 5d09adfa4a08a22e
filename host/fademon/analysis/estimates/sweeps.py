"""Curves across the whole range of levels."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from fademon.analysis.estimates.rates import Columns, measured_rates, modelled_rates
from fademon.analysis.fits.distributions import Mixture
from fademon.analysis.fits.models import Models
from fademon.analysis.normalised import Normalised
from fademon.analysis.summary.curves import CdfCurve, PdfCurve, ThresholdCurves
from fademon_protocol.grid import Floats

_DEEPEST_DB = -50.0
_MOST_THRESHOLDS = 128
_STEPS_DB = (0.02, 0.05, 0.1, 0.25, 0.5, 1.0)


def threshold_curves(
    normalised: Normalised, models: Models, channel_rates: Callable[[Floats], Columns]
) -> ThresholdCurves | None:
    """Outage, LCR and AFD at round thresholds in dB, from the lowest sample to the highest."""
    extremes = np.array([normalised.counted.minimum, normalised.counted.maximum]) / normalised.mean
    low, high = 10 * np.log10(np.maximum(extremes, 10 ** (_DEEPEST_DB / 10)))
    step = next((step for step in _STEPS_DB if high - low <= step * _MOST_THRESHOLDS), 2.0)
    thresholds_db = (np.arange(math.ceil(low / step), math.ceil(high / step)) * step).round(2)
    if not len(thresholds_db):
        return None
    levels = normalised.levels(thresholds_db)
    columns = measured_rates(normalised, levels) | modelled_rates(normalised, levels, models)
    columns |= channel_rates(levels)
    columns["lcr_low_hz"], columns["lcr_high_hz"] = columns["lcr_ci_hz"].T
    columns["afd_low_s"], columns["afd_high_s"] = columns["afd_ci_s"].T
    columns["threshold_db"] = thresholds_db
    return ThresholdCurves.of(**{name: columns[name] for name in ThresholdCurves.model_fields})


def pdf_curve(models: Models) -> PdfCurve | None:
    """The measured and fitted density of irradiance over its mean; None with too few levels."""
    bins = models.bins
    if len(bins) < 2:
        return None
    widths = np.diff(bins.cuts)
    return PdfCurve.of(
        irradiance=bins.cuts[:-1] + widths / 2,
        width=widths,
        empirical=bins.density,
        fitted=np.diff(_cdf(models.density, bins.log_cuts)) / widths,
    )


def cdf_curve(models: Models) -> CdfCurve | None:
    """The measured and fitted CDFs, of samples and of pair maxima; None with only one level."""
    points = models.points
    if not len(points):
        return None
    x = points.log_cuts
    return CdfCurve.of(
        irradiance=points.cuts,
        threshold_db=10 * np.log10(points.cuts),
        empirical=points.cdf,
        fitted=_cdf(models.distribution, x),
        max_pair_empirical=points.pair_faded / points.pairs,
        max_pair_fitted=_cdf(models.max_pair, x),
        candidates={name: mixture.cdf(x) for name, mixture in models.candidates.items()},
    )


def _cdf(mixture: Mixture | None, x: Floats) -> Floats:
    return mixture.cdf(x) if mixture else np.full(len(x), np.nan)
