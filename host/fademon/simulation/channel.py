"""An endless simulated irradiance trace with mean 1.

The trace is made at one fixed inner rate and interpolated, so a seed names the same fades at every
output rate. Random numbers are keyed by block, so any stretch can be had without those before it.
"""

from __future__ import annotations

import dataclasses
import math
from fractions import Fraction
from functools import cache, lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from fademon.simulation.bubbles import RisingBubbles
from fademon.simulation.impairments import Impairments
from fademon.simulation.noise import Key, Samples, keyed_normal
from fademon.simulation.receiver import SimulatedReceiver
from fademon.simulation.scenarios import SCENARIOS, Scenario
from fademon.simulation.smooth import INNER_RATE_HZ, Stretch, Values
from fademon.simulation.turbulence import Rayleigh, Turbulence
from fademon_protocol.errors import InputError

_Model = Scenario | RisingBubbles | Turbulence | Rayleigh

_LARGE = RisingBubbles(bubbles_per_s=25, radius_mm=2, beam_mm=1.5, shimmer=0.12)
_CHANNELS: dict[str, _Model] = {
    **SCENARIOS,
    "rising-large": _LARGE,
    "rising-small": RisingBubbles(bubbles_per_s=600, radius_mm=0.5, beam_mm=2),
    "rising-bursty": dataclasses.replace(_LARGE, bursty=True),
    "rising-turbid": dataclasses.replace(_LARGE, floor=0.15),
    "turbulence": Turbulence(alpha=5, beta=3, steadiness=9, slow_hz=4, fast_hz=30, jitter_hz=2),
    "rayleigh": Rayleigh(doppler_hz=30),
}
CHANNEL_NAMES = tuple(_CHANNELS)

_FFT_SIZE = 1 << 14
_MEMORY = 1200  # inner samples; by then the slowest impulse response is below 1e-9 of its peak
_BLOCK = _FFT_SIZE - _MEMORY - 1  # inner intervals; neighbouring blocks share an end point
_PIECE = 1 << 15  # output samples worked on at once, to stay in the cache
_TABLE_SIGMAS = 7
_TABLE_STEPS_PER_SIGMA = 1024


