"""Good and faded runs, binned by length, at each run level."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fademon_protocol.grid import Counts

# A run's kind is GOOD or FADED, plus CENSORED if a gap or an end of the record cut it short.
GOOD, FADED, CENSORED = 0, 1, 2
KINDS = 4
BINS_PER_KIND = 512  # key = (run level * KINDS + kind) * BINS_PER_KIND + length bin


@dataclass(frozen=True, eq=False)
class RunTable:
    """The occupied cells of a table by run level, kind and length bin."""

    keys: Counts  # rising, except in the tables that `of_runs` makes
    counts: Counts
    lengths: Counts  # summed, in samples

    @staticmethod
    def of_runs(
        levels: NDArray[np.intp], kinds: Counts, lengths: Counts, edges: Counts
    ) -> RunTable:
        """A table with one cell for each run, in no order: input for `add_run_tables`."""
        bins = np.searchsorted(edges, lengths, side="right") - 1
        keys = (levels.astype(np.int64) * KINDS + kinds) * BINS_PER_KIND + bins
        return RunTable(keys, np.ones_like(lengths), lengths)

    def row(self, level: int, kind: int, bins: int) -> tuple[Counts, Counts]:
        """For one run level and kind, the counts and summed lengths in each of `bins` bins."""
        first_key = (level * KINDS + kind) * BINS_PER_KIND
        cells = slice(*np.searchsorted(self.keys, [first_key, first_key + BINS_PER_KIND]))
        counts, lengths = np.zeros((2, bins), dtype=np.int64)
        occupied = self.keys[cells] - first_key
        counts[occupied] = self.counts[cells]
        lengths[occupied] = self.lengths[cells]
        return counts, lengths


def add_run_tables(tables: Sequence[RunTable]) -> RunTable:
    """The sum of these tables, with each cell once and in order."""
    keys = np.concatenate([table.keys for table in tables])
    if not keys.size:
        return tables[0]
    order = np.argsort(keys, kind="stable")  # a merge sort, quick on sorted pieces
    keys = keys[order]
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    counts = np.concatenate([table.counts for table in tables])[order]
    lengths = np.concatenate([table.lengths for table in tables])[order]
    return RunTable(keys[starts], np.add.reduceat(counts, starts), np.add.reduceat(lengths, starts))
