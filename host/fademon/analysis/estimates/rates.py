"""Outage, LCR and AFD at any thresholds: measured, and modelled.

Each function gives columns named as the Summary's fields are, with NaN for what is undefined.
"""

from __future__ import annotations

import numpy as np

from fademon.analysis.estimates.confidence import Uncertainty
from fademon.analysis.fits.crossing_rates import a1_per_sample, a2_per_sample
from fademon.analysis.fits.models import Models
from fademon.analysis.normalised import Normalised
from fademon_protocol.grid import Floats

Columns = dict[str, Floats]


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
    """LCR and AFD at each level by A1 and by A2. Where A2 is negative it is NaN."""
    histogram, irradiance = normalised.histogram, levels / normalised.mean
    lcr_a1_hz = afd_a1_s = lcr_a2_hz = afd_a2_s = np.full(len(levels), np.nan)
    if models.density:
        faded, _ = normalised.curves.counts_at(levels)
        x = np.log(histogram.continuous_levels(irradiance, faded))
        lcr_a1_hz = a1_per_sample(models.density, histogram.step_rms, x) * normalised.rate_hz
        afd_a1_s = models.density.cdf(x) / lcr_a1_hz
    if models.distribution and models.max_pair:
        # At the threshold itself, even between two codes, so that it follows from the parameters.
        x = np.log(irradiance)
        per_sample = a2_per_sample(models.distribution, models.max_pair, x)
        lcr_a2_hz = np.where(per_sample >= 0, per_sample * normalised.rate_hz, np.nan)
        afd_a2_s = models.distribution.cdf(x) / lcr_a2_hz
    return {
        "lcr_a1_hz": lcr_a1_hz,
        "afd_a1_s": afd_a1_s,
        "lcr_a2_hz": lcr_a2_hz,
        "afd_a2_s": afd_a2_s,
        "lcr_a2_paper_hz": lcr_a2_hz,
    }
