"""How many samples lie at or below each level, and how often each is crossed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fademon_protocol.grid import Counts


@dataclass(frozen=True, eq=False)
class LevelCounts:
    """Histograms over the grid's bins, from the lowest occupied bin to the highest."""

    first_bin: int
    samples: Counts  # H: of I[n]
    pair_maxima: Counts  # M: of max(I[n], I[n + 1]), within unbroken segments
    watch_faded: Counts  # for each watch level
    watch_crossings: Counts

    @property
    def end_bin(self) -> int:
        return self.first_bin + len(self.samples)


def add_level_counts(parts: Sequence[LevelCounts]) -> LevelCounts:
    """The plain sum, in new arrays; the pairs that span two parts are the caller's to add."""
    first_bin = min(part.first_bin for part in parts)
    width = max(part.end_bin for part in parts) - first_bin
    samples, pair_maxima = np.zeros((2, width), dtype=np.int64)
    watch_faded, watch_crossings = np.zeros((2, len(parts[0].watch_faded)), dtype=np.int64)
    for part in parts:
        occupied = slice(part.first_bin - first_bin, part.end_bin - first_bin)
        samples[occupied] += part.samples
        pair_maxima[occupied] += part.pair_maxima
        watch_faded += part.watch_faded
        watch_crossings += part.watch_crossings
    return LevelCounts(first_bin, samples, pair_maxima, watch_faded, watch_crossings)
