"""Samples the spectrum of the signal ahead of the last filter stage."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from fademon_edge.pipeline.filter_design import FilterDesign, fir_gain, sinc_gain
from fademon_protocol.grid import Floats, Samples, band_edges
from fademon_protocol.tally import Spectrum

FRAMES_AT_ONCE = 4  # NumPy transforms that many side by side, in less time than two singly
_ALIASES = 8  # on each side; further ones hold under a millionth of the noise


class Periodogram:
    """Sums the spectra of one frame in every `period` samples, at fixed places in the stream."""

    def __init__(self, design: FilterDesign, frame_samples: int, period: int) -> None:
        self._period = period
        edges = band_edges(frame_samples)
        self._band_starts = edges[:-1].astype(np.intp)
        self._waiting = np.zeros((FRAMES_AT_ONCE, frame_samples), dtype=np.float32)
        self._whole = self._filled = 0  # frames waiting, and samples of the next
        self._frames = 0
        self._power = np.zeros(frame_samples // 2 + 1)
        window = np.hanning(frame_samples + 1)[:-1]
        self._window = window.astype(np.float32)
        self._to_density = np.full(
            len(self._power), 2 * frame_samples**2 / np.sum(window**2) / design.rate_hz
        )
        self._to_density[[0, -1]] /= 2  # these two bins have no mirror image
        self._band_widths = np.diff(edges).astype(np.float64)
        self._filter_gain, self._noise_shape = _responses(design, frame_samples)

    def restart(self) -> None:
        """Drops the frame in progress, as after a gap."""
        self._filled = 0

    def feed(self, samples: Samples, position: int) -> None:
        """Takes samples from ahead of the last filter stage. The first is at `position`."""
        size = self._waiting.shape[1]
        done = 0
        while True:
            if not self._filled:
                done += -(position + done) % self._period
            piece = samples[done : done + size - self._filled]
            self._waiting[self._whole, self._filled : self._filled + len(piece)] = piece
            self._filled += len(piece)
            done += len(piece)
            if self._filled < size:
                return
            self._whole, self._filled = self._whole + 1, 0
            if self._whole == len(self._waiting):
                self._transform()

    def take(self) -> Spectrum | None:
        """The spectrum of the frames completed since the last call; None if there are none."""
        if self._whole:
            self._transform()
        if not self._frames:
            return None
        density_sum = np.add.reduceat(self._power * self._to_density, self._band_starts)
        density_sum = _as_sent(density_sum / self._band_widths)
        frames, self._frames = self._frames, 0
        self._power[:] = 0
        return Spectrum(
            len(self._window), frames, density_sum, self._filter_gain, self._noise_shape
        )

    def _transform(self) -> None:
        frames = self._waiting[: self._whole]
        frames -= frames.sum(axis=1, keepdims=True) / frames.shape[1]
        frames *= self._window
        # With the default norm, NumPy would leave float32 and take several times as long.
        parts = np.fft.rfft(frames, norm="forward")
        parts = parts.view(parts.real.dtype)
        squares = np.einsum("ij,ij->j", parts, parts)
        self._power += squares[::2] + squares[1::2]
        if self._filled:
            self._waiting[0] = self._waiting[self._whole]
        self._frames, self._whole = self._frames + self._whole, 0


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
