"""From simulated light to the samples that an imperfect receiver gives for it."""

from __future__ import annotations

import math

import numpy as np

from fademon.simulation.impairments import Impairments
from fademon.simulation.noise import ColouredNoise, Key, Samples, WhiteNoise, check_noise
from fademon_protocol.errors import InputError


class SimulatedReceiver:
    """Applies thermal noise of `noise_rms`, and `impairments`, to light sampled at `rate_hz`.

    Both are relative to `mean`, which is the light's mean in the unit of its samples.
    """

    def __init__(
        self,
        impairments: Impairments,
        rate_hz: float,
        seed: int,
        noise_rms: float,
        mean: float = 1.0,
    ) -> None:
        check_noise(seed, noise_rms)
        if impairments.data_baud and impairments.data_baud > rate_hz:
            raise InputError(
                f"data at {impairments.data_baud:g} baud is faster than the {rate_hz:g} samples a "
                "second: give a baud rate no higher than that"
            )
        self._impairments, self._rate_hz, self._mean = impairments, rate_hz, mean
        self._thermal_rms = np.float32(noise_rms * mean)
        self._bits = WhiteNoise(seed, Key.DATA)
        self._noise = (
            ColouredNoise(seed, impairments.bandwidth_hz, rate_hz)
            if impairments.bandwidth_hz
            else WhiteNoise(seed)
        )

    def receive(self, light: Samples, position: int) -> None:
        """Turns `light`, whose first sample is number `position`, into readings, in place."""
        faults, mean, count = self._impairments, self._mean, light.size
        if faults.data_baud and count:
            light *= self._keying(faults.data_baud, position, count)
        if faults.shot_rms:
            # Two independent Gaussian noises of one spectrum are one noise of their joint variance.
            shot_variance = np.maximum(light, 0) * np.float32(faults.shot_rms**2 * mean)
            light += np.sqrt(shot_variance + self._thermal_rms**2) * self._noise.at(position, count)
        elif self._thermal_rms:
            light += self._thermal_rms * self._noise.at(position, count)
        if faults.ripple_depth:
            ripple = sine(faults.ripple_hz / self._rate_hz, position, count)
            light += np.float32(faults.ripple_depth * mean) * ripple
        if faults.steps_to_mean:
            step = np.float32(mean / faults.steps_to_mean)
            light[:] = np.rint(light / step) * step
        if faults.dark_offset:  # after the steps, as a dark level is subtracted after the ADC
            light += np.float32(faults.dark_offset * mean)

    def _keying(self, baud: float, position: int, count: int) -> Samples:
        """0 or 2 for each sample, so that the mean is kept."""
        positions = np.arange(position, position + count, dtype=np.float64)
        bit = (positions * baud / self._rate_hz).astype(np.int64)
        first, last = int(bit[0]), int(bit[-1])
        is_on = self._bits.at(first, last - first + 1) > 0
        return np.asarray((is_on * np.float32(2)).take(bit - first), np.float32)


def sine(turns_per_sample: float, position: int, count: int) -> Samples:
    """`count` samples, from number `position` on, of a sine of peak 1 that rises from sample 0."""
    turns = np.arange(position, position + count, dtype=np.float64) * turns_per_sample
    return np.asarray(np.sin((2 * math.pi * (turns - np.floor(turns))).astype(np.float32)))
