"""A hyperexponential model of the good runs: a Markov chain with several good states."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from fademon.analysis.durations import Runs
from fademon_protocol.grid import Floats

_MEANS_PER_OCTAVE = 4
_SURVIVAL_WEIGHT = 0.1  # packet outage comes first; this settles the short runs, which it ignores
_SUM_WEIGHT = 100.0


@dataclass(frozen=True, eq=False)
class Hyperexponential:
    """Lengths are in samples. A run of phase i ends at each sample with chance 1 / means[i]."""

    time_shares: Floats  # of the good samples that lie in each phase
    means: Floats

    @property
    def weights(self) -> Floats:
        """Share of the runs in each phase."""
        runs = self.time_shares / self.means
        return np.asarray(runs / runs.sum())

    def clean_share(self, windows: Floats) -> Floats:
        """Of the windows that start on a good sample, those that hold no faded one."""
        return _lasting(windows, self.means) @ self.time_shares

    def survival(self, lengths: Floats) -> Floats:
        return _lasting(lengths, self.means) @ self.weights


def _lasting(lengths: Floats, means: Floats) -> Floats:
    """The chance that a run of each mean (columns) lasts at least each length (rows)."""
    return np.asarray((1 - 1 / np.maximum(means, 1)) ** (lengths[:, None] - 1))


def fit_hyperexponential(
    windows: Floats, clean_shares: Floats, mean_run: float, runs: Runs | None
) -> Hyperexponential | None:
    """Non-negative least squares over a ladder of means, so there is no local minimum.

    Few rungs get any weight, and neighbours among those are then joined into one phase.
    """
    octaves = math.log2(16 * max(windows[-1], mean_run))
    means = 2 ** (np.arange(math.ceil(octaves * _MEANS_PER_OCTAVE)) / _MEANS_PER_OCTAVE)
    rows = [_lasting(windows, means), np.full((1, len(means)), _SUM_WEIGHT)]
    targets = [clean_shares, np.array([_SUM_WEIGHT])]
    if runs:
        rows.append(_SURVIVAL_WEIGHT * _lasting(runs.lengths, means) * mean_run / means)
        targets.append(_SURVIVAL_WEIGHT * runs.run_share)
    try:
        shares, _ = optimize.nnls(np.vstack(rows), np.concatenate(targets), maxiter=50 * len(means))
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    used = np.flatnonzero(shares > 0)
    firsts = np.flatnonzero(np.diff(used, prepend=-2) > 1)
    time, count = (np.add.reduceat(each[used], firsts) for each in (shares, shares / means))
    return Hyperexponential(time / time.sum(), time / count)