class Channel:
    """An endless simulated irradiance with a mean of 1, as float32 samples.

    `scenario_name` is one of CHANNEL_NAMES, and `rate_hz` is in samples a second. One `seed` gives
    the same fades at every rate. `noise_rms` adds thermal noise, relative to the mean, and
    `impairments` the other faults of a real receiver and tank.

    The attribute `scenario` holds the channel's parameters. For a key of SCENARIOS it is that
    entry, with its closed forms.
    """

    def __init__(
        self,
        scenario_name: str,
        rate_hz: float,
        seed: int = 0,
        noise_rms: float = 0.0,
        *,
        impairments: Impairments | None = None,
    ) -> None:
        impairments = impairments or Impairments()
        self.scenario = _find_channel(scenario_name, impairments.bubbles_per_s)
        if not 0 < rate_hz < math.inf:
            raise InputError(f"the rate is {rate_hz:g} Hz: give a finite rate above zero")
        self.rate_hz = rate_hz
        self._receiver = SimulatedReceiver(impairments, rate_hz, seed, noise_rms)
        self._light = _light(self.scenario, seed, impairments.pump_start_s)
        self._samples_per_block = Fraction(float(rate_hz)) * _BLOCK / INNER_RATE_HZ
        self._block = lru_cache(1)(self._make_block)
        self._position = 0

    def read(self, count: int) -> Samples:
        """The next `count` samples. How reads are split changes nothing."""
        samples = self.at(self._position, count)
        self._position += int(count)
        return samples

    def at(self, position: int, count: int) -> Samples:
        """`count` samples from number `position` on, whatever has been read."""
        samples = self.clean_at(position, count)
        for start in range(0, samples.size, _PIECE):
            self._receiver.receive(samples[start : start + _PIECE], int(position) + start)
        return samples

    def clean_at(self, position: int, count: int) -> Samples:
        """The truth behind `at`: the same stretch with no data on it, from a perfect receiver."""
        position, count = int(position), int(count)
        samples = np.empty(count, np.float32)
        done = 0
        while done < count:
            piece = self._clean_piece(position + done, min(count - done, _PIECE))
            samples[done : done + piece.size] = piece
            done += piece.size
        return samples

    def _clean_piece(self, position: int, count: int) -> NDArray[np.float64]:
        """Up to `count` samples, stopping at the end of the inner block."""
        index = position // self._samples_per_block
        end = min(position + count, math.ceil((index + 1) * self._samples_per_block))
        return np.interp(np.arange(position, end, dtype=np.float64), *self._block(index))

    def _make_block(self, index: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Output positions of one block's inner samples, and the irradiance there."""
        first, count = index * _BLOCK, _BLOCK + 1
        inner = np.arange(first, first + count, dtype=np.float64)
        return inner * (self.rate_hz / INNER_RATE_HZ), self._light(first, count)


def _find_channel(name: str, bubbles_per_s: float | None) -> _Model:
    if name not in _CHANNELS:
        raise InputError(f"there is no scenario {name!r}: choose from {', '.join(_CHANNELS)}")
    model = _CHANNELS[name]
    if bubbles_per_s is None:
        return model
    if not isinstance(model, RisingBubbles):
        raise InputError(
            f"{name} has no rate of bubbles to set: leave out --bubbles (bubbles_per_s), "
            "or choose a rising- channel"
        )
    return dataclasses.replace(model, bubbles_per_s=bubbles_per_s)


def _light(model: _Model, seed: int, pump_start_s: float | None) -> Stretch:
    """The irradiance at the inner rate, to be asked for a block at a time."""
    if isinstance(model, RisingBubbles):
        return model.light(seed, pump_start_s)
    fading = (
        partial(_scenario_block, model, seed) if isinstance(model, Scenario) else model.light(seed)
    )
    if pump_start_s is None:
        return fading

    def steady_at_first(first: int, count: int) -> Values:
        is_calm = np.arange(first, first + count) <= math.ceil(pump_start_s * INNER_RATE_HZ)
        return np.where(is_calm, 1.0, fading(first, count))

    return steady_at_first


def _scenario_block(scenario: Scenario, seed: int, first: int, count: int) -> Values:
    index, seam = first // _BLOCK, _MEMORY + 1
    white = np.concatenate(
        [
            keyed_normal(seed, Key.SEAM, index, seam),
            keyed_normal(seed, Key.BODY, index, _FFT_SIZE - 2 * seam),
            keyed_normal(seed, Key.SEAM, index + 1, seam),
        ],
        dtype=np.float64,
    )
    gaussian = np.fft.irfft(np.fft.rfft(white) * _response(scenario.nu_hz))[_MEMORY:]
    return _irradiance(scenario, gaussian[:count])


@cache
def _response(nu_hz: float) -> NDArray[np.complex128]:
    """Three equal poles at f0: the spectrum (1 + (f/f0)^2)^-3 has RMS frequency f0 / sqrt(3)."""
    decay = 2 * np.pi * math.sqrt(3) * nu_hz * np.arange(_MEMORY + 1) / INNER_RATE_HZ
    impulse = decay**2 * np.exp(-decay)
    return np.fft.rfft(impulse / np.linalg.norm(impulse), _FFT_SIZE)


def _irradiance(scenario: Scenario, gaussian: NDArray[np.float64]) -> NDArray[np.float64]:
    levels, slopes = _quantile_table(scenario)
    place = (gaussian.clip(-_TABLE_SIGMAS, _TABLE_SIGMAS) + _TABLE_SIGMAS) * _TABLE_STEPS_PER_SIGMA
    step = place.astype(np.intp)
    return np.asarray(levels.take(step) + slopes.take(step) * (place - step))


@cache
def _quantile_table(scenario: Scenario) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Finv(Phi(g)) at even steps of g, and its rise to the next step."""
    log_levels = np.linspace(-18, 8, 13_001)
    gaussian = scenario.gaussian_level(np.exp(log_levels))
    known = np.isfinite(gaussian)
    steps = np.linspace(
        -_TABLE_SIGMAS, _TABLE_SIGMAS, 2 * _TABLE_SIGMAS * _TABLE_STEPS_PER_SIGMA + 1
    )
    levels = np.exp(np.interp(steps, gaussian[known], log_levels[known]))
    return levels, np.diff(levels, append=levels[-1])
