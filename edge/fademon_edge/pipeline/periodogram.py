"""Samples a Tally's two spectra from the stream."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from fademon_edge.kernels.periodogram import FrameSummer
from fademon_edge.pipeline.filter_design import FilterDesign, fir_gain, sinc_gain
from fademon_protocol.fine_spectrum import BIN_COUNT, STEP_EDGES, FineSpectrum
from fademon_protocol.grid import Floats, band_edges
from fademon_protocol.tally import Spectrum

_ALIASES = 8  # on each side; further ones hold under a millionth of the noise
_LEAST_FINE_RATE_HZ = 780  # so mains ripple and its next two harmonics do not fold


class Periodogram(FrameSummer):
    """Sums the spectra of one frame in every `period` samples, ahead of the last filter stage."""

    def __init__(self, design: FilterDesign, frame_samples: int, period: int) -> None:
        edges = band_edges(frame_samples)
        widths = np.diff(edges)
        to_density = frame_samples / design.rate_hz / np.repeat(widths, widths.astype(np.intp))
        to_density[[0, -1]] /= 2  # these two bins have no mirror image
        super().__init__(to_density, edges, period)
        self._frame_samples = frame_samples
        self._responses = _responses(design, frame_samples)

    def take(self) -> Spectrum | None:
        """The spectrum of the frames completed since the last call; None if there are none."""
        frames, density_sum = self.take_sums()
        if not frames:
            return None
        return Spectrum(self._frame_samples, frames, _as_sent(density_sum), *self._responses)


class FinePeriodogram(FrameSummer):
    """Picks counted samples at about 800 a second, and transforms each whole frame of them.

    What is faster folds. That raises the noise, but leaves a tone a tone.
    """

    def __init__(self, rate_hz: float) -> None:
        self._stride = max(1, int(rate_hz / _LEAST_FINE_RATE_HZ))
        each_bin = np.arange(BIN_COUNT + 1, dtype=np.int64)
        super().__init__(np.ones(BIN_COUNT), each_bin, self._stride, self._stride, STEP_EDGES)

    def take(self) -> FineSpectrum | None:
        """The spectrum of the frames completed since the last call; None if there are none."""
        frames, step_sum = self.take_sums()
        return FineSpectrum(self._stride, frames, step_sum.astype(np.int64)) if frames else None


@lru_cache(maxsize=4)  # every section of a file asks for the same
def _responses(design: FilterDesign, frame_samples: int) -> tuple[Floats, Floats]:
    """By band: the last stage's power gain, and white noise's shape after the first."""
    edges = band_edges(frame_samples)
    centres = (edges[:-1] + edges[1:] - 1) / 2 / frame_samples
    # Five points a band: the gain falls steeply across those at the cutoff.
    spread = np.outer(np.linspace(-0.4, 0.4, 5), np.diff(edges) - 1) / frame_samples
    gains = [fir_gain(design.taps, centres + offsets) ** 2 for offsets in spread]
    ratio = design.decimation
    aliases = range(-min(ratio // 2, _ALIASES), min((ratio - 1) // 2, _ALIASES) + 1)
    folded = [sinc_gain(centres + alias, design.order, ratio) ** 2 for alias in aliases]
    return _as_sent(np.mean(gains, axis=0)), _as_sent(np.sum(folded, axis=0))


def _as_sent(values: Floats) -> Floats:
    """Rounded to float32, which halves their size on the wire."""
    return values.astype(np.float32).astype(np.float64)
