"""What the spectrum says: the slope's variance, the coherence time and the receiver's noise."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fademon.analysis.normalised import Normalised
from fademon.analysis.summary import Dynamics, Noise
from fademon.analysis.summary.curves import SpectrumCurve
from fademon.analysis.thinned import Thinned
from fademon_protocol.grid import Floats
from fademon_protocol.messages import Receiver
from fademon_protocol.tally import Spectrum

_LONGEST_LAG = 1 / 3  # of a frame; beyond it the window leaves too little to restore
_FLOOR_BAND = (1.6, 6.0)  # times the cutoff: clear of the channel, and near enough to be alike
_FLAT_RATIO = 1.5
_HARMLESS_SHARE = 0.02  # of the slope's variance


class Floor(NamedTuple):
    """The receiver's white noise as the spectrum shows it, relative to the mean, in 1/Hz."""

    density: float  # of white noise at the input
    source: str


class Bands:
    """A record's spectrum, relative to its mean."""

    def __init__(self, normalised: Normalised, spectrum: Spectrum) -> None:
        self._normalised = normalised
        self._spectrum = spectrum
        self._hz = spectrum.centres_hz(normalised.rate_hz)
        self._widths_hz = spectrum.widths_hz(normalised.rate_hz)
        self._unfiltered = spectrum.density / normalised.mean**2
        self._power = self._counted_power(self._unfiltered)

    def _counted_power(self, unfiltered: Floats) -> Floats:
        return unfiltered * self._spectrum.filter_gain * self._widths_hz

    def _slope_variance(self, power: Floats) -> float:
        """Weighted as a difference of samples is, which is omega^2 well below the sample rate."""
        rate_hz = self._normalised.rate_hz
        return float(power @ (2 * rate_hz * np.sin(np.pi * self._hz / rate_hz)) ** 2)

    def slope_std_per_s(self) -> float:
        """The deviation of the irradiance's slope, in 1/s, from the spectrum; NaN if too slow."""
        bin_hz = self._normalised.rate_hz / self._spectrum.frame_samples
        from_window = (2 * np.pi * bin_hz) ** 2 / 3 * self._power.sum()
        variance = self._slope_variance(self._power) - from_window
        return math.sqrt(variance) if variance > from_window else math.nan

    def coherence_time_s(self) -> float:
        """The lag, in seconds, at which the autocovariance falls to 1/e; NaN past a frame.

        It comes from the mean squared change over a lag, which taking off each frame's mean spares.
        """
        frame = self._spectrum.frame_samples
        lags = np.unique(np.geomspace(1, max(frame * _LONGEST_LAG, 1), 96).round())
        lags_s = lags[:, None] / self._normalised.rate_hz
        pooling = np.sinc(self._widths_hz * lags_s) / np.sinc(lags[:, None] / frame)
        windowed = (np.cos(2 * np.pi * self._hz * lags_s) * pooling) @ self._power
        turn = 2 * np.pi * lags / frame
        hann_overlap = ((1 - lags / frame) * (2 + np.cos(turn)) + 1.5 * np.sin(turn) / np.pi) / 3
        lost = np.maximum.accumulate(self._power.sum() - windowed / hann_overlap)
        target = (1 - 1 / math.e) * self._normalised.variance
        if not 0 < target <= lost[-1]:
            return math.nan
        return float(np.interp(target, [0, *lost], [0, *lags_s[:, 0]]))

    def floor(self) -> Floor | None:
        """The spectrum's noise floor, or a harmless bound on it; None if the channel hides it."""
        rate_hz, cutoff_hz = self._normalised.rate_hz, self._normalised.tally.settings.cutoff_hz
        low, high = np.multiply(_FLOOR_BAND, cutoff_hz or math.inf)
        band = (self._hz >= min(low, rate_hz / 4)) & (self._hz <= high)
        density = self._unfiltered[band] / self._spectrum.noise_shape[band]
        if len(density) < 4:
            return None
        halves = [_without_spurs(half) for half in np.array_split(density, 2)]
        if cutoff_hz and high > rate_hz / 2:  # any spectrum levels out toward half the rate
            below = self._spectrum.input_density(cutoff_hz / 2, cutoff_hz, rate_hz)
            halves.append(_without_spurs(below / self._normalised.mean**2))
        if max(halves) <= _FLAT_RATIO * min(halves):
            level = _without_spurs(density)
            # A spectrum that is flat throughout may as well be a channel sampled too slowly.
            white = not cutoff_hz and self.noise_of(level)[0] ** 2 > self._normalised.variance / 2
            return None if white else Floor(level, "spectrum")
        # It has not levelled out, so it only bounds the noise: of use, if the bound is small.
        bound = self.coloured_bound()
        harmless = _HARMLESS_SHARE * self._normalised.slope_std_per_s**2
        return Floor(bound, "bound") if self.noise_of(bound)[1] ** 2 <= harmless else None

    def coloured_bound(self) -> float:
        """The most that noise behind one pole can have just below the cutoff, in 1/Hz."""
        rate_hz, top_hz = self._normalised.rate_hz, self._normalised.tally.settings.bandwidth_hz
        bounds = [
            self._spectrum.input_density(octave / 2 * top_hz, octave * top_hz, rate_hz).mean()
            * octave**2
            for octave in (1, 2, 4, 8)
            if octave * top_hz <= rate_hz / 2
        ]
        return float(min(bounds)) / self._normalised.mean**2

    def fast_rms(self) -> float:
        """The RMS of the counted signal's top three octaves, where there is little but noise."""
        top_hz = self._normalised.tally.settings.bandwidth_hz
        return math.sqrt(self._power[self._hz > top_hz / 8].sum())

    def noise_of(self, floor: float) -> tuple[float, float]:
        """The RMS value and slope, once filtered, of noise with that density."""
        power = self._counted_power(floor * self._spectrum.noise_shape)
        return math.sqrt(power.sum()), math.sqrt(self._slope_variance(power))

    def curve(self) -> SpectrumCurve:
        """The spectrum as a Summary holds it: as counted, unfiltered, and its noise."""
        floor = self.floor()
        return SpectrumCurve.of(
            frequency_hz=self._hz[1:],
            density=(self._power / self._widths_hz)[1:],
            unfiltered=self._unfiltered[1:],
            noise=self._spectrum.noise_shape[1:] * (floor.density if floor else math.nan),
        )


