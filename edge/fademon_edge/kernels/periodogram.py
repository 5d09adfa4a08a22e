"""Sums the power spectra of frames of a stream, in C with the GIL released."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from fademon_edge.kernels._native import ffi, lib
from fademon_edge.kernels.paths import chosen_path
from fademon_protocol.grid import Counts, Floats, Samples


class FrameSummer:
    """Takes frames, each less its own mean and under a Hann window, and sums their power by band.

    A frame starts at a multiple of `period`, and takes one sample in `stride`. Its power is such
    that a sine's bins sum to its mean square, and is then multiplied by `bin_weights`. With
    `step_edges`, what is summed is how many of those a band's power exceeds.
    """

    def __init__(
        self,
        bin_weights: Floats,
        band_edges: Counts,
        period: int,
        stride: int = 1,
        step_edges: Floats | None = None,
    ) -> None:
        size = 2 * (len(bin_weights) - 1)
        if size < 2 or size & (size - 1):
            raise ValueError(f"a frame has {size} samples, which is not a power of two")
        if step_edges is not None and len(step_edges) != lib.FADE_STEP_EDGES:
            raise ValueError(f"there must be {lib.FADE_STEP_EDGES} edges, not {len(step_edges)}")
        self._path = chosen_path()
        self._sums = np.zeros(len(band_edges) - 1)
        window, turns = _window_and_turns(size)
        self._pointers = {  # the structure does not keep its arrays alive
            "window": ffi.from_buffer("float[]", window),
            "turns": ffi.from_buffer("float[]", turns),
            "bin_weights": ffi.from_buffer("float[]", bin_weights.astype(np.float32)),
            "band_edges": ffi.from_buffer("uint32_t[]", band_edges.astype(np.uint32)),
            "frame": ffi.new("float[]", 2 * size),
            "sums": ffi.from_buffer("double[]", self._sums),
        }
        if step_edges is not None:
            self._pointers["step_edges"] = ffi.from_buffer("float[]", step_edges.astype(np.float32))
        sizes = {"frame_samples": size, "band_count": len(self._sums)}
        self._state = ffi.new(
            "struct fade_periodogram *",
            {**sizes, "period": period, "stride": stride, **self._pointers},
        )

    def feed(self, samples: Samples, position: int) -> None:
        """Takes the next samples, as float32. The first has the number `position`."""
        stored = ffi.from_buffer("float[]", samples)
        lib.fade_periodogram_feed(self._path, self._state, stored, len(samples), position)

    def restart(self) -> None:
        """Drops the frame in progress, as after a gap."""
        self._state.filled = 0

    def take_sums(self) -> tuple[int, Floats]:
        """The number of frames completed since the last call, and their sum in each band."""
        frames, self._state.frames = self._state.frames, 0
        sums = self._sums.copy()
        self._sums.fill(0)
        return frames, sums


@lru_cache(maxsize=8)  # every section of a file asks for the same
def _window_and_turns(size: int) -> tuple[Samples, Samples]:
    window = np.hanning(size + 1)[:-1]
    angles = 2 * np.pi * np.arange(size // 2) / size
    window *= np.sqrt(2 / size / np.sum(window**2))
    return window.astype(np.float32), np.append(np.cos(angles), np.sin(angles)).astype(np.float32)
