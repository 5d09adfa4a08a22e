"""The channel's crossing rate for a record with no ladder, by subtracting the noise's.

That is right only for Gaussian noise of known slope that does not depend on the light.
"""

from __future__ import annotations

import math

import numpy as np

from fademon.analysis.estimates.spectra import Bands
from fademon.analysis.normalised import Normalised
from fademon.analysis.summary import Noise
from fademon_protocol.grid import Floats

_AGREEMENT = 0.1  # between the noise's slope in the dark and in the light
_LEAST_CHANNEL_SHARE = 0.4  # of the crossings; below it the correction is unreliable
_HARMLESS_SHARE = 0.97  # if even a bound on the noise leaves this much, the count stands
_MOST_BLUR = 0.7  # change in ln LCR across one deviation of the noise
_MOST_SHARE_ERROR = 0.25  # relative, as Poisson counts would give it
_LEAST_CROSSINGS = 20  # fewer may all be noise on the way through one fade
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


class WhiteNoise:
    """A record's noise, as far as its spectrum and a dark recording can vouch for it."""

    def __init__(self, normalised: Normalised, bands: Bands, noise: Noise | None) -> None:
        self._normalised = normalised
        floor = bands.floor()
        white = floor.density if floor and floor.source == "spectrum" else None
        self._rms, self._slope_per_s = bands.noise_of(white or bands.coloured_bound())
        # The same slope with and without light rules out shot noise and coarse steps.
        dark_slope = noise.slope_std_per_s if noise and noise.source == "dark" else None
        self._is_known = bool(
            white and dark_slope and abs(self._slope_per_s / dark_slope - 1) <= _AGREEMENT
        )

    def lcr_without_hz(self, levels: Floats) -> Floats:
        """The LCR at each level with the noise taken out; NaN where that is unsafe."""
        normalised = self._normalised
        faded, crossings = normalised.curves.counts_at(levels)
        irradiance = normalised.histogram.continuous_levels(levels / normalised.mean, faded)
        share = np.where(crossings == 0, 0, self._channel_share(irradiance, crossings))
        return share * crossings / normalised.tally.observed_s

    def _channel_share(self, irradiance: Floats, crossings: Floats) -> Floats:
        """Of the crossings. Channel and noise add in quadrature, in slope and so in rate."""
        normalised = self._normalised
        noise_share = self._slope_per_s / _ROOT_TWO_PI / normalised.mean_rise_per_s(irradiance)
        share = np.sqrt(1 - noise_share**2)
        if not self._is_known:  # then the spectrum gives only a bound
            # Noise may gather at one level, so it must be small beside the whole signal too.
            overall = np.sqrt(1 - np.divide(self._slope_per_s, normalised.slope_std_per_s) ** 2)
            return np.where(np.minimum(share, overall) >= _HARMLESS_SHARE, 1.0, np.nan)
        # Noise also blurs the levels themselves, which the quadrature sum does not undo.
        _, growth = normalised.growth(irradiance * normalised.mean)
        blur = self._rms / irradiance * np.abs(growth) / crossings
        # The root of a small difference magnifies the count's own sampling error.
        error = (noise_share / share) ** 2 / np.sqrt(crossings)
        unsafe = (share < _LEAST_CHANNEL_SHARE) | (blur > _MOST_BLUR) | (error > _MOST_SHARE_ERROR)
        unsafe |= (crossings < _LEAST_CROSSINGS) & (share < _HARMLESS_SHARE)
        return np.where(unsafe, np.nan, share)