def _without_spurs(density: Floats) -> float:
    return float(density[density <= 3 * np.median(density)].mean())


def dynamics(normalised: Normalised, bands: Bands | None, thinned: Thinned | None) -> Dynamics:
    """How fast the signal changes: its slope's deviation, in two ways, and its coherence time."""
    coherence_time_s = bands.coherence_time_s() if bands else math.nan
    if thinned and math.isnan(coherence_time_s) and normalised.variance:
        coherence_time_s = thinned.coherence_samples() / normalised.rate_hz
    return Dynamics(
        slope_std_per_s=normalised.slope_std_per_s,
        spectrum_slope_std_per_s=bands.slope_std_per_s() if bands else None,
        coherence_time_s=coherence_time_s,
    )


def receiver_noise(bands: Bands | None, receiver: Receiver, mean_v: float) -> Noise | None:
    """The receiver's noise relative to the mean; None if it cannot be told from the channel.

    It comes from a dark recording if there was one, or else from the spectrum's floor.
    """
    source = "dark"
    rms, slope = (
        None if volts is None else volts / mean_v
        for volts in (receiver.dark_noise_v, receiver.dark_slope_v_per_s)
    )
    if slope is None:
        floor = bands.floor() if bands else None
        if bands is None or floor is None:
            return None
        source, (rms, slope) = floor.source, bands.noise_of(floor.density)
    snr_db = -20 * math.log10(rms) if rms else None
    return Noise(source=source, rms=rms, slope_std_per_s=slope, snr_db=snr_db)
