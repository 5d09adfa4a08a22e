"""The voltage at the emulated board's inputs, as a function of the sample position."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from fademon.simulation.frontend import front_end
from fademon.simulation.noise import Samples
from fademon.simulation.receiver import SimulatedReceiver, sine
from fademon.simulation.settings import BoardSettings
from fademon_edge.board.registers import RATE_HZ
from fademon_protocol.errors import InputError

if TYPE_CHECKING:
    from fademon.simulation.reported import ReportedBoard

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
        self._receivers = {
            n: SimulatedReceiver(
                settings, RATE_HZ, settings.seed + n - 1, settings.noise_rms, MEAN_LEVEL
            )
            for n in (1, 2)
        }
        if not math.isfinite(settings.dark_v):
            raise InputError(f"the dark level is {settings.dark_v}: give a finite number of volts")
        others = (settings.report, settings.replay, settings.sine_hz)
        has_pump = others == (None, None, None) and not settings.ramp
        if not has_pump and (settings.pump_start_s, settings.bubbles_per_s) != (None, None):
            raise InputError(
                "a sine, a ramp or a recording has no pump: leave out --pump-start and --bubbles"
            )
        self.blocked = False
        self._settings = settings
        self._front_ends = {n: front_end(settings, n) for n in (1, 2)}
        self._light: dict[int, Signal]
        self.reported: ReportedBoard | None = None
        # SciPy, pydantic and the file readers are slow to import, so each loads only when needed.
        if settings.report is not None:
            from fademon.simulation import reported

            self.reported = board = reported.ReportedBoard(settings.report)
            self._front_ends = {n: board.front_end(n) for n in (1, 2)}
            self._light = {
                n: partial(_scaled, 1 / settings.full_scale_v, partial(board.volts, n))
                for n in (1, 2)
            }
        elif settings.replay is not None:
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

        settings = self._settings
        channels = {
            n: Channel(name, RATE_HZ, settings.seed + n - 1, impairments=settings) for n in (1, 2)
        }
        self._light = {
            n: partial(_scaled, MEAN_LEVEL, each.clean_at) for n, each in channels.items()
        }

    def volts(self, number: int, position: int, count: int) -> Samples:
        """`count` samples of input `number` from `position` on, in volts, impairments included."""
        settings = self._settings
        level = (
            np.zeros(count, np.float32) if self.blocked else self._light[number](position, count)
        )
        self._receivers[number].receive(level, position)
        level *= settings.full_scale_v
        level += settings.dark_v
        return level

    def codes(self, number: int, position: int, count: int) -> Samples:
        """The ADC's codes for the same stretch as `volts` gives."""
        return self._front_ends[number].codes(self.volts(number, position, count))


def _scaled(factor: float, signal: Signal, position: int, count: int) -> Samples:
    return signal(position, count) * np.float32(factor)


def _sine(frequency_hz: float, position: int, count: int) -> Samples:
    return np.asarray(MEAN_LEVEL * (1 + SINE_DEPTH * sine(frequency_hz / RATE_HZ, position, count)))


def _ramp(peak: float, position: int, count: int) -> Samples:
    period = np.linspace(-peak, peak, RAMP_PERIOD, dtype=np.float32)
    return np.resize(np.roll(period, -(position % RAMP_PERIOD)), count)
