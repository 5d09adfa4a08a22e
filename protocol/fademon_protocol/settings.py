"""How a Tally was counted. Only tallies with equal settings merge."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fademon_protocol.grid import DURATION_EDGES, LEVELS, RUN_LEVEL_STEP, Counts, Floats

MAX_WATCH_LEVELS = 255
MAX_PACKET_LENGTHS = 255
FILTER_SHAPES = ("sharp", "gaussian")


@dataclass(frozen=True)
class Settings:
    input_rate_hz: float
    decimation: int = 1  # input samples for each counted one
    cutoff_hz: float | None = None  # None: the samples were counted unfiltered
    filter_shape: str | None = None
    watch_levels: tuple[float, ...] = ()  # extra levels counted exactly: rising float32 values
    packet_lengths: tuple[int, ...] = ()  # extra run-length edges, in counted samples, rising

    @property
    def rate_hz(self) -> float:
        """The counting rate."""
        return self.input_rate_hz / self.decimation

    @cached_property
    def run_levels(self) -> Floats:
        """Every level at which runs are kept, rising."""
        return np.union1d(LEVELS[::RUN_LEVEL_STEP], np.array(self.watch_levels, dtype=np.float64))

    @cached_property
    def duration_edges(self) -> Counts:
        """The shortest run in each run-length bin, in samples."""
        return np.array(sorted({*DURATION_EDGES, *self.packet_lengths}), dtype=np.int64)
