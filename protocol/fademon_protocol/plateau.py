"""Reads the channel's own crossing rate from a ladder. See docs/reference/noise.md.

Noise's crossings keep falling as the cutoff is lowered, and the channel's stay until the filter
cuts into it. Between the two lies a plateau, and finding it takes no model of either.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fademon_protocol.grid import LADDER_LEVEL_STEP, LADDER_LEVELS, Counts, Floats
from fademon_protocol.ladder import Ladder
from fademon_protocol.level_curves import LevelCurves

NO_RUNG = -1
STEEPEST_PLATEAU = 0.08  # change in LCR over one octave
_NOISE_LEFT = 0.25  # after a step down that took noise away, at most this share of the step
_STEEPEST_APPROACH = 0.2  # so after a larger step, noise may still add 5 %
_STEEPEST_ABOVE = 0.3  # before a plateau of one step; noise does not end more abruptly
_SHRINKING, _REGROWTH = 0.1, 0.03  # once noise's steps shrink, they do not grow again
_FASTEST_CHANNEL = 0.15  # crossings for each cycle of the cutoff; white noise has 0.58
_RINGING = 0.02  # a rise in LCR at a lower cutoff, which noise cannot explain
_NOISE_STEP = 0.4  # white noise loses half of its crossings at each step, or more
_TAIL_OUTAGE = 0.002
_CHANCE_CROSSINGS = 1.05
_FLAT = 0.005  # no lower rung can do better than this
_REACH = 6  # levels to either side, about 0.6 dB, over which a step is averaged
_LEAST_OBSERVED = 0.8  # of the top's time; lower rungs take longer to start after each gap
_SMOOTH_COUNT = 10  # fewer are too ragged to interpolate as logarithms
_MOST_CURVATURE = 1.0  # of those logarithms; with more, the fading is narrower than the grid


class Plateaus(NamedTuple):
    """The channel's own statistics at each of several levels. NaN where there is no plateau."""

    lcr_hz: Floats
    outage: Floats
    rung: Counts  # at which they were read, or NO_RUNG. The counted signal itself is rung 0
    upper_rung: Counts  # of the two neighbours that agree best
    doubt: Floats  # how much noise or the filter may have moved the rate, as a share of it


