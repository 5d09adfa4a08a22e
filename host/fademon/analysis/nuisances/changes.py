"""Whether the channel changed during a record, judged from its batches."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from fademon.analysis.normalised import Normalised
from fademon.analysis.rollup import Slices
from fademon_protocol.darkness import is_in_dark_noise
from fademon_protocol.grid import Counts, Floats

_LEAST_BATCHES = 6
_LEAST_SIDE = 2  # batches before a change, and after it
_LEAST_SPELL = 3  # batches between two changes, and of the higher rate; fewer may be one burst
_FALSE_ALARMS = 0.03  # a bound: the tests share their batches, so far fewer come about
_LEVELS_TRIED = 8
_LEAST_CROSSINGS = 20
_LEAST_FACTOR = 2.0  # in the fade rate; on a long record any trifle is significant
_LEAST_SCORE = 6.0  # in Poisson deviations, since a few batches can agree by chance
_QUIET_RUNG = 3  # stands in where there is no plateau
_LEAST_DRIFT = 0.05  # of the mean
_DRIFT_FALSE_ALARMS = 0.001


class Change(NamedTuple):
    """A step in the rate at which one level is crossed."""

    at_s: float  # from the record's start
    until_s: float | None  # when it stepped back, if it did
    irradiance: float  # the level, over the record's mean
    before_hz: float
    after_hz: float


def find_change(normalised: Normalised) -> Change | None:
    """The clearest step in the fade rate at any level; None unless it is beyond chance.

    Chance is measured by the scatter between batches on either side, so bursts raise the bar. The
    batch in which a step falls holds some of both rates, and is left out of the comparison.
    """
    batches = _whole_batches(normalised)
    levels, crossings = normalised.tally.settings.run_levels, batches.crossings.sum(axis=0)
    # Rare flashes cluster by chance, so levels above the mean count only if the mean moved.
    highest = np.inf if find_drift(normalised) else normalised.mean
    telling = (levels <= highest) & ~is_in_dark_noise(normalised.curves, levels)
    busy = np.flatnonzero(telling & (crossings >= _LEAST_CROSSINGS))
    if len(batches) < _LEAST_BATCHES or not len(busy):
        return None
    tried = busy[np.unique(np.linspace(0, len(busy) - 1, _LEVELS_TRIED).round().astype(int))]
    rates = batches.crossings[:, tried] / batches.samples[:, None]
    roots = np.sqrt(rates * batches.samples.mean())  # a Poisson count's root has a variance of 1/4

    spells = _spells(len(batches))
    first, last = spells.T[:, :, None]
    rows = np.arange(len(batches))
    inside, outside = (first < rows) & (rows < last), (rows < first) | (last < rows)
    sides = np.array([outside, inside], dtype=np.float64)
    sizes = sides.sum(axis=2, keepdims=True)
    means = sides @ roots / sizes
    squares = np.maximum(sides @ roots**2 - sizes * means**2, 1e-9)
    freedom, gap = sizes.sum(axis=0) - 2, np.abs(means[1] - means[0])
    reach = (1 / sizes).sum(axis=0)
    # Many quiet batches must not vouch for the steadiness of a few that hold one gust.
    variance = np.maximum(
        squares.sum(axis=0) / freedom * reach, (squares / (sizes - 1) / sizes).sum(axis=0)
    )
    is_step = last == len(batches)
    tests = len(tried) * np.where(is_step, is_step.sum(), 4 * (~is_step).sum())
    critical = -special.stdtrit(freedom, _FALSE_ALARMS / tests / 2)
    scores = gap / np.sqrt(variance) / critical
    before, after = sides @ rates / sizes
    matters = np.maximum(before, after) >= _LEAST_FACTOR * np.minimum(before, after)
    matters &= np.where(after > before, sizes[1], sizes[0]) >= _LEAST_SPELL
    levels = levels[tried]
    scores[
        ~matters | (2 * gap * np.sqrt(_own_share(normalised, levels) / reach) < _LEAST_SCORE)
    ] = 0
    if scores.max() <= 1:
        return None

    spell, level = np.unravel_index(scores.argmax(), scores.shape)
    low, high = before[spell, level], after[spell, level]
    reached = ((rates[:, level] - low) / (high - low)).clip(0, 1)
    starts_s, lengths_s = batches.times_s - batches.times_s[0], batches.samples / normalised.rate_hz
    on, off = spells[spell]
    return Change(
        starts_s[on] + lengths_s[on] * (1 - reached[on]),
        starts_s[off] + lengths_s[off] * reached[off] if off < len(batches) else None,
        levels[level] / normalised.mean,
        low * normalised.rate_hz,
        high * normalised.rate_hz,
    )


def _own_share(normalised: Normalised, levels: Floats) -> Floats:
    """Of each level's crossings, the channel's. Noise repeats a fade, which adds no evidence."""
    if not normalised.rungs:
        return np.ones(len(levels))
    rates_hz, own_hz = normalised.rungs.at(levels)[1], normalised.rungs.plateaus(levels).lcr_hz
    own_hz = np.where(np.isnan(own_hz), rates_hz[: _QUIET_RUNG + 1][-1], own_hz)
    return np.asarray(np.fmin(own_hz / rates_hz[0], 1))


def _spells(count: int) -> Counts:
    """Rows of the batch in which a spell starts and that in which it ends, or `count` if none."""
    steps = [(on, count) for on in range(_LEAST_SIDE, count - _LEAST_SIDE)]
    returns = [
        (on, off)
        for on in range(_LEAST_SIDE, count)
        for off in range(on + _LEAST_SPELL + 1, count - _LEAST_SIDE)
    ]
    return np.array(steps + returns)


def find_drift(normalised: Normalised) -> float:
    """The range of the batch means, over the mean, if they trend or wander by more than chance."""
    batches = _whole_batches(normalised)
    means = batches.totals / batches.samples / normalised.mean
    count = len(means)
    if count < _LEAST_BATCHES or np.ptp(means) < _LEAST_DRIFT:
        return 0.0
    trend = np.corrcoef(np.arange(count), means)[0, 1] ** 2
    critical = special.stdtrit(count - 2, _DRIFT_FALSE_ALARMS / 2) ** 2
    # Von Neumann's ratio is near 1 for independent values, and small if each is like the last.
    roughness = np.sum(np.diff(means) ** 2) / (2 * count * means.var())
    least = 1 + special.ndtri(_DRIFT_FALSE_ALARMS) * np.sqrt((count - 2) / (count**2 - 1))
    trends = trend > critical / (critical + count - 2)
    return float(np.ptp(means)) if trends or roughness < least else 0.0


def _whole_batches(normalised: Normalised) -> Slices:
    batches = normalised.scatter.batches
    return batches[np.flatnonzero(batches.samples >= np.median(batches.samples) / 2).tolist()]
