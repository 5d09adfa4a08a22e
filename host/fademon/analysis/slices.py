"""A few counts for each of several consecutive stretches of a record."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from fademon_protocol.grid import Counts, Floats, level_bins
from fademon_protocol.level_curves import crossing_steps
from fademon_protocol.tally import Counted, Settings


@dataclass(frozen=True, eq=False)
class Slices:
    """One row a stretch, in order of time. Columns are the settings' run levels."""

    times_s: Floats  # the middle of each stretch's first block, on its stream's clock
    samples: Counts
    totals: Floats
    faded: Counts
    crossings: Counts

    @staticmethod
    def of(parts: Sequence[Counted], times_s: Sequence[float], settings: Settings) -> Slices:
        """A row for each part. Crossings from one part into the next are not in it."""
        bins = level_bins(settings.run_levels)
        watched = np.searchsorted(settings.run_levels, settings.watch_levels)
        faded, crossings = np.zeros((2, len(parts), len(bins)), dtype=np.int64)
        for row, part in enumerate(parts):
            levels = part.levels
            lowest = np.searchsorted(bins, levels.first_bin)
            place = bins[lowest:] - levels.first_bin
            faded[row, lowest:] = levels.samples.cumsum().take(place, mode="clip")
            crossings[row, lowest:] = crossing_steps(part).cumsum().take(place, mode="clip")
            faded[row, watched] = levels.watch_faded
            crossings[row, watched] = levels.watch_crossings
        return Slices(
            np.array(times_s, dtype=np.float64),
            np.array([part.samples for part in parts], dtype=np.int64),
            np.array([part.total for part in parts], dtype=np.float64),
            faded,
            crossings,
        )

    @staticmethod
    def chained(parts: Sequence[Slices]) -> Slices:
        """All the rows, in new arrays."""
        columns = ([getattr(part, field.name) for part in parts] for field in fields(Slices))
        return Slices(*map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, rows: slice | list[int]) -> Slices:
        return Slices(*(getattr(self, field.name)[rows].copy() for field in fields(self)))

    def group_starts(self, width_s: float) -> Counts:
        """The first row in each aligned stretch of that width."""
        return np.flatnonzero(np.diff(self.times_s // width_s, prepend=np.nan))

    def pooled(self, width_s: float) -> Slices:
        starts = self.group_starts(width_s)
        counts = (self.samples, self.totals, self.faded, self.crossings)
        return Slices(self.times_s[starts], *(np.add.reduceat(each, starts) for each in counts))
