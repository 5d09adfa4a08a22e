"""Takes the long frames of a Tally's fine spectrum."""

from __future__ import annotations

import numpy as np

from fademon_protocol.fine_spectrum import (
    FRAME_SAMPLES,
    FineSpectrum,
    add_fine_spectra,
    in_steps,
)
from fademon_protocol.grid import Samples

_LEAST_RATE_HZ = 780  # so mains ripple and its next two harmonics do not fold
_WINDOW = np.hanning(FRAME_SAMPLES + 1)[:-1]
_TO_POWER = 2 * FRAME_SAMPLES / np.sum(_WINDOW**2)  # a sine's bins then sum to its mean square


class FinePeriodogram:
    """Picks counted samples at about 800 a second, and transforms each whole frame of them.

    What is faster folds. That raises the noise, but leaves a tone a tone.
    """

    def __init__(self, rate_hz: float) -> None:
        self._stride = max(1, int(rate_hz / _LEAST_RATE_HZ))
        self._waiting: list[Samples] = []
        self._held = 0
        self._spectra: list[FineSpectrum | None] = []

    def feed(self, samples: Samples, position: int) -> None:
        """Takes counted samples, of which the first is at `position`."""
        self._waiting.append(samples[-position % self._stride :: self._stride].copy())
        self._held += len(self._waiting[-1])
        if self._held < FRAME_SAMPLES:
            return
        count, self._held = divmod(self._held, FRAME_SAMPLES)
        whole, rest = np.split(np.concatenate(self._waiting), [count * FRAME_SAMPLES])
        self._waiting = [rest]
        frames = whole.reshape(count, FRAME_SAMPLES).astype(np.float64)
        parts = np.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * _WINDOW, norm="forward")
        steps = in_steps((parts.real**2 + parts.imag**2) * _TO_POWER)
        self._spectra.append(FineSpectrum(self._stride, count, steps.sum(axis=0)))

    def restart(self) -> None:
        """Drops the frame in progress, as after a gap."""
        self._waiting, self._held = [], 0

    def take(self) -> FineSpectrum | None:
        """The spectrum of the frames completed since the last call; None if there are none."""
        spectra, self._spectra = self._spectra, []
        return add_fine_spectra(spectra)
