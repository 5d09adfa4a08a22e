"""One filter stage, run in C with the GIL released."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fademon_edge.kernels._native import ffi, lib
from fademon_edge.kernels.paths import chosen_path, owned
from fademon_protocol.grid import Floats, Samples

_INT16 = np.iinfo(np.int16)


class Filtered(NamedTuple):
    """The outputs of both filter stages, in volts above dark, and how many inputs clipped.

    Both arrays end at the same position; after a gap `volts` starts later.
    """

    wideband: Samples  # ahead of the last stage
    volts: Samples
    clipped: int


class FirStage:
    """Filters with unit gain, keeps one output in `ratio`, then gives (output - offset) * scale.

    With a ratio of 1 the taps must be symmetric and odd in number.
    """

    def __init__(
        self,
        taps: Floats,
        ratio: int = 1,
        *,
        int16_input: bool = False,
        offset: float = 0.0,
        scale: float = 1.0,
        clip_limits: tuple[float, float] | None = None,
    ) -> None:
        gain = float(taps.sum())
        # Whole taps sum exactly in int32, which is also the fastest way.
        self._sums_integers = bool(
            int16_input and np.all(taps == np.round(taps)) and np.abs(taps).sum() <= _INT16.max * 2
        ) and bool(taps.max() <= _INT16.max)
        if not self._sums_integers:
            taps, gain = taps / gain, 1.0
        self._ratio = ratio
        self._filter = owned(
            lib.fade_filter_new(
                chosen_path(),
                ffi.from_buffer("float[]", taps.astype(np.float32)),
                len(taps),
                ratio,
                self._sums_integers,
                offset * gain,
                scale / gain,
            ),
            lib.fade_filter_free,
        )
        self._slow_clip_limits = clip_limits  # those that the C cannot watch
        if clip_limits and self._sums_integers:
            low, high = math.floor(clip_limits[0]), math.ceil(clip_limits[1])
            if _INT16.min <= low < high <= _INT16.max:
                lib.fade_filter_watch_clipping(self._filter, low, high)
                self._slow_clip_limits = None

    def reset(self) -> None:
        """Forgets the past input, as after a gap."""
        lib.fade_filter_reset(self._filter)

    def feed_into(self, last: FirStage, samples: NDArray[Any]) -> Filtered:
        """What these samples complete in this stage, and then in `last`, whose ratio is 1."""
        between, out = np.empty((2, len(samples) // self._ratio + 1), dtype=np.float32)
        kind = np.int16 if self._sums_integers else np.float32
        stored = samples.astype(kind, order="C", casting="same_kind", copy=False)
        fed = lib.fade_filters_feed(
            self._filter,
            last._filter,
            ffi.from_buffer(stored),
            len(stored),
            ffi.from_buffer("float[]", between),
            ffi.from_buffer("float[]", out),
        )
        clipped = fed.clipped + count_clipped(samples, self._slow_clip_limits)
        return Filtered(between[: fed.between], out[: fed.outputs], clipped)


def count_clipped(samples: NDArray[Any], limits: tuple[float, float] | None) -> int:
    """How many samples lie at or past either limit; 0 if no limits are known."""
    if limits is None:
        return 0
    return int(np.count_nonzero((samples <= limits[0]) | (samples >= limits[1])))