class Rungs:
    """Outage and LCR against cutoff. Row 0 is the counted signal, and row k is k octaves down."""

    def __init__(self, top: LevelCurves, ladder: Ladder, bandwidth_hz: float) -> None:
        pairs = ladder.samples.sum(axis=1)
        observed = pairs * np.array(ladder.decimations)
        usable = int(np.cumprod(observed >= _LEAST_OBSERVED * top.samples).sum())
        self.cutoffs_hz = bandwidth_hz / 2.0 ** np.arange(1 + usable)
        self._top = top
        self._samples = np.array([top.samples, *pairs[:usable]], dtype=np.float64)[:, None]
        self.observed_s = np.array([top.samples, *observed[:usable]])[:, None] / top.rate_hz

        self._faded, self._crossings = np.zeros((2, 1 + usable, len(LADDER_LEVELS) + 1))
        self._faded[1:, ladder.bins] = ladder.samples[:usable]
        self._crossings[1:, ladder.bins] = ladder.crossings[:usable]
        self._faded = self._faded.cumsum(axis=1)
        # The ladder's levels are among the grid's, where the top is exact.
        first, skipped = -(-top.first_bin // LADDER_LEVEL_STEP), -top.first_bin % LADDER_LEVEL_STEP
        faded = top.faded[skipped::LADDER_LEVEL_STEP]
        self._faded[0, first:] = top.samples
        self._faded[0, first : first + len(faded)] = faded
        self._crossings[0, first : first + len(faded)] = top.crossings[skipped::LADDER_LEVEL_STEP]

    @property
    def grid_outages(self) -> Floats:
        """Each rung's outage at each of LADDER_LEVELS."""
        return self._faded[:, :-1] / self._samples

    def at(self, levels: Floats) -> tuple[Floats, Floats]:
        """Outage, and LCR in Hz, with a row for each rung and a column for each level."""
        faded, crossings = _interpolated((self._faded, self._crossings), levels)
        faded[0], crossings[0] = self._top.counts_at(levels)
        return faded / self._samples, crossings / self.observed_s

    def steps(self, levels: Floats) -> tuple[Floats, Floats]:
        """How much of the LCR near each level goes, and how much changes, at each step down.

        Both are shares, and NaN where neither rung has a crossing near the level.
        """
        near = np.searchsorted(LADDER_LEVELS, levels)[:, None] + np.arange(-_REACH, _REACH)
        rates = self._crossings.take(near, axis=1, mode="clip") / self.observed_s[:, :, None]
        falls = rates[:-1] - rates[1:]
        whole = np.maximum(rates[:-1], rates[1:]).sum(axis=2)
        whole[whole == 0] = np.nan
        return falls.sum(axis=2) / whole, np.abs(falls).sum(axis=2) / whole

    def plateaus(self, levels: ArrayLike) -> Plateaus:
        """The highest plateau at each level, in volts above dark."""
        wanted = np.atleast_1d(np.asarray(levels, dtype=np.float64))
        outages, rates_hz = self.at(wanted)
        upper, rung, doubt = _flattest(*self.steps(wanted))
        columns = np.arange(len(wanted))
        # A signal of two levels, such as data, can be flat though it fills the band.
        fills_band = rates_hz[0] > _FASTEST_CHANNEL * self.cutoffs_hz[0]
        rung[fills_band & (upper == 0)] = NO_RUNG
        # The top is counted exactly, and one fade that just reaches a level proves no noise.
        extra = np.abs(rates_hz[0] - rates_hz[rung, columns]) * self.observed_s[0]
        rung[(rung != NO_RUNG) & (extra <= _CHANCE_CROSSINGS)] = 0

        quiet = self._first_quiet_rung(wanted, outages[0], rates_hz)
        is_quiet = (quiet == 0) | ((rung == NO_RUNG) & (quiet != NO_RUNG))
        upper[is_quiet] = rung[is_quiet] = quiet[is_quiet]
        doubt[is_quiet] = 0

        found = (rung != NO_RUNG) & np.isfinite(rates_hz[rung, columns])
        return Plateaus(
            np.where(found, rates_hz[rung, columns], np.nan),
            np.where(found, outages[rung, columns], np.nan),
            np.where(found, rung, NO_RUNG),
            np.where(found, upper, NO_RUNG),
            np.where(found, doubt, np.nan),
        )

    def is_noisy(self, levels: Floats) -> NDArray[np.bool_]:
        """Whether the LCR at each level still climbs toward the cutoff in the way that noise does.

        A channel that is only too fast for the cutoff climbs less at the last step than before it.
        """
        falls, changes = self.steps(levels)
        if len(falls) < 2:
            return np.zeros(len(levels), dtype=bool)
        flattest = np.nan_to_num(changes[1:], nan=1.0).min(axis=0)
        steepens = (falls[0] > STEEPEST_PLATEAU) & (falls[0] > flattest)
        return np.asarray(steepens | (falls[0] > _NOISE_STEP))

    def _first_quiet_rung(self, levels: Floats, outage: Floats, rates_hz: Floats) -> Counts:
        """The highest rung with no crossing, if what the filters took away was noise.

        They would take brief fades away too. But noise reaches as far up as down, and fades do not.
        A channel too fast for the cutoff may look the same, so the level must be in the far tail.
        """
        silent = rates_hz == 0
        if not silent[1:].any(axis=0)[~silent[0]].any():
            return np.where(silent[0], 0, NO_RUNG)
        first = silent.argmax(axis=0)
        outages = self.grid_outages
        lowest = LADDER_LEVELS[(outages > 0).argmax(axis=1)]
        highest = LADDER_LEVELS[(outages >= outages[:, -1:]).argmax(axis=1)]
        down, up = lowest[first] - self._top.minimum, highest[0] - highest[first]
        in_tail = (outage <= _TAIL_OUTAGE) & (rates_hz[1:2] <= rates_hz[0] / 2).any(axis=0)
        is_noise = (first == 0) | (in_tail & (levels < lowest[first]) & (down <= 2 * up))
        return np.where(silent.any(axis=0) & is_noise, first, NO_RUNG)


def _flattest(falls: Floats, changes: Floats) -> tuple[Counts, Counts, Floats]:
    """For each column: the upper rung of the flattest step, the rung to read, and the doubt.

    Steps shrink on the way down while noise goes, and grow once the filter reaches the channel.
    """
    columns = np.arange(changes.shape[1])
    upper, best = np.full(len(columns), NO_RUNG), np.full(len(columns), STEEPEST_PLATEAU)
    searching = np.ones(len(columns), dtype=bool)
    largest, shrunk = np.zeros(len(columns)), np.ones(len(columns))
    for rung, (fall, change) in enumerate(zip(falls, changes, strict=True)):
        flatter = searching & (change < best)
        upper[flatter], best[flatter] = rung, change[flatter]
        searching &= np.where(upper == NO_RUNG, True, flatter & (change > _FLAT))
        # The crest of a filter's ringing looks flat, but is not the channel's.
        searching &= ~(fall < -_RINGING)
        # Steps that shrank and grow again are brief fades going. What is flat below lacks them.
        searching &= ~(fall > shrunk + _REGROWTH)
        largest = np.fmax(largest, fall)
        shrunk = np.where(fall < largest - _SHRINKING, np.fmin(shrunk, fall), shrunk)
    # Of the two rungs, read the one that lies further from the steeper side.
    edge = np.zeros((1, len(columns)))
    sides = np.vstack([edge, np.nan_to_num(changes, nan=1.0), edge, edge])
    above, below = sides[upper, columns], sides[upper + 2, columns]
    rises = np.vstack([falls, edge])[upper, columns] < 0
    is_lower = (above > below) & ~rises
    goes_on = (upper + 1 < len(changes)) & (below < STEEPEST_PLATEAU)
    steepest = np.where(is_lower, np.where(goes_on, 1.0, _STEEPEST_ABOVE), _STEEPEST_APPROACH)
    found = (upper != NO_RUNG) & (above <= steepest)
    upper, read = (np.where(found, each, NO_RUNG) for each in (upper, upper + is_lower))
    return upper, read, best + _NOISE_LEFT * above


def _interpolated(tables: tuple[Floats, ...], levels: Floats) -> Floats:
    """Tables of counts on the ladder's grid, at other levels. NaN where the grid is too coarse.

    A cubic through the logarithms is exact for a Gaussian's bell, even when few levels span it.
    """
    above = np.searchsorted(LADDER_LEVELS, levels).clip(2, len(LADDER_LEVELS) - 2)
    near = above[:, None] + np.arange(-2, 2)
    nodes, values = LADDER_LEVELS[near], np.array([table[:, near] for table in tables])
    share = (levels - nodes[:, 1]) / (nodes[:, 2] - nodes[:, 1])
    straight = values[..., 1] + share * (values[..., 2] - values[..., 1])

    others = ~np.eye(4, dtype=bool)
    spans = np.where(others, nodes[:, :, None] - nodes[:, None, :], 1)
    weights = np.where(others, (levels[:, None] - nodes)[:, None, :] / spans, 1).prod(axis=2)
    logs = np.log(np.maximum(values, 1))
    curved = np.exp(np.minimum((logs * weights).sum(axis=-1), logs.max(axis=-1) + 1))
    result = np.where(values.min(axis=-1) >= _SMOOTH_COUNT, curved, straight)
    is_narrow = np.abs(np.diff(np.log(values + _SMOOTH_COUNT), 2)).max(axis=-1) > _MOST_CURVATURE
    result[is_narrow & (straight > 0) | (share < 0) | (share > 1)] = np.nan
    return np.asarray(result)
