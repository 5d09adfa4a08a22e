"""The level, crossing and run counters, run in C with the GIL released."""

from __future__ import annotations

import numpy as np

from fademon_edge.kernels._native import ffi, lib
from fademon_edge.kernels.paths import chosen_path, owned
from fademon_protocol.grid import LEVEL_COUNT, LOWEST_LEVEL, Samples
from fademon_protocol.run_table import RunTable
from fademon_protocol.tally import Counted, LevelCounts, Position, Settings

MAX_SEGMENT_SAMPLES = 2**31  # the C counts in 32 bits; longer stretches are merged tallies


class Counter:
    """Counts levels, crossings and runs in one unbroken segment of samples at a time."""

    def __init__(self, settings: Settings) -> None:
        levels = settings.run_levels
        edges = settings.duration_edges[settings.duration_edges <= MAX_SEGMENT_SAMPLES]
        self._by_bin = np.empty((2, LEVEL_COUNT + 1), dtype=np.int64)
        self._by_level = np.empty((4, len(levels)), dtype=np.int64)
        self._by_cell = np.empty((3, 2 * len(levels) * len(edges)), dtype=np.int64)
        tables = self._by_bin, self._by_level, self._by_cell
        self._pointers = [ffi.from_buffer("int64_t[]", table) for table in tables]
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
        counts = lib.fade_counter_take(self._counter, *self._pointers)
        by_bin = self._by_bin[:, counts.first_bin : counts.end_bin].copy()
        by_watch_level = self._by_level[2:].take(self._watched, axis=1)
        by_cell = self._by_cell[:, : counts.cell_count].copy()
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
                counts.first_bin, by_bin[0], by_bin[1], by_watch_level[0], by_watch_level[1]
            ),
            runs=RunTable(by_cell[0], by_cell[1], by_cell[2]),
            head_runs=self._by_level[0].copy(),
            tail_runs=self._by_level[1].copy(),
        )
        self.samples = 0
        return counted
