"""The ladder's filters and counters, run in C with the GIL released."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fademon_edge.kernels._native import ffi, lib
from fademon_edge.kernels.paths import chosen_path, owned
from fademon_protocol.grid import LADDER_LEVEL_SHIFT, LADDER_LEVELS, LOWEST_LEVEL, Floats, Samples
from fademon_protocol.ladder import Ladder


class RungFilter(NamedTuple):
    """How one rung is made from the rung above: keep one sample in `stride`, then filter."""

    stride: int
    taps: Floats  # symmetric, odd in number, and with a sum of 1


class LadderCounter:
    """Counts levels and crossings at each of several octaves below the counted signal."""

    def __init__(self, rungs: Sequence[RungFilter]) -> None:
        self._ladder = owned(
            lib.fade_ladder_new(
                chosen_path(), LOWEST_LEVEL, len(LADDER_LEVELS), LADDER_LEVEL_SHIFT
            ),
            lib.fade_ladder_free,
        )
        for stride, taps in rungs:
            narrow = ffi.from_buffer("float[]", taps.astype(np.float32))
            if lib.fade_ladder_add_rung(self._ladder, narrow, len(taps), stride):
                raise MemoryError("there is no room for another rung of the ladder")
        self._decimations = tuple(itertools.accumulate((r.stride for r in rungs), operator.mul))
        self._counts = np.empty((2, len(rungs), len(LADDER_LEVELS) + 1), dtype=np.int64)
        self._pointers = [ffi.from_buffer("int64_t[]", table) for table in self._counts]

    def feed(self, samples: Samples, position: int) -> None:
        """Takes the next counted samples, as float32. The first has the number `position`."""
        lib.fade_ladder_feed(
            self._ladder, ffi.from_buffer("float[]", samples), len(samples), position
        )

    def restart(self) -> None:
        """Forgets the past samples, as after a gap. The counts stay."""
        lib.fade_ladder_restart(self._ladder)

    def take(self) -> Ladder:
        """The counts since the last call."""
        occupied = lib.fade_ladder_take(self._ladder, *self._pointers)
        counts = self._counts[:, :, occupied.first : occupied.end].copy()
        return Ladder(self._decimations, occupied.first, counts[0], counts[1])
