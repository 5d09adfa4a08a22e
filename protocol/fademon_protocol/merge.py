"""Joins tallies exactly, as if their samples had been counted in one go."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fademon_protocol.fine_spectrum import add_fine_spectra
from fademon_protocol.grid import Counts, Floats, level_bins
from fademon_protocol.ladder import add_ladders
from fademon_protocol.run_table import CENSORED, RunTable, add_run_tables
from fademon_protocol.tally import Counted, LevelCounts, Settings, Spectrum, Tally, add_level_counts


def merge(tallies: Sequence[Tally]) -> Tally:
    """Joins one or more tallies into one. Give them in order of time, with equal settings.

    Where one ends at the position at which the next starts, runs join and the pair of samples at
    the seam is counted. Anywhere else there is a gap, and nothing spans it.
    """
    settings = tallies[0].settings
    if any(tally.settings != settings for tally in tallies):
        raise ValueError("tallies counted with different settings cannot be merged")
    parts = [tally.counted for tally in tallies if tally.counted]
    return Tally(
        settings,
        input_samples=sum(tally.input_samples for tally in tallies),
        lost_samples=sum(tally.lost_samples for tally in tallies),
        clipped_samples=sum(tally.clipped_samples for tally in tallies),
        counted=merge_counted(parts, settings) if parts else None,
        spectrum=_add_spectra([tally.spectrum for tally in tallies]),
        fine_spectrum=add_fine_spectra([tally.fine_spectrum for tally in tallies]),
        ladder=add_ladders([each.ladder for each in tallies if each.counted]) if parts else None,
    )


def _add_spectra(some: Sequence[Spectrum | None]) -> Spectrum | None:
    if not (spectra := [each for each in some if each]):
        return None
    alike = [each for each in spectra if each.frame_samples == spectra[-1].frame_samples]
    return replace(
        alike[-1],
        frames=sum(each.frames for each in alike),
        density_sum=np.sum([each.density_sum for each in alike], axis=0),
    )


def merge_counted(parts: Sequence[Counted], settings: Settings) -> Counted:
    """Joins one or more parts that were counted with these settings, as `merge` does."""
    if len(parts) == 1:
        return parts[0]
    # Seam i lies between parts i and i + 1.
    joined = np.array([a.end == b.start for a, b in pairwise(parts)])
    before = np.array([part.last for part in parts[:-1]])[joined]
    after = np.array([part.first for part in parts[1:]])[joined]

    lengths = np.concatenate([part.segment_lengths for part in parts])
    ends_segment = np.ones(len(lengths), dtype=bool)
    ends_segment[np.cumsum([len(part.segment_lengths) for part in parts[:-1]]) - 1] = ~joined
    runs, head_runs, tail_runs = _merge_runs(parts, joined, settings)
    return Counted(
        start=parts[0].start,
        end=parts[-1].end,
        first=parts[0].first,
        minimum=min(part.minimum for part in parts),
        maximum=max(part.maximum for part in parts),
        total=sum(part.total for part in parts),
        total_squares=sum(part.total_squares for part in parts),
        total_step_squares=sum(part.total_step_squares for part in parts)
        + float(np.sum((after - before) ** 2)),
        segment_lengths=np.diff(np.cumsum(lengths)[ends_segment], prepend=0),
        segment_lasts=np.concatenate([part.segment_lasts for part in parts])[ends_segment],
        levels=_merge_levels(parts, before, after, settings),
        runs=runs,
        head_runs=head_runs,
        tail_runs=tail_runs,
    )


def _merge_levels(
    parts: Sequence[Counted], before: Floats, after: Floats, settings: Settings
) -> LevelCounts:
    levels = add_level_counts([part.levels for part in parts])
    np.add.at(levels.pair_maxima, level_bins(np.maximum(before, after)) - levels.first_bin, 1)
    watched = np.array(settings.watch_levels)[:, None]
    levels.watch_crossings[:] += np.sum((before <= watched) & (watched < after), axis=1)
    return levels


def _merge_runs(
    parts: Sequence[Counted], joined: Counts, settings: Settings
) -> tuple[RunTable, Counts, Counts]:
    """The run table, the head runs and the tail runs of the whole.

    At each level the parts' open runs form a row of pieces: head, tail, head, tail... Neighbouring
    pieces that belong to one run are summed. All levels are done at once, as rows of an array.
    """
    lowest, highest = np.searchsorted(
        settings.run_levels, [min(p.minimum for p in parts), max(p.maximum for p in parts)]
    )
    # Levels that no sample crossed behave alike, but gaps cut their runs, so they need rows too.
    unbroken = joined.all() and all(len(part.segment_lengths) == 1 for part in parts)
    rows = slice(lowest, highest) if unbroken else slice(0, len(settings.run_levels))
    total = sum(part.samples for part in parts)
    head_runs, tail_runs = np.full((2, len(settings.run_levels)), total, dtype=np.int64)
    tables = [part.runs for part in parts]
    if rows.start == rows.stop:
        return add_run_tables(tables), head_runs, tail_runs

    pieces = np.array([run[rows] for p in parts for run in (p.head_runs, p.tail_runs)]).T.copy()
    faded = settings.run_levels[rows, None] >= [end for p in parts for end in (p.first, p.last)]
    heads, tails = pieces[:, 0::2], pieces[:, 1::2]

    # A piece is cut if it touches a gap: one between the parts, or one inside its own part.
    has_gap = np.array([len(part.segment_lengths) > 1 for part in parts])
    cut = np.empty(pieces.shape, dtype=bool)
    cut[:, 0::2] = has_gap & (heads == [part.segment_lengths[0] for part in parts])
    cut[:, 1::2] = has_gap & (tails == [part.segment_lengths[-1] for part in parts])
    cut[:, 1:-1:2] |= ~joined
    cut[:, 2::2] |= ~joined

    starts_run = np.ones(pieces.shape, dtype=bool)
    starts_run[:, 1::2] = heads != [part.samples for part in parts]
    starts_run[:, 2::2] = ~joined | (faded[:, 2::2] != faded[:, 1:-1:2])
    tails[~starts_run[:, 1::2]] = 0  # head and tail are one run: count it once

    starts = np.flatnonzero(starts_run)
    lengths = np.add.reduceat(pieces.ravel(), starts)
    censored = np.logical_or.reduceat(cut.ravel(), starts)
    kinds = faded.ravel()[starts] + CENSORED * censored.astype(np.int64)
    levels = starts // pieces.shape[1] + rows.start
    is_head = starts % pieces.shape[1] == 0
    is_tail = np.append(is_head[1:], True)
    head_runs[rows], tail_runs[rows] = lengths[is_head], lengths[is_tail]
    closed = ~(is_head | is_tail)
    seams = RunTable.of_runs(
        levels[closed], kinds[closed], lengths[closed], settings.duration_edges
    )
    return add_run_tables([*tables, seams]), head_runs, tail_runs
