"""How long fades, and the good runs between them, last."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fademon.analysis.summary.curves import Durations
from fademon_protocol.grid import Floats
from fademon_protocol.run_lengths import run_lengths, run_level_weights
from fademon_protocol.tally import Tally


@dataclass(frozen=True, eq=False)
class RunDistribution:
    """The lengths of the completed fades, or good runs, at one level.

    There is at least one run, and none reached the last of `lengths`.
    """

    lengths: Floats  # in samples
    run_share: Floats  # of runs at least that long
    time_share: Floats
    count: float
    mean: float
    longest: float  # the mean length in the last occupied bin
    rate_hz: float

    @staticmethod
    def at(tally: Tally, level: float, *, faded: bool) -> RunDistribution | None:
        """The distribution of the fades or the good runs at a level; None if none was completed.

        Between run levels, the runs of the two neighbours are blended.
        """
        edges = tally.settings.duration_edges
        counts, times = np.zeros((2, len(edges)))
        for index, weight in run_level_weights(tally, level):
            near = run_lengths(tally, index, faded=faded, with_censored=False)
            counts += weight * near.counts
            times += weight * near.lengths
        held = np.flatnonzero(counts)
        if not len(held):
            return None
        kept = slice(held[0], held[-1] + 2)
        runs, time = (np.cumsum(each[kept][::-1])[::-1] for each in (counts, times))
        return RunDistribution(
            edges[kept].astype(np.float64),
            runs / runs[0],
            time / time[0],
            count=runs[0],
            mean=time[0] / runs[0],
            longest=times[held[-1]] / counts[held[-1]],
            rate_hz=tally.settings.rate_hz,
        )

    def quantile_s(self, share: float) -> float:
        """The seconds that this share of runs do not exceed; NaN if too few were seen to tell."""
        if self.count * (1 - share) < 1 - 1e-9:
            return math.nan
        last = int(np.searchsorted(1 - self.run_share, share - 1e-12).clip(1)) - 1
        low, high = self.lengths[last], self.lengths[last + 1] - 1
        if last + 2 == len(self.lengths):  # the mean shows how far into the last bin runs reach
            low, high = max(low, 2 * self.longest - high), min(high, 2 * self.longest - low)
        shares = 1 - self.run_share[last : last + 2]
        return float(np.interp(share, shares, [low, high])) / self.rate_hz

    def report(self) -> Durations:
        """The distribution in seconds, as a Summary holds it."""
        return Durations.of(
            count=self.count,
            mean_s=self.mean / self.rate_hz,
            p50_s=self.quantile_s(0.5),
            p90_s=self.quantile_s(0.9),
            p99_s=self.quantile_s(0.99),
            duration_s=self.lengths[:-1] / self.rate_hz,
            run_share=self.run_share[:-1],
            time_share=self.time_share[:-1],
        )
