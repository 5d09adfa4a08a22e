"""Outage, crossing rate and fade duration at any absolute level."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fademon_protocol.grid import LEVEL_COUNT, LEVELS, Counts, Floats, level_bins
from fademon_protocol.tally import Counted, Tally

# Watch levels are float32, so a level this close to one means that one.
WATCH_TOLERANCE = 2.0**-23
_LEVEL_LIST: list[float] = LEVELS.tolist()


@dataclass(frozen=True)
class FadeTotals:
    """Counts at one threshold. They are whole numbers unless they were interpolated."""

    faded_samples: float
    crossings: float  # upward
    samples: int
    rate_hz: float

    @property
    def outage(self) -> float:
        """The share of samples at or below the threshold."""
        return self.faded_samples / self.samples

    @property
    def lcr_hz(self) -> float:
        """The level crossing rate: upward crossings for each second observed."""
        return self.crossings * self.rate_hz / self.samples

    @property
    def afd_s(self) -> float | None:
        """The average fade duration in seconds; None if the threshold was never crossed."""
        return self.faded_samples / self.crossings / self.rate_hz if self.crossings else None


@dataclass(frozen=True, eq=False)
class LevelCurves:
    """Faded samples and upward crossings against level. Exact at `levels` and the watch levels."""

    first_bin: int
    faded: Counts  # at LEVELS[first_bin], LEVELS[first_bin + 1]...
    crossings: Counts
    watch_levels: tuple[float, ...]
    watch_faded: Counts
    watch_crossings: Counts
    minimum: float
    maximum: float
    samples: int
    rate_hz: float

    @staticmethod
    def of(tally: Tally) -> LevelCurves:
        """The curves of a tally that counted at least one sample."""
        counted = tally.counted
        if counted is None:
            raise ValueError("a tally with no samples has no level curves")
        levels = counted.levels
        on_grid = slice(0, LEVEL_COUNT - levels.first_bin)  # the overflow bin has no level
        return LevelCurves(
            levels.first_bin,
            np.cumsum(levels.samples[on_grid]),
            np.cumsum(crossing_steps(counted)[on_grid]),
            tally.settings.watch_levels,
            levels.watch_faded,
            levels.watch_crossings,
            counted.minimum,
            counted.maximum,
            counted.samples,
            tally.settings.rate_hz,
        )

    @property
    def levels(self) -> Floats:
        """The grid's levels that `faded` and `crossings` belong to, in volts above dark."""
        return LEVELS[self.first_bin : self.first_bin + len(self.faded)]

    @property
    def dark_share(self) -> float:
        """The share of samples at or below the dark level."""
        return int(self.faded[0]) / self.samples if self.first_bin == 0 else 0.0

    def counts_at(self, levels: ArrayLike) -> tuple[Floats, Floats]:
        """Faded samples and crossings at each level, interpolated between the grid's.

        NaN at a level that lies off the grid among the samples, where nothing was counted.
        """
        wanted = np.atleast_1d(np.asarray(levels, dtype=np.float64))
        # Only the grid levels on either side of each wanted one take part.
        above = np.clip(level_bins(wanted), 1, LEVEL_COUNT - 1)
        low = np.maximum(LEVELS[above - 1], self.minimum)
        high = np.minimum(LEVELS[above], self.maximum)
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.where(wanted >= high, 1.0, np.clip((wanted - low) / (high - low), 0, 1))
        results = []
        for counts, watched, when_all_faded in (
            (self.faded, self.watch_faded, self.samples),
            (self.crossings, self.watch_crossings, 0),
        ):
            padded = np.concatenate([[0], counts, [when_all_faded]])
            index = np.clip(above - self.first_bin, 0, len(counts))
            values = padded[index] + share * (padded[index + 1] - padded[index])
            values[(wanted < LEVELS[0]) | (wanted > LEVELS[-1])] = np.nan
            values[wanted < self.minimum] = 0
            values[wanted >= self.maximum] = when_all_faded
            is_watched, watch_index = match_levels(self.watch_levels, wanted)
            values[is_watched] = watched[watch_index]
            results.append(values)
        return results[0], results[1]

    def totals_at(self, levels: ArrayLike) -> list[FadeTotals | None]:
        """The counts at each level, in volts above dark; None where `counts_at` gives NaN."""
        return [self.at(level) for level in np.asarray(levels, dtype=np.float64).ravel().tolist()]

    def at(self, level: float) -> FadeTotals | None:
        """The counts at one level, in volts above dark; None if nothing was counted there.

        These are the values of `counts_at`. For one level, NumPy would take ten times as long.
        """
        level = float(level)
        faded: float
        crossings: float
        distances = [abs(level / watched - 1) for watched in self.watch_levels]
        if distances and min(distances) <= WATCH_TOLERANCE:
            index = distances.index(min(distances))
            faded, crossings = self.watch_faded.item(index), self.watch_crossings.item(index)
        elif level >= self.maximum:
            faded, crossings = self.samples, 0
        elif level < self.minimum:
            faded = crossings = 0
        elif _LEVEL_LIST[0] <= level <= _LEVEL_LIST[-1]:
            above = max(bisect_left(_LEVEL_LIST, level), 1)
            low = max(_LEVEL_LIST[above - 1], self.minimum)
            high = min(_LEVEL_LIST[above], self.maximum)
            share = 1.0 if level >= high else (level - low) / (high - low)
            faded = _between(self.faded, self.samples, above - self.first_bin, share)
            crossings = _between(self.crossings, 0, above - self.first_bin, share)
        else:
            return None
        return FadeTotals(float(faded), float(crossings), self.samples, self.rate_hz)


def _between(counts: Counts, when_all_faded: int, above: int, share: float) -> float:
    low: int = counts.item(above - 1) if above else 0
    high: int = counts.item(above) if above < len(counts) else when_all_faded
    return low + share * (high - low)


def crossing_steps(counted: Counted) -> Counts:
    """By bin, how the count of crossings changes from the level below to the bin's own.

    A pair that starts at or below a level crosses it, unless its maximum is at or below it too.
    """
    levels = counted.levels
    steps = levels.samples - levels.pair_maxima
    np.subtract.at(steps, level_bins(counted.segment_lasts) - levels.first_bin, 1)
    return steps


def match_levels(
    exact_levels: Sequence[float] | Floats, wanted: Floats
) -> tuple[NDArray[np.bool_], NDArray[np.intp]]:
    """Which wanted levels are among the exact ones, and the index of each that is."""
    if not len(exact_levels):
        return np.zeros(len(wanted), dtype=bool), np.zeros(0, dtype=np.intp)
    distance = np.abs(wanted[:, None] / exact_levels - 1)
    matches = distance.min(axis=1) <= WATCH_TOLERANCE
    return matches, distance.argmin(axis=1)[matches]
