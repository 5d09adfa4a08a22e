"""An endless simulated irradiance trace with mean 1.

The trace is made at one fixed inner rate and interpolated, so a seed names the same fades at every
output rate. Random numbers are keyed by block, so any stretch can be had without those before it.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from fademon.simulation.noise import Samples, WhiteNoise, check_noise, keyed_normal
from fademon.simulation.scenarios import Scenario, find_scenario
from fademon_protocol.errors import InputError

_INNER_RATE_HZ = 10_000  # misses about 0.1 % of the fastest scenario's crossings
_FFT_SIZE = 1 << 14
_MEMORY = 1200  # inner samples; by then the slowest impulse response is below 1e-9 of its peak
_BLOCK = _FFT_SIZE - _MEMORY - 1  # inner intervals; neighbouring blocks share an end point
_PIECE = 1 << 15  # output samples worked on at once, to stay in the cache
_TABLE_SIGMAS = 7
_TABLE_STEPS_PER_SIGMA = 1024
_SEAM_KEY, _BODY_KEY = range(2)


class Channel:
    """An endless simulated irradiance with a mean of 1, as float32 samples.

    `scenario_name` is a key of SCENARIOS, and `rate_hz` is in samples a second. One `seed` gives
    the same fades at every rate. `noise_rms` adds white noise, relative to the mean.
    """

    def __init__(
        self, scenario_name: str, rate_hz: float, seed: int = 0, noise_rms: float = 0.0
    ) -> None:
        self.scenario = find_scenario(scenario_name)
        if not 0 < rate_hz < math.inf:
            raise InputError(f"the rate is {rate_hz:g} Hz: give a finite rate above zero")
        check_noise(seed, noise_rms)
        self.rate_hz = rate_hz
        self._seed = seed
        self._noise_rms = np.float32(noise_rms)
        self._noise = WhiteNoise(seed)
        self._samples_per_block = Fraction(float(rate_hz)) * _BLOCK / _INNER_RATE_HZ
        self._block = lru_cache(1)(self._make_block)
        self._position = 0

    def read(self, count: int) -> Samples:
        """The next `count` samples. How reads are split changes nothing."""
        samples = self.at(self._position, count)
        self._position += int(count)
        return samples

    def at(self, position: int, count: int) -> Samples:
        """`count` samples from number `position` on, whatever has been read."""
        position, count = int(position), int(count)
        samples = np.empty(count, np.float32)
        done = 0
        while done < count:
            piece = self._clean_piece(position + done, min(count - done, _PIECE))
            samples[done : done + piece.size] = piece
            done += piece.size
        if self._noise_rms:
            samples += self._noise_rms * self._noise.at(position, count)
        return samples

    def _clean_piece(self, position: int, count: int) -> NDArray[np.float64]:
        """Up to `count` samples, stopping at the end of the inner block."""
        index = position // self._samples_per_block
        end = min(position + count, math.ceil((index + 1) * self._samples_per_block))
        return np.interp(np.arange(position, end, dtype=np.float64), *self._block(index))

    def _make_block(self, index: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Output positions of one block's inner samples, and the irradiance there."""
        seam = _MEMORY + 1
        white = np.concatenate(
            [
                keyed_normal(self._seed, _SEAM_KEY, index, seam),
                keyed_normal(self._seed, _BODY_KEY, index, _FFT_SIZE - 2 * seam),
                keyed_normal(self._seed, _SEAM_KEY, index + 1, seam),
            ],
            dtype=np.float64,
        )
        gaussian = np.fft.irfft(np.fft.rfft(white) * _response(self.scenario.nu_hz))[_MEMORY:]
        inner = np.arange(index * _BLOCK, (index + 1) * _BLOCK + 1, dtype=np.float64)
        return inner * (self.rate_hz / _INNER_RATE_HZ), _irradiance(self.scenario, gaussian)


@cache
def _response(nu_hz: float) -> NDArray[np.complex128]:
    """Three equal poles at f0: the spectrum (1 + (f/f0)^2)^-3 has RMS frequency f0 / sqrt(3)."""
    decay = 2 * np.pi * math.sqrt(3) * nu_hz * np.arange(_MEMORY + 1) / _INNER_RATE_HZ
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
