"""The channel's crossing rate for a record with no ladder, by subtracting white noise."""

from __future__ import annotations

import math

import numpy as np

from fademon.analysis.normalised import Normalised
from fademon.analysis.summary import Noise
from fademon_protocol.grid import Floats

_LEAST_CHANNEL_SHARE = 0.4  # of the crossings; below it the correction is unreliable
_HARMLESS_SHARE = 0.91  # if even a bound on the noise leaves this much, the count stands
_MOST_BLUR = 0.7  # change in ln LCR across one deviation of the noise
_MOST_SHARE_ERROR = 0.25  # relative, as Poisson counts would give it
_LEAST_CROSSINGS = 20  # fewer may all be noise on the way through one fade
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


def lcr_less_noise_hz(normalised: Normalised, levels: Floats, noise: Noise | None) -> Floats:
    """The LCR at each level with the receiver's noise taken out; NaN where that is unsafe."""
    if noise is None:
        return np.full(len(levels), np.nan)
    faded, crossings = normalised.curves.counts_at(levels)
    irradiance = normalised.histogram.continuous_levels(levels / normalised.mean, faded)
    share = np.where(crossings == 0, 0, _channel_share(normalised, irradiance, crossings, noise))
    return share * crossings / normalised.tally.observed_s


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
