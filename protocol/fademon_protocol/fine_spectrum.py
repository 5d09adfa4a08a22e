"""A spectrum with bins narrow enough to set a steady tone apart from fading."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fademon_protocol.grid import Counts, Floats

FRAME_SAMPLES = 1024
BIN_COUNT = FRAME_SAMPLES // 2 + 1
_LOWEST_DB, _HIGHEST_DB = -180, 75  # against 1 V^2; in steps of 1 dB, a frame takes a byte a bin
# The powers in V^2 at which one step gives way to the next.
STEP_EDGES: Floats = 10 ** (np.arange(_LOWEST_DB + 0.5, _HIGHEST_DB) / 10)


@dataclass(frozen=True, eq=False)
class FineSpectrum:
    """The periodograms of Hann-windowed frames, summed as logarithms.

    So every frame weighs the same. In a plain sum one violent burst would outweigh the rest, and
    its chance peaks would pass for tones.
    """

    stride: int  # counted samples for each of a frame's
    frames: int
    step_sum: Counts  # of each bin's power, in whole decibels above the lowest

    @property
    def power_db(self) -> Floats:
        """The geometric mean of each bin's power, in dB against 1 V^2."""
        return self.step_sum / self.frames + _LOWEST_DB


def add_fine_spectra(some: Sequence[FineSpectrum | None]) -> FineSpectrum | None:
    """The sum of those that there are, and that are like the last."""
    spectra = [each for each in some if each]
    if len(spectra) < 2:
        return spectra[0] if spectra else None
    alike = [each for each in spectra if each.stride == spectra[-1].stride]
    step_sum = np.sum([each.step_sum for each in alike], axis=0)
    return FineSpectrum(alike[-1].stride, sum(each.frames for each in alike), step_sum)
