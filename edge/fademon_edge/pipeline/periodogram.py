"""Samples the spectrum of the signal ahead of the last filter stage."""

from __future__ import annotations

import numpy as np

from fademon_edge.pipeline.design import FilterDesign, fir_gain, sinc_gain
from fademon_protocol.grid import Floats, Samples, band_edges
from fademon_protocol.spectrum import Spectrum

_ALIASES = 8  # on each side; further ones hold under a millionth of the noise


class Periodogram:
    """Takes one frame in every `period` samples, at fixed positions in the stream."""

    def __init__(self, design: FilterDesign, frame_samples: int, period: int) -> None:
        self._period = period
        self._edges = band_edges(frame_samples)
        self._frame = np.empty(frame_samples, dtype=np.float32)
        self._filled = 0
        self._frames = 0
        self._power = np.zeros(frame_samples // 2 + 1)
        window = np.hanning(frame_samples + 1)[:-1]
        self._window = window.astype(np.float32)
        self._to_density = np.full(len(self._power), 2 / (design.rate_hz * np.sum(window**2)))
        self._to_density[[0, -1]] /= 2  # these two bins have no mirror image

        frequency = np.arange(len(self._power), dtype=np.float64) / frame_samples
        centres = self._pool(frequency)
        # Five points a band: the gain falls steeply across those at the cutoff.
        spread = np.outer(np.linspace(-0.4, 0.4, 5), np.diff(self._edges) - 1) / frame_samples
        gains = [fir_gain(design.taps, centres + offsets) ** 2 for offsets in spread]
        self._filter_gain = _as_sent(np.mean(gains, axis=0))
        ratio = design.decimation
        aliases = range(-min(ratio // 2, _ALIASES), min((ratio - 1) // 2, _ALIASES) + 1)
        folded = [sinc_gain(centres + alias, design.order, ratio) ** 2 for alias in aliases]
        self._noise_shape = _as_sent(np.sum(folded, axis=0))

    def restart(self) -> None:
        self._filled = 0

    def feed(self, samples: Samples, position: int) -> None:
        """`position` is that of the first sample."""
        size = len(self._frame)
        done = 0
        while True:
            if not self._filled:
                done += -(position + done) % self._period
            piece = samples[done : done + size - self._filled]
            self._frame[self._filled : self._filled + len(piece)] = piece
            self._filled += len(piece)
            done += len(piece)
            if self._filled < size:
                return
            transform = np.fft.rfft((self._frame - self._frame.mean()) * self._window)
            self._power += np.abs(transform) ** 2
            self._frames += 1
            self._filled = 0

    def take(self) -> Spectrum | None:
        """The frames completed since the last call."""
        if not self._frames:
            return None
        density_sum = _as_sent(self._pool(self._power * self._to_density))
        frames, self._frames = self._frames, 0
        self._power[:] = 0
        return Spectrum(len(self._frame), frames, density_sum, self._filter_gain, self._noise_shape)

    def _pool(self, per_bin: Floats) -> Floats:
        starts = self._edges[:-1].astype(np.intp)
        return np.asarray(np.add.reduceat(per_bin, starts) / np.diff(self._edges))


def _as_sent(values: Floats) -> Floats:
    """Rounded to float32, which halves their size on the wire."""
    return values.astype(np.float32).astype(np.float64)
