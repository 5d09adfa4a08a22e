"""The signal's spectrum ahead of the last filter stage, with what is needed to read it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fademon_protocol.grid import Counts, Floats, band_edges


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Periodograms of Hann-windowed frames, each less its own mean, pooled into bands.

    Frames sample the stream rather than cover it, so this alone depends on how it was split.
    """

    frame_samples: int
    frames: int
    density_sum: Floats  # one-sided V^2/Hz, averaged over each band and summed over the frames
    filter_gain: Floats  # power gain of the last filter stage, averaged over each band
    noise_shape: Floats  # what white noise at the input looks like here, 1 at 0 Hz

    @property
    def density(self) -> Floats:
        return self.density_sum / self.frames

    @property
    def _edges(self) -> Counts:
        return band_edges(self.frame_samples)

    def centres_hz(self, rate_hz: float) -> Floats:
        centres = (self._edges[:-1] + self._edges[1:] - 1) / 2
        return np.asarray(centres * rate_hz / self.frame_samples, dtype=np.float64)

    def widths_hz(self, rate_hz: float) -> Floats:
        """Density times width, summed over the bands, is the variance within a frame."""
        return np.asarray(np.diff(self._edges) * rate_hz / self.frame_samples, dtype=np.float64)
