"""Finds breaks in a sine from an outside generator.

The board's own generator would not do: it can share a fault of the FPGA's clock, and so hide it.

Any sine obeys x[n - L] + x[n + L] = c x[n] + d, whatever its phase and amplitude. With L near a
quarter period, a lost, repeated or stale sample breaks that by far more than the noise does.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fademon_edge.checks import Check

_FIT_SAMPLES = 2**14
_LEAST_PERIODS = 8  # within those
_DEVIATIONS = 8.0  # Gaussian noise passes this once in 10^15 samples
_LEAST_SCATTER_COUNTS = 0.5  # rounding
_MOST_HIDDEN_S = 1.6e-6  # a word of the ring, which is the least that the FPGA can drop
_REMEDY = "feed a 23.7 kHz sine, at half of full scale, from an outside generator"


class ToneWatch:
    """Looks for breaks in the sine on one input. Gaps that the driver reported are not breaks."""

    def __init__(self, rate_hz: float) -> None:
        self.breaks: list[int] = []  # positions
        self._rate_hz = rate_hz
        self._tail = np.empty(0, np.float32)
        self._position = self._examined = 0
        self._lag = 0  # until the tone has been fitted
        self._is_tone = True

    def feed(self, samples: NDArray[Any], position: int) -> None:
        """Examines the next samples, in counts. The first is at `position`."""
        earlier = self._tail if position == self._position else self._tail[:0]
        self._position = position + len(samples)
        self._tail = values = np.concatenate([earlier, samples.astype(np.float32)])
        if not self._lag and len(values) >= _FIT_SAMPLES:
            self._fit(values[:_FIT_SAMPLES].astype(np.float64))
        if not self._lag or len(values) <= 2 * self._lag:
            return
        middle, outer = self._terms(values)
        self._tail = values[-2 * self._lag :]
        if not self._is_tone:
            return
        self._examined += len(middle)
        first = self._position - len(values) + self._lag
        off = np.flatnonzero(np.abs(outer - self._factor * middle - self._offset) > self._limit)
        for index in off[np.diff(off, prepend=-len(values) - 4 * self._lag) > 4 * self._lag]:
            if not self.breaks or first + int(index) - self.breaks[-1] > 4 * self._lag:
                self.breaks.append(first + int(index))

    def check(self, name: str) -> Check:
        """The verdict on all that was fed, for the link of that name."""
        if not self._examined:
            return Check("continuity", f"{name} has no clean tone", "FAIL", _REMEDY)
        finding = (
            f"{name}: {len(self.breaks)} breaks in {self._examined / self._rate_hz:.1f} s of "
            f"{self._tone_hz:.0f} Hz; a slip of {1e6 * self._hidden_s:.2g} us would show"
        )
        if self.breaks:
            finding += f"; the first are at samples {', '.join(map(str, self.breaks[:5]))}"
        remedy = "if the generator and the cable are sound, the ring is not continuous: report this"
        return Check("continuity", finding).unless(not self.breaks, "FAIL", remedy)

    def _terms(self, values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        lag = self._lag
        return values[lag:-lag], values[: -2 * lag] + values[2 * lag :]

    def _fit(self, values: NDArray[np.float64]) -> None:
        spectrum = np.abs(np.fft.rfft((values - values.mean()) * np.hanning(len(values))))
        periods = max(int(spectrum.argmax()), 1)
        self._lag = max(1, round(len(values) / periods / 4))
        middle, outer = self._terms(values)
        design = np.stack([middle, np.ones_like(middle)], axis=1)
        kept = np.ones(len(middle), bool)
        for _ in range(2):  # the second time without any break that fell among these samples
            fit = np.linalg.lstsq(design[kept], outer[kept], rcond=None)[0]
            residual = np.abs(outer - design @ fit)
            scatter = max(float(np.median(residual)) / 0.6745, _LEAST_SCATTER_COUNTS)
            kept = residual < 5 * scatter
        self._factor, self._offset = map(float, fit)
        self._limit = _DEVIATIONS * scatter
        turn = math.acos(min(max(self._factor / 2, -1), 1)) / self._lag  # radians a sample
        self._tone_hz = turn * self._rate_hz / (2 * math.pi)
        steepest = math.sqrt(2) * float(values.std()) * turn * self._rate_hz  # counts a second
        self._hidden_s = 1.5 * self._limit / steepest if steepest else math.inf
        enough_s = max(_MOST_HIDDEN_S, 1 / self._rate_hz)
        self._is_tone = periods >= _LEAST_PERIODS and self._hidden_s <= enough_s
