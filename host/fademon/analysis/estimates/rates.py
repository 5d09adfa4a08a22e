"""Outage, LCR and AFD at any thresholds: measured, modelled, and with the noise taken out.

Each function gives columns named as the Summary's fields are, with NaN for what is undefined.
"""

from __future__ import annotations

import math

import numpy as np

from fademon.analysis.estimates.confidence import Uncertainty
from fademon.analysis.fits.models import Models
from fademon.analysis.normalised import Normalised
from fademon.analysis.summary import Noise
from fademon_protocol.grid import Floats

Columns = dict[str, Floats]

_LEAST_CHANNEL_SHARE = 0.4  # of the crossings; below it the correction is unreliable
_HARMLESS_SHARE = 0.91  # if even a bound on the noise leaves this much, the count stands
_MOST_BLUR = 0.7  # change in ln LCR across one deviation of the noise
_MOST_SHARE_ERROR = 0.25  # relative, as Poisson counts would give it
_LEAST_CROSSINGS = 20  # fewer may all be noise on the way through one fade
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


def modelled_rates(
    normalised: Normalised, levels: Floats, models: Models, noise: Noise | None
) -> Columns:
    """LCR and AFD at each level by A1 and by A2, and LCR with the receiver's noise taken out."""
    faded, crossings = normalised.curves.counts_at(levels)
    x = np.log(normalised.histogram.continuous_levels(levels / normalised.mean, faded))
    unknown = np.full(len(levels), np.nan)
    lcr_a1 = afd_a1 = lcr_a2 = afd_a2 = lcr_paper = lcr_channel = unknown
    if models.density:
        lcr_a1 = models.density.pdf(x) * normalised.slope_std_per_s / _ROOT_TWO_PI
        afd_a1 = models.density.cdf(x) / lcr_a1
    if models.crossings:
        lcr_a2 = models.crossings.per_sample(x) * normalised.rate_hz
        afd_a2 = models.crossings.outage(x) / lcr_a2
    if models.distribution and models.max_pair:
        gap = models.distribution.cdf(x) - models.max_pair.cdf(x)
        lcr_paper = np.where(gap >= 0, gap * normalised.rate_hz, np.nan)
    if noise:
        share = np.where(crossings == 0, 0, _channel_share(normalised, np.exp(x), crossings, noise))
        lcr_channel = share * crossings / normalised.tally.observed_s
    return {
        "lcr_a1_hz": lcr_a1,
        "afd_a1_s": afd_a1,
        "lcr_a2_hz": lcr_a2,
        "afd_a2_s": afd_a2,
        "lcr_a2_paper_hz": lcr_paper,
        "lcr_channel_hz": lcr_channel,
    }


def _channel_share(
    normalised: Normalised, irradiance: Floats, crossings: Floats, noise: Noise
) -> Floats:
    """Of the crossings. Channel and noise add in quadrature, in slope and so in rate."""
    noise_share = (
        (noise.slope_std_per_s or 0) / _ROOT_TWO_PI / normalised.mean_rise_per_s(irradiance)
    )
    share = np.sqrt(1 - noise_share**2)
    if noise.source == "bound":
        return np.where(share >= _HARMLESS_SHARE, 1.0, np.nan)
    # Noise also blurs the levels themselves, which the quadrature sum does not undo.
    _, growth = normalised.growth(irradiance * normalised.mean)
    blur = (noise.rms or 0) / irradiance * np.abs(growth) / crossings
    # The root of a small difference magnifies the count's own sampling error.
    error = (noise_share / share) ** 2 / np.sqrt(crossings)
    unsafe = (share < _LEAST_CHANNEL_SHARE) | (blur > _MOST_BLUR) | (error > _MOST_SHARE_ERROR)
    unsafe |= (crossings < _LEAST_CROSSINGS) & (share < _HARMLESS_SHARE)
    return np.where(unsafe, np.nan, share)
