"""The voltage at the emulated board's inputs, as a function of the sample position."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from fademon.simulation.noise import Samples, WhiteNoise, check_noise
from fademon.simulation.settings import BoardSettings
from fademon_edge.board.registers import RATE_HZ
from fademon_protocol.errors import InputError

Signal = Callable[[int, int], Samples]  # (position, count) to a new array, in full scales

MEAN_LEVEL = 0.125  # of full scale: 9 dB of headroom for the large bubbles' flashes
SINE_DEPTH = 0.8  # so the sine spans -7 dB to +2.5 dB
RAMP_PERIOD = 8009  # a prime, so that no whole number of laps of a ring hides in it
RAMP_PEAK = 0.8  # of full scale, either side of zero


class Detector:
    """The voltage at the emulated board's two inputs.

    Scenarios and noise differ between the inputs, and the ramp is inverted on input 2.
    """

    def __init__(self, settings: BoardSettings) -> None:
        check_noise(settings.seed, settings.noise_rms)
        if not math.isfinite(settings.dark_v):
            raise InputError(f"the dark level is {settings.dark_v}: give a finite number of volts")
        self.blocked = False
        self._settings = settings
        self._noise = {n: WhiteNoise(settings.seed + n - 1) for n in (1, 2)}
        self._light: dict[int, Signal]
        if settings.replay is not None:
            # SciPy and the file readers are slow to import, so each loads only when needed.
            from fademon.simulation.replay import Replay

            replay = Replay(settings.replay, settings.replay_options)
            self._light = dict.fromkeys((1, 2), replay.at)
        elif settings.sine_hz is not None:
            if not 0 < settings.sine_hz < RATE_HZ / 2:
                raise InputError(f"the sine is {settings.sine_hz:g} Hz: give 0 to 1.25 MHz")
            self._light = dict.fromkeys((1, 2), partial(_sine, settings.sine_hz))
        elif settings.ramp:
            self._light = {1: partial(_ramp, RAMP_PEAK), 2: partial(_ramp, -RAMP_PEAK)}
        else:
            self.set_scenario(settings.scenario)

    def set_scenario(self, name: str) -> None:
        """Plays that scenario from now on, in place of whatever was playing."""
        from fademon.simulation.channel import Channel

        channels = {n: Channel(name, RATE_HZ, self._settings.seed + n - 1) for n in (1, 2)}
        self._light = {n: partial(_at_mean_level, channel.at) for n, channel in channels.items()}

    def volts(self, number: int, position: int, count: int) -> Samples:
        """`count` samples of input `number` from `position` on, in volts, noise included."""
        settings = self._settings
        level = (
            np.zeros(count, np.float32) if self.blocked else self._light[number](position, count)
        )
        if settings.noise_rms:
            level += settings.noise_rms * MEAN_LEVEL * self._noise[number].at(position, count)
        level *= settings.full_scale_v
        level += settings.dark_v
        return level


def _at_mean_level(unit_mean: Signal, position: int, count: int) -> Samples:
    return unit_mean(position, count) * np.float32(MEAN_LEVEL)


def _sine(frequency_hz: float, position: int, count: int) -> Samples:
    turns = np.arange(position, position + count, dtype=np.float64) * (frequency_hz / RATE_HZ)
    phase = (2 * math.pi * (turns - np.floor(turns))).astype(np.float32)
    return np.asarray(MEAN_LEVEL * (1 + SINE_DEPTH * np.sin(phase)))


def _ramp(peak: float, position: int, count: int) -> Samples:
    period = np.linspace(-peak, peak, RAMP_PERIOD, dtype=np.float32)
    return np.resize(np.roll(period, -(position % RAMP_PERIOD)), count)
