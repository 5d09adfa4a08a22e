"""Smooth random processes, from which the physical channels are built.

They hold almost nothing above 200 Hz, so they are worked out at a few *knots* a millisecond, and
cubics fill in the trace's inner samples.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from fademon.simulation.noise import Key, WhiteNoise

Values = NDArray[np.float64]
Stretch = Callable[[int, int], Values]  # (first, count) to the values at those knots or samples

INNER_RATE_HZ = 10_000  # misses about 0.1 % of the fastest scenario's crossings
KNOT_RATE_HZ = 2_000

_SAMPLES_PER_KNOT = INNER_RATE_HZ // KNOT_RATE_HZ
_LAGS_S = np.fft.fftfreq(1 << 13) * (1 << 13) / KNOT_RATE_HZ  # -2 s to 2 s, in the FFT's order
_JAKES_TAPER_S = 0.25  # rounds the spectrum's infinite edges by 0.6 Hz, so that a filter can end
_SMALLEST_TAP = 1e-6  # of the largest


def between_knots(at_knots: Stretch, first: int, count: int) -> Values:
    """`count` inner samples from number `first` on, each on the cubic through four knots."""
    knot, skip = divmod(first, _SAMPLES_PER_KNOT)
    intervals = (skip + count - 1) // _SAMPLES_PER_KNOT + 1
    knots = at_knots(knot - 1, intervals + 3)
    x = np.arange(_SAMPLES_PER_KNOT)[:, None] / _SAMPLES_PER_KNOT
    filled = (  # Lagrange's form, for knots at -1, 0, 1 and 2
        -x * (x - 1) * (x - 2) / 6 * knots[:-3]
        + (x + 1) * (x - 1) * (x - 2) / 2 * knots[1:-2]
        - (x + 1) * x * (x - 2) / 2 * knots[2:-1]
        + (x + 1) * x * (x - 1) / 6 * knots[3:]
    )
    return np.asarray(filled.T.ravel()[skip : skip + count])


class GaussianProcess:
    """An endless Gaussian process of unit variance: white noise through the filter `taps`.

    Processes of one seed are independent if their `number`s differ.
    """

    def __init__(self, taps: Values, seed: int, number: int) -> None:
        self._taps = taps
        self._white = WhiteNoise(seed, Key.PROCESSES + number)
        self._response = cache(lambda size: fft.rfft(taps, size))

    def at(self, first: int, count: int) -> Values:
        """Its values at `count` knots from number `first` on."""
        memory = self._taps.size - 1
        white = self._white.at(first, memory + count).astype(np.float64)
        size = fft.next_fast_len(white.size, real=True)
        filtered = fft.irfft(fft.rfft(white, size) * self._response(size), size)
        return np.asarray(filtered[memory : memory + count])


@cache
def bell_taps(rms_hz: float) -> Values:
    """The filter for a Gaussian-shaped spectrum with that RMS frequency, of 2 Hz or more."""
    return _taps(np.exp(-2 * (np.pi * rms_hz * _LAGS_S) ** 2))


@cache
def jakes_taps(doppler_hz: float) -> Values:
    """The filter for Jakes's spectrum, whose correlation at a lag t is J0(2 pi doppler t)."""
    taper = np.exp(-((_LAGS_S / _JAKES_TAPER_S) ** 2) / 2)
    return _taps(special.j0(2 * np.pi * doppler_hz * _LAGS_S) * taper)


def _taps(correlation: Values) -> Values:
    """The root of the spectrum, back in time, without its negligible ends."""
    taps = fft.fftshift(fft.irfft(np.sqrt(fft.rfft(correlation).real.clip(0))))
    kept = np.flatnonzero(np.abs(taps) > _SMALLEST_TAP * taps.max())
    taps = taps[kept[0] : kept[-1] + 1]
    return np.asarray(taps / np.linalg.norm(taps))
