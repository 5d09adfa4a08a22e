"""The level, crossing and run counters, run in C with the GIL released."""

from __future__ import annotations

from typing import Any

import numpy as np

from fademon_edge.kernels._native import ffi, lib
from fademon_edge.kernels.paths import chosen_path, owned
from fademon_protocol.grid import LEVEL_COUNT, LOWEST_LEVEL, Counts, Samples
from fademon_protocol.run_table import RunTable
from fademon_protocol.tally import Counted, LevelCounts, Position, Settings

MAX_SEGMENT_SAMPLES = 2**31  # the C counts in 32 bits; longer stretches are merged tallies


class Counter:
    """Counts levels, crossings and runs in one unbroken segment of samples at a time."""

    def __init__(self, settings: Settings) -> None:
        levels = settings.run_levels
        edges = settings.duration_edges[settings.duration_edges <= MAX_SEGMENT_SAMPLES]
        self._run_level_count = len(levels)
        self._watched = np.searchsorted(levels, settings.watch_levels)
        self._counter = owned(
            lib.fade_counter_new(
                chosen_path(),
                LOWEST_LEVEL,
                LEVEL_COUNT,
                ffi.from_buffer("float[]", levels.astype(np.float32)),
                len(levels),
                ffi.from_buffer("uint32_t[]", edges.astype(np.uint32)),
                len(edges),
            ),
            lib.fade_counter_free,
        )
        self.samples = 0

    def feed(self, samples: Samples) -> None:
        """Counts the segment's next samples, which are float32 volts above dark."""
        if samples.dtype != np.float32:
            raise TypeError(f"the counter takes float32, not {samples.dtype}")
        if lib.fade_counter_feed(self._counter, ffi.from_buffer("float[]", samples), len(samples)):
            raise OverflowError("take the counts before a segment passes 2^31 samples")
        self.samples += len(samples)

    def take(self, end: Position) -> Counted | None:
        """The counts of the segment that ends before `end`. Starts a new segment."""
        if not self.samples:
            return None
        counts = lib.fade_counter_read(self._counter)
        run_levels, cells = self._run_level_count, counts.cell_count
        counted = Counted(
            start=Position(end.stream, end.sample - self.samples),
            end=end,
            first=counts.first,
            minimum=counts.minimum,
            maximum=counts.maximum,
            total=counts.total,
            total_squares=counts.total_squares,
            total_step_squares=counts.total_step_squares,
            segment_lengths=np.array([self.samples], dtype=np.int64),
            segment_lasts=np.array([counts.last]),
            levels=LevelCounts(
                counts.first_bin,
                _copy(counts.histogram, counts.bin_count, np.uint32),
                _copy(counts.pair_maxima, counts.bin_count, np.uint32),
                _copy(counts.faded, run_levels)[self._watched],
                _copy(counts.crossings, run_levels)[self._watched],
            ),
            runs=RunTable(
                _copy(counts.cell_keys, cells),
                _copy(counts.cell_counts, cells),
                _copy(counts.cell_lengths, cells),
            ),
            head_runs=_copy(counts.head_runs, run_levels),
            tail_runs=_copy(counts.tail_runs, run_levels),
        )
        lib.fade_counter_clear(self._counter)
        self.samples = 0
        return counted


def _copy(pointer: Any, count: int, stored_as: type[np.integer[Any]] = np.int64) -> Counts:
    stored = ffi.buffer(pointer, count * np.dtype(stored_as).itemsize)
    return np.frombuffer(stored, dtype=stored_as).astype(np.int64)
