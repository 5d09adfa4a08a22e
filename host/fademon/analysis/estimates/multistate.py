"""A model of the good runs as a Markov chain with several good states.

It is hyperexponential wherever that will do. Runs that are more regular than any mixture of
exponentials, as under a vibration, also get phases of several stages in a row (Erlang phases).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from fademon.analysis.estimates.durations import RunDistribution
from fademon_protocol.grid import Counts, Floats

_MEANS_PER_OCTAVE = 4
_STAGES = ((1,), (1, 4), (1, 4, 32))  # tried in turn
_TOLERANCE = 0.008  # in packet outage; leaves room within 0.01 for lengths between those fitted
_RELATIVE_TOLERANCE = 0.04  # of the packet outage, wherever that is the tighter of the two
_RAREST_ERROR = 0.005  # relative; what the smallest packet outages are weighted for
_SURVIVAL_WEIGHT = 0.1  # packet outage comes first; this settles the short runs, which it ignores
_SUM_WEIGHT = 100.0


@dataclass(frozen=True, eq=False)
class GoodStates:
    """A model of the good runs as a mixture of phases, each of one or more stages.

    Lengths are in samples. A stage ends at each sample with chance stages / mean.
    """

    time_shares: Floats  # of the good samples that lie in each phase
    means: Floats
    stages: Counts

    @staticmethod
    def single(mean: float) -> GoodStates:
        """The two-state Markov model: one phase, whose runs last `mean` samples on average."""
        return GoodStates(np.ones(1), np.array([mean]), np.ones(1, np.int64))

    @property
    def weights(self) -> Floats:
        """Share of the runs in each phase."""
        runs = self.time_shares / self.means
        return np.asarray(runs / runs.sum())

    def clean_share(self, windows: Floats) -> Floats:
        """For each length in samples, the share of windows from a good sample that hold no fade."""
        return _remaining(windows, self.means, self.stages) @ self.time_shares

    def survival(self, lengths: Floats) -> Floats:
        """For each length in samples, the share of the good runs that last at least so long."""
        return _lasting(lengths, self.means, self.stages) @ self.weights


def _fewer_than(count: Counts, trials: Floats, chance: Floats) -> Floats:
    """The binomial chance of fewer than `count` successes."""
    below = special.betainc(np.maximum(trials - count + 1, 1), np.maximum(count, 1), 1 - chance)
    return np.where(count < 1, 0.0, np.where(trials < count, 1.0, below))


def _lasting(lengths: Floats, means: Floats, stages: Counts) -> Floats:
    """The chance that a run of each phase (columns) lasts at least each length (rows)."""
    steps, chance = lengths[:, None] - 1, np.minimum(stages / means, 1)
    lasting, staged = (1 - chance) ** steps, stages > 1
    lasting[:, staged] = _fewer_than(stages[staged], steps, chance[staged])
    return np.asarray(lasting)


def _remaining(lengths: Floats, means: Floats, stages: Counts) -> Floats:
    """The same for the rest of a run from any sample, which is as likely in any stage."""
    remaining, staged = _lasting(lengths, means, stages), stages > 1
    steps, chance = lengths[:, None] - 1, np.minimum(stages / means, 1)[staged]
    passed = steps * chance * _fewer_than(stages[staged] - 1, steps - 1, chance)
    remaining[:, staged] -= passed / stages[staged]
    return remaining


def fit_good_states(
    windows: Floats, outages: Floats, outage: float, mean_run: float, runs: RunDistribution | None
) -> GoodStates | None:
    """The simplest kind of model that follows the packet outage at these windows, or the best."""
    clean_shares = (1 - outages) / (1 - outage)
    # Long windows may meet no fade at all, if the fades lie between close gaps.
    sizes = np.maximum.accumulate(np.maximum(outages, outage))
    allowed = np.minimum(_TOLERANCE, _RELATIVE_TOLERANCE * sizes)
    # With few fades, the record's ends distort the long windows, which must not pull on the short.
    weights = _TOLERANCE / np.minimum(allowed, sizes * (_RAREST_ERROR + sizes / 4))
    best, least_misfit = None, math.inf
    for stage_counts in _STAGES:
        if model := _fit(windows, clean_shares, weights, mean_run, runs, stage_counts):
            errors = np.abs(model.clean_share(windows) - clean_shares) * (1 - outage)
            if (misfit := (errors / allowed).max()) < least_misfit:
                best, least_misfit = model, misfit
        if least_misfit <= 1:
            break
    return best


def _fit(
    windows: Floats,
    clean_shares: Floats,
    weights: Floats,
    mean_run: float,
    runs: RunDistribution | None,
    stage_counts: tuple[int, ...],
) -> GoodStates | None:
    """Non-negative least squares over a ladder of means, so there is no local minimum.

    Few rungs get any weight, and neighbouring exponentials are then joined into one phase.
    """
    octaves = math.log2(16 * max(windows[-1], mean_run))
    ladder = 2 ** (np.arange(math.ceil(octaves * _MEANS_PER_OCTAVE)) / _MEANS_PER_OCTAVE)
    means, stages = np.tile(ladder, len(stage_counts)), np.repeat(stage_counts, len(ladder))
    stages = np.minimum(stages, means.astype(np.int64))  # a stage takes a sample or more
    # As the shares that are hit, so that a small one is not lost in the slack of the shares' sum.
    hit = 1 - _remaining(windows, means, stages)
    rows = [weights[:, None] * hit, np.full(len(means), _SUM_WEIGHT)]
    targets = [weights * (1 - clean_shares), np.array([_SUM_WEIGHT])]
    if runs:
        rows.append(_SURVIVAL_WEIGHT * _lasting(runs.lengths, means, stages) * mean_run / means)
        targets.append(_SURVIVAL_WEIGHT * runs.run_share)
    try:
        shares, _ = optimize.nnls(np.vstack(rows), np.concatenate(targets), maxiter=50 * len(means))
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    used = np.flatnonzero(shares > 0)
    firsts = np.flatnonzero((np.diff(used, prepend=-2) > 1) | (used >= len(ladder)))
    time, count = (np.add.reduceat(each[used], firsts) for each in (shares, shares / means))
    return GoodStates(time / time.sum(), time / count, stages[used][firsts])
