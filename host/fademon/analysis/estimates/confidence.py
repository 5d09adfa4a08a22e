"""Deviations over blocks, and 95 % confidence intervals by batch means.

Fades come in bursts, so Poisson intervals would be too narrow: the variance is measured between a
few long batches. A threshold in dB follows the record's mean, whose own error is allowed for.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from fademon.analysis import rollup
from fademon.analysis.normalised import Normalised
from fademon_protocol.grid import Counts, Floats
from fademon_protocol.level_curves import match_levels

_TAILS = np.array([[0.025], [0.975]])
_LEAST_BATCHES = 3
_LEAST_CHANGES = 8  # with fewer, even whole batches depend on each other
_MISSED_BURSTS = 3
_WIDEST_RATIO = 1e3  # of an AFD's bounds; a wider interval says nothing
_FEW_CROSSINGS = 10  # so few say nothing of their own variance: take at least Poisson's


class Uncertainty:
    """The sampling error of outage, LCR and AFD at any levels, given the counts there.

    It comes from the run levels on either side, and is NaN wherever nothing honest can be said.
    Arrays with two columns hold a value for each neighbour. Intervals have two rows: low and high.
    """

    def __init__(
        self, normalised: Normalised, levels: Floats, faded: Floats, crossings: Floats
    ) -> None:
        self._normalised = normalised
        self._levels = levels
        self._faded = faded
        self._crossings = crossings
        self._columns, shares = _neighbours(normalised.tally.settings.run_levels, levels)
        self._near_crossings = normalised.scatter.batches.crossings.sum(axis=0)[self._columns]
        weights = shares * self._near_crossings
        self._weights = weights / weights.sum(axis=1, keepdims=True)

    def deviations(self) -> tuple[Floats, Floats]:
        """The standard deviations over blocks of LCR, in Hz, and of AFD, in seconds.

        In the first, a partial block counts in proportion to its length.
        """
        sums = self._normalised.scatter.all_sums[:, self._columns]
        blocks, samples, crossings = sums[[rollup.BLOCKS, rollup.SAMPLES, rollup.CROSSINGS]]
        squares = np.maximum(sums[rollup.CROSSING_SQUARES] - crossings**2 / samples, 0)
        lcr_variance = squares / samples * blocks / np.where(blocks > 1, blocks - 1, np.nan)
        lcr_variance = self._blend(lcr_variance / crossings) * self._crossings
        lcr_variance[(self._crossings == 0) & (blocks[:, 0] > 1)] = 0

        fading = sums[rollup.FADING_BLOCKS]
        squares = np.maximum(sums[rollup.AFD_SQUARES] - sums[rollup.AFDS] ** 2 / fading, 0)
        afd_variance = self._blend(squares / np.where(fading > 1, fading - 1, np.nan))
        afd_variance[self._crossings == 0] = np.nan
        rate_hz = self._normalised.rate_hz
        return np.sqrt(lcr_variance) * rate_hz, np.sqrt(afd_variance) / rate_hz

    def intervals(self) -> tuple[Floats, Floats, Floats]:
        """The 95 % confidence intervals of outage, of LCR in Hz, and of AFD in seconds."""
        normalised, faded, crossings = self._normalised, self._faded, self._crossings
        if (
            len(normalised.scatter.batches) < _LEAST_BATCHES
            or normalised.most_crossings < _LEAST_CHANGES
        ):
            unknown = np.full((2, len(faded)), np.nan)
            return unknown, unknown, unknown
        faded_errors, crossing_errors = self._batch_errors()
        least = np.minimum(1, _FEW_CROSSINGS / crossings) / crossings

        outage = faded / normalised.counted.samples
        variance = np.maximum(self._variance(faded_errors), 2 * least * (1 - outage) ** 2)
        trials = (1 - outage) / (outage * variance)
        low, high = special.betaincinv(outage * trials + 0.5, (1 - outage) * trials + 0.5, _TAILS)
        high = np.clip(high * self._allowance(faded_errors), outage, 1)
        outages = np.array([np.minimum(low, outage), high])

        # Jeffreys' interval for a Poisson count, on as many events as give the measured variance.
        events = 1 / np.maximum(self._variance(crossing_errors), least)
        counts = crossings * special.gammaincinv(events + 0.5, _TAILS) / events
        counts[1] *= self._allowance(crossing_errors)
        counts[:, crossings == 0] = [[0], -np.log(_TAILS[0])]

        # Only batches with fades say how long those are, and a single burst says nothing of others.
        fades = normalised.scatter.batches.crossings[:, self._columns]
        variance = np.maximum(self._variance(faded_errors - crossing_errors, fades), least)
        afds = faded / crossings * np.exp(special.ndtri(_TAILS) * np.sqrt(variance))
        afds[1] *= self._allowance(faded_errors - crossing_errors)
        afds[:, (crossings < 2) | ~(afds[1] < _WIDEST_RATIO * afds[0])] = np.nan
        return outages, counts / normalised.tally.observed_s, afds / normalised.rate_hz

    def _batch_errors(self) -> tuple[Floats, Floats]:
        """What each batch adds to the relative error of the faded samples and of the crossings."""
        normalised, batches = self._normalised, self._normalised.scatter.batches
        samples = normalised.counted.samples
        shares = (batches.samples / samples)[:, None, None]
        mean_errors = (batches.totals / batches.totals.sum())[:, None, None] - shares

        def errors(by_batch: Counts, total: Floats, growth: Floats, most: float) -> Floats:
            near = by_batch[:, self._columns]
            near_total, total = near.sum(axis=0), total[:, None]
            # A neighbour's scatter is scaled to this level as a binomial count's would be.
            scale = np.sqrt(total * (1 - total / most) / (near_total * (1 - near_total / most)))
            own = (near - shares * near_total) * scale
            return np.asarray((own + np.nan_to_num(growth)[:, None] * mean_errors) / total)

        follows_mean = ~np.isin(self._levels, normalised.fixed_levels)
        faded_growth, crossing_growth = follows_mean * np.array(normalised.growth(self._levels))
        return (
            errors(batches.faded, self._faded, faded_growth, samples),
            errors(batches.crossings, self._crossings, crossing_growth, samples),
        )

    def _variance(self, errors: Floats, sizes: Counts | None = None) -> Floats:
        """Of their sum; widened by Student's t, since it is itself estimated from few batches."""
        sizes = self._normalised.scatter.batches.samples if sizes is None else sizes
        # Batches may be unequal, and a sliver of one must not count as a whole.
        spread = 1 - np.sum((sizes / sizes.sum(axis=0)) ** 2, axis=0)
        freedom = np.maximum(spread / (1 - spread), 1)
        widening = (special.stdtrit(freedom, 0.975) / special.ndtri(0.975)) ** 2
        return self._blend(np.sum(errors**2, axis=0) / spread * widening)

    def _allowance(self, errors: Floats) -> Floats:
        """A factor on the upper bound, for bursts that the record may have missed.

        A record that missed them has a low count and a low variance at once. The third moment over
        the second is the size of a typical burst, and is near zero where there are none.
        """
        burst = np.nan_to_num(np.sum(errors**3, axis=0) / np.sum(errors**2, axis=0))
        return np.asarray(1 + _MISSED_BURSTS * np.maximum(self._blend(burst), 0))

    def _blend(self, values: Floats) -> Floats:
        return np.asarray(np.where(self._weights == 0, 0, self._weights * values).sum(axis=1))


def _neighbours(run_levels: Floats, levels: Floats) -> tuple[Counts, Floats]:
    """The run levels on either side of each level, and the share of each."""
    place = np.interp(levels, run_levels, np.arange(len(run_levels)))
    is_exact, exact = match_levels(run_levels, levels)
    place[is_exact] = exact
    below = np.minimum(place.astype(np.int64), len(run_levels) - 2)
    return np.column_stack([below, below + 1]), np.column_stack([below + 1 - place, place - below])
