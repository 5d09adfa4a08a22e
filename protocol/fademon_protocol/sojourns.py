"""Run lengths and packet outage, read from a Tally."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fademon_protocol.grid import Counts, packet_samples
from fademon_protocol.runs import CENSORED, FADED, GOOD
from fademon_protocol.tally import Counted, Tally
from fademon_protocol.thresholds import FadeTotals, LevelCurves, match_levels


@dataclass(frozen=True, eq=False)
class RunLengths:
    """A histogram of runs. Bin i holds lengths from edges[i] up to, but not, edges[i + 1]."""

    edges: Counts  # in samples
    counts: Counts
    lengths: Counts  # summed

    def windows(self, window_samples: int) -> float:
        """How many windows fit inside the runs: the sum of max(length - window + 1, 0).

        Exact at a bin's edge. Inside a bin, runs are taken as spread evenly about their mean.
        """
        whole = self.edges >= window_samples
        fitting = float(self.lengths[whole].sum() - (window_samples - 1) * self.counts[whole].sum())
        split = int(np.searchsorted(self.edges, window_samples, side="right")) - 1
        count = int(self.counts[split])
        if whole[split] or not count or split + 1 == len(self.edges):
            return fitting
        mean = self.lengths[split] / count
        spread = min(mean - self.edges[split], self.edges[split + 1] - 1 - mean) * (1 - 1 / count)
        excess = mean - window_samples + 1
        if abs(excess) >= spread:
            return fitting + count * max(float(excess), 0.0)
        return fitting + count * float((excess + spread) ** 2 / (4 * spread))


def run_lengths(tally: Tally, level_index: int, *, faded: bool, with_censored: bool) -> RunLengths:
    """The runs at `settings.run_levels[level_index]`.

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
    """The run level that `level` is, or the two around it, each with its share."""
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
    assert tally.counted  # or it would have no curves
    window = packet_samples(packet_s, tally.settings.rate_hz)
    windows = int(np.maximum(tally.counted.segment_lengths - (window - 1), 0).sum())
    totals = curves.at(level)
    if not windows or totals is None:
        return None
    if window == 1 or totals.outage in (0, 1):
        return totals.outage

    def clean_share(index: int) -> float:
        good = run_lengths(tally, index, faded=False, with_censored=True)
        return min(good.windows(window) / windows, 1.0)

    weights = run_level_weights(tally, level)
    if len(weights) == 1:
        return 1 - clean_share(weights[0][0])

    # Run levels are too far apart to interpolate the outage itself. What changes slowly is how a
    # packet's risk compares with a two-state channel's; the rest comes from the fine grid.
    ratios = []
    for index, weight in weights:
        near = curves.at(tally.settings.run_levels[index])
        clean = clean_share(index)
        if near and clean > 0 and _fade_hazard(near) > 0:
            ratios.append((-math.log(clean / (1 - near.outage)) / _fade_hazard(near), weight))
    if not ratios or not totals.crossings:
        return max(1 - sum(clean_share(index) * weight for index, weight in weights), totals.outage)
    exposure = sum(ratio * weight for ratio, weight in ratios) / sum(w for _, w in ratios)
    estimate = 1 - (1 - totals.outage) * math.exp(-exposure * _fade_hazard(totals))
    # Packet outage rises with the level, so the neighbours bound it.
    (below, _), (above, _) = weights
    return min(max(estimate, 1 - clean_share(below)), 1 - clean_share(above))


def _fade_hazard(totals: FadeTotals) -> float:
    """Fades for each good sample."""
    good = totals.samples - totals.faded_samples
    return totals.crossings / good if good else 0.0


def current_fade_s(tally: Tally, level: float) -> float | None:
    """How long the signal had been at or below `level` when the tally ended."""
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
