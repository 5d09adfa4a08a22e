"""A Tally, with the scatter over time that a plain merge destroys."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np

from fademon_protocol.grid import DEVIATION_BLOCK_S, Counts, Floats, level_bins
from fademon_protocol.level_curves import crossing_steps
from fademon_protocol.merge import merge
from fademon_protocol.tally import Counted, Settings, Tally

MOST_BATCHES = 16  # few and long, so that neighbours are independent even on a bursty channel

# The rows of `Scatter.sums`. With n samples, c crossings and f faded samples in a block, they sum
# 1, n, c and c^2 / n; then, where c > 0, they sum 1, f / c and (f / c)^2.
BLOCKS, SAMPLES, CROSSINGS, CROSSING_SQUARES, FADING_BLOCKS, AFDS, AFD_SQUARES = range(7)
SUM_ROWS = 7


@dataclass(frozen=True, eq=False)
class Slices:
    """A few counts for each of several consecutive stretches of a record.

    There is one row a stretch, in order of time. Columns are the settings' run levels.
    """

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
        """The rows of all these parts, one after another, in new arrays."""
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
        """These counts with the rows summed within each aligned stretch of `width_s` seconds."""
        starts = self.group_starts(width_s)
        counts = (self.samples, self.totals, self.faded, self.crossings)
        return Slices(self.times_s[starts], *(np.add.reduceat(each, starts) for each in counts))


@dataclass(frozen=True, eq=False)
class Scatter:
    """Two views of how counts vary, both of bounded size and at the settings' run levels."""

    block_s: float  # the blocks behind deviations: the whole number of tallies nearest to 2 s
    sums: Floats  # over all those blocks but the first and last
    ends: Slices  # the first and last, which a merge may yet extend
    batch_s: float  # doubles whenever there would be too many batches
    batches: Slices  # the whole record, for confidence intervals

    @property
    def all_sums(self) -> Floats:
        """`sums` with the first and the last block included."""
        return self.sums + _block_sums(self.ends)


@dataclass(frozen=True, eq=False)
class Rollup:
    """A Tally of many blocks, with the scatter between them that deviations and intervals need.

    However the blocks are grouped on the way, merging gives the same Rollup.
    """

    tally: Tally
    scatter: Scatter | None = None  # None when no sample was counted

    @staticmethod
    def of_blocks(blocks: Sequence[tuple[int, Tally]], block_s: float) -> Rollup:
        """The roll-up of one or more (block index, tally), in order, with equal settings."""
        tallies = [tally for _, tally in blocks]
        whole = merge(tallies)
        if not whole.counted:
            return Rollup(whole)
        slices = Slices.of(
            [tally.counted for tally in tallies if tally.counted],
            [(index + 0.5) * block_s for index, tally in blocks if tally.counted],
            whole.settings,
        )
        slices.crossings[1:] += _seam_crossings(tallies)
        long_block_s = block_s * max(1, round(DEVIATION_BLOCK_S / block_s))
        no_sums = np.zeros((SUM_ROWS, len(whole.settings.run_levels)))
        return Rollup(whole, _condensed(Scatter(long_block_s, no_sums, slices, block_s, slices)))


def merge_rollups(rollups: Sequence[Rollup]) -> Rollup:
    """Joins one or more roll-ups into one. Give them in order of time, with equal settings."""
    tallies = [rollup.tally for rollup in rollups]
    whole = merge(tallies)
    parts = [rollup.scatter for rollup in rollups if rollup.scatter]
    if not parts:
        return Rollup(whole)
    seams = _seam_crossings(tallies)

    def chained(pieces: list[Slices]) -> Slices:
        slices = Slices.chained(pieces)
        slices.crossings[np.cumsum([len(piece) for piece in pieces])[:-1]] += seams
        return slices

    loose = Scatter(
        max(part.block_s for part in parts),
        np.sum([part.sums for part in parts], axis=0),
        chained([part.ends for part in parts]),
        max(part.batch_s for part in parts),
        chained([part.batches for part in parts]),
    )
    return Rollup(whole, _condensed(loose))


def _seam_crossings(tallies: Sequence[Tally]) -> Counts:
    """For each tally with samples but the first, the crossings into it from the one before."""
    levels = tallies[0].settings.run_levels
    pairs = pairwise(tally.counted for tally in tallies if tally.counted)
    steps = [(a.last if a.end == b.start else np.inf, b.first) for a, b in pairs]
    before, after = np.reshape(steps, (-1, 2, 1)).swapaxes(0, 1)
    return np.asarray((before <= levels) & (levels < after), dtype=np.int64)


def _condensed(loose: Scatter) -> Scatter:
    """Closes the blocks between the ends, and pools the batches until they are few enough."""
    blocks = loose.ends.pooled(loose.block_s)
    batch_s = loose.batch_s
    while len(loose.batches.group_starts(batch_s)) > MOST_BATCHES:
        batch_s *= 2
    return Scatter(
        loose.block_s,
        loose.sums + _block_sums(blocks[1:-1]),
        blocks[sorted({0, len(blocks) - 1})],
        batch_s,
        loose.batches.pooled(batch_s),
    )


def _block_sums(blocks: Slices) -> Floats:
    crossings = blocks.crossings.astype(np.float64)
    fading = crossings > 0
    afds = np.divide(blocks.faded, crossings, out=np.zeros_like(crossings), where=fading)
    sums = np.empty((SUM_ROWS, crossings.shape[1]))
    sums[BLOCKS] = len(blocks)
    sums[SAMPLES] = blocks.samples.sum()
    sums[CROSSINGS] = crossings.sum(axis=0)
    sums[CROSSING_SQUARES] = (crossings**2 / blocks.samples[:, None]).sum(axis=0)
    sums[FADING_BLOCKS] = fading.sum(axis=0)
    sums[AFDS] = afds.sum(axis=0)
    sums[AFD_SQUARES] = (afds**2).sum(axis=0)
    return sums
