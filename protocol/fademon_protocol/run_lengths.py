"""Run lengths and packet outage, read from a Tally."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fademon_protocol.grid import Counts, Floats, packet_samples
from fademon_protocol.level_curves import FadeTotals, LevelCurves, match_levels
from fademon_protocol.run_table import CENSORED, FADED, GOOD
from fademon_protocol.tally import Counted, Tally


@dataclass(frozen=True, eq=False)
class RunLengths:
    """A histogram of runs. Bin i holds lengths from edges[i] up to, but not, edges[i + 1]."""

    edges: Counts  # in samples
    counts: Counts
    lengths: Counts  # summed

    def windows(self, window_samples: ArrayLike) -> Floats:
        """How many windows of each length fit inside the runs: the sum of max(run - window + 1, 0).

        Exact at a bin's edge. Inside a bin, runs are taken as spread evenly about their mean.
        """
        held = np.flatnonzero(self.counts)
        counts, lengths, low = self.counts[held], self.lengths[held], self.edges[held]
        high = self.edges.take(held + 1, mode="clip") - 1
        window = np.asarray(window_samples, dtype=np.float64)[..., None]
        mean = lengths / counts
        spread = np.minimum(mean - low, high - mean) * (1 - 1 / counts)
        excess = mean - window + 1
        straddles = (window > low) & (np.abs(excess) < spread)
        partial = counts * (excess + spread) ** 2 / (4 * np.where(straddles, spread, 1))
        whole = np.maximum(lengths - (window - 1) * counts, 0)
        return np.asarray(np.where(straddles, partial, whole).sum(axis=-1))


def run_lengths(tally: Tally, level_index: int, *, faded: bool, with_censored: bool) -> RunLengths:
    """The histogram of the fades, or of the good runs, at `settings.run_levels[level_index]`.

    Censored runs, which a gap or an end of the record cut, count toward packet outage but would
    bias a distribution of durations.
    """
    edges = tally.settings.duration_edges
    counted = tally.counted
    if counted is None:
        return RunLengths(edges, np.zeros_like(edges), np.zeros_like(edges))
    kind = FADED if faded else GOOD
    counts, lengths = counted.runs.row(level_index, kind, len(edges))
    if with_censored:
        cut_counts, cut_lengths = counted.runs.row(level_index, kind + CENSORED, len(edges))
        counts += cut_counts
        lengths += cut_lengths
        level = tally.settings.run_levels[level_index]
        for sample, length in _open_runs(counted, level_index):
            if (sample <= level) == faded:
                length_bin = np.searchsorted(edges, length, side="right") - 1
                counts[length_bin] += 1
                lengths[length_bin] += length
    return RunLengths(edges, counts, lengths)


def _open_runs(counted: Counted, level_index: int) -> list[tuple[float, int]]:
    head = (counted.first, int(counted.head_runs[level_index]))
    tail = (counted.last, int(counted.tail_runs[level_index]))
    return [head] if head[1] == counted.samples else [head, tail]


def run_level_weights(tally: Tally, level: float) -> list[tuple[int, float]]:
    """The index of the run level that `level` is, or of the two around it, each with its share."""
    run_levels = tally.settings.run_levels
    is_exact, index = match_levels(run_levels, np.array([level]))
    if is_exact[0]:
        return [(int(index[0]), 1.0)]
    above = int(np.clip(np.searchsorted(run_levels, level), 1, len(run_levels) - 1))
    share = (level - run_levels[above - 1]) / (run_levels[above] - run_levels[above - 1])
    share = min(max(float(share), 0.0), 1.0)
    return [(above - 1, 1 - share), (above, share)]


def packet_outage(tally: Tally, curves: LevelCurves, level: float, packet_s: float) -> float | None:
    """The share of all windows of a packet's length that hold a faded sample.

    `curves` are the tally's. None if no packet fits between the gaps, or the level is off the grid.
    """
    window = packet_samples(packet_s, tally.settings.rate_hz)
    (outage,) = window_outages(tally, curves, level, [window])
    return None if math.isnan(outage) else float(outage)


def window_outages(
    tally: Tally, curves: LevelCurves, level: float, window_samples: Sequence[int]
) -> Floats:
    """`packet_outage` for several lengths in samples, with NaN for None."""
    assert tally.counted  # or it would have no curves
    sizes = np.array(window_samples, dtype=np.float64)
    segments = tally.counted.segment_lengths
    windows = np.array([np.maximum(segments - (size - 1), 0).sum() for size in sizes])
    totals = curves.at(level)
    outages = np.full(len(sizes), np.nan)
    if totals is None:
        return outages
    outages[windows > 0] = totals.outage
    longer = (windows > 0) & (sizes > 1)
    if totals.outage in (0, 1) or not longer.any():
        return outages

    neighbours = []
    for index, weight in run_level_weights(tally, level):
        good = run_lengths(tally, index, faded=False, with_censored=True)
        clean = np.minimum(good.windows(sizes[longer]) / windows[longer], 1.0)
        neighbours.append((weight, curves.at(tally.settings.run_levels[index]), clean))
    exact = len(neighbours) == 1
    outages[longer] = 1 - (neighbours[0][2] if exact else _clean_between(neighbours, totals))
    return outages


def _clean_between(
    neighbours: Sequence[tuple[float, FadeTotals | None, Floats]], totals: FadeTotals
) -> Floats:
    """The share of clean windows, from the weight, totals and share at the run level either side.

    Run levels are too far apart to interpolate the share itself. What changes slowly is how a
    packet's risk compares with a two-state channel's; the rest comes from the fine grid.
    """
    below, above = (clean for _, _, clean in neighbours)
    exposure, weights, plain = np.zeros((3, len(below)))
    for weight, near, clean in neighbours:
        plain += weight * clean
        if near and _fade_hazard(near) > 0:
            some = clean > 0
            exposure[some] -= weight * np.log(clean[some] / (1 - near.outage)) / _fade_hazard(near)
            weights[some] += weight
    estimate = np.minimum(plain, 1 - totals.outage)
    known = (weights > 0) & (totals.crossings > 0)
    risk = exposure[known] / weights[known] * _fade_hazard(totals)
    # Packet outage rises with the level, so the neighbours bound it.
    estimate[known] = np.clip((1 - totals.outage) * np.exp(-risk), above[known], below[known])
    return np.asarray(estimate)


def _fade_hazard(totals: FadeTotals) -> float:
    """Fades for each good sample."""
    good = totals.samples - totals.faded_samples
    return totals.crossings / good if good else 0.0


def current_fade_s(tally: Tally, level: float) -> float | None:
    """For how many seconds the signal had been at or below `level` when the tally ended."""
    counted = tally.counted
    if counted is None:
        return None
    if counted.last > level:
        return 0.0
    run_levels = tally.settings.run_levels
    samples = sum(
        weight * int(counted.tail_runs[index])
        for index, weight in run_level_weights(tally, level)
        if counted.last <= run_levels[index]
    )
    return samples / tally.settings.rate_hz
