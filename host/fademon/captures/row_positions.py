"""Where each stored row falls in time, counted in sample periods."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Indices = NDArray[np.int64]


@dataclass(frozen=True)
class RowPositions:
    """Where each stored row falls in time, counted in sample periods.

    In each unbroken stretch, `lengths[i]` rows from `rows[i]` lie at the positions from
    `positions[i]`. Positions between stretches are gaps. Rows between them are filler that stands
    for lost samples.
    """

    rows: Indices
    positions: Indices
    lengths: Indices
    stored: int  # rows, filler included
    span: int  # positions, gaps included

    @classmethod
    def unbroken(cls, stored: int) -> RowPositions:
        """The positions of `stored` rows with no gap."""
        return cls.with_jumps(stored, [], [])

    @classmethod
    def with_jumps(cls, stored: int, before_rows: ArrayLike, skipped: ArrayLike) -> RowPositions:
        """`stored` rows, with `skipped[i]` samples absent just before row `before_rows[i]`."""
        rows = np.append(0, np.asarray(before_rows, np.int64))
        shifts = np.append(0, np.cumsum(np.asarray(skipped, np.int64)))
        lengths = np.diff(rows, append=stored)
        kept = lengths > 0
        span = stored + int(shifts[-1])
        return cls(rows[kept], (rows + shifts)[kept], lengths[kept], stored, span)

    def without(self, starts: Indices, stops: Indices) -> RowPositions:
        """The same, with the rows from each start up to its stop turned into filler."""
        edges = np.unique(np.concatenate([self.rows, starts, stops, [self.stored]]))
        rows = edges[:-1]
        kept = np.searchsorted(starts, rows, "right") == np.searchsorted(stops, rows, "right")
        run = np.searchsorted(self.rows, rows, "right") - 1
        positions = rows + (self.positions - self.rows)[run]
        return RowPositions(
            rows[kept], positions[kept], np.diff(edges)[kept], self.stored, self.span
        )

    def between(self, start: int, stop: int) -> RowPositions:
        """The positions from `start` up to `stop`, counted from `start`."""
        first = np.maximum(self.positions, start)
        lengths = np.minimum(self.positions + self.lengths, stop) - first
        kept = lengths > 0
        rows = self.rows + first - self.positions
        has_filler = self.stored == self.span
        stored = stop - start if has_filler else int(lengths[kept].sum())
        return RowPositions(rows[kept], first[kept] - start, lengths[kept], stored, stop - start)
