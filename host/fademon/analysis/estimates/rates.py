"""Outage, LCR and AFD at any thresholds: measured, and modelled.

Each function gives columns named as the Summary's fields are, with NaN for what is undefined.
"""

from __future__ import annotations

import math

import numpy as np

from fademon.analysis.estimates.confidence import Uncertainty
from fademon.analysis.fits.models import Models
from fademon.analysis.normalised import Normalised
from fademon_protocol.grid import Floats

Columns = dict[str, Floats]

_ROOT_TWO_PI = math.sqrt(2 * math.pi)


def measured_rates(normalised: Normalised, levels: Floats) -> Columns:
    """Crossings, outage, LCR and AFD as counted at each level, with deviations and intervals."""
    faded, crossings = normalised.curves.counts_at(levels)
    uncertainty = Uncertainty(normalised, levels, faded, crossings)
    lcr_std_hz, afd_std_s = uncertainty.deviations()
    outage_ci, lcr_ci_hz, afd_ci_s = uncertainty.intervals()
    return {
        "crossings": crossings,
        "outage": faded / normalised.counted.samples,
        "outage_ci": outage_ci.T,
        "lcr_hz": crossings * normalised.rate_hz / normalised.counted.samples,
        "lcr_ci_hz": lcr_ci_hz.T,
        "lcr_std_hz": lcr_std_hz,
        "afd_s": faded / crossings / normalised.rate_hz,
        "afd_ci_s": afd_ci_s.T,
        "afd_std_s": afd_std_s,
    }


def modelled_rates(normalised: Normalised, levels: Floats, models: Models) -> Columns:
    """LCR and AFD at each level by A1 and by A2."""
    faded, _ = normalised.curves.counts_at(levels)
    x = np.log(normalised.histogram.continuous_levels(levels / normalised.mean, faded))
    unknown = np.full(len(levels), np.nan)
    lcr_a1 = afd_a1 = lcr_a2 = afd_a2 = lcr_paper = unknown
    if models.density:
        lcr_a1 = models.density.pdf(x) * normalised.slope_std_per_s / _ROOT_TWO_PI
        afd_a1 = models.density.cdf(x) / lcr_a1
    if models.crossings:
        lcr_a2 = models.crossings.per_sample(x) * normalised.rate_hz
        afd_a2 = models.crossings.outage(x) / lcr_a2
    if models.distribution and models.max_pair:
        gap = models.distribution.cdf(x) - models.max_pair.cdf(x)
        lcr_paper = np.where(gap >= 0, gap * normalised.rate_hz, np.nan)
    return {
        "lcr_a1_hz": lcr_a1,
        "afd_a1_s": afd_a1,
        "lcr_a2_hz": lcr_a2,
        "afd_a2_s": afd_a2,
        "lcr_a2_paper_hz": lcr_paper,
    }
