"""A record's trace as the analysis reads it, in parts, and its outline in a few points."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fademon_protocol.grid import Counts, Floats, Samples

OUTLINE_POINTS = 600  # in a Summary
COLUMNS = {"time": "<f8", "minimum": "<f4", "mean": "<f4", "maximum": "<f4"}  # in a file

_CHUNK_STEPS = 2**17
_LEAST_TRACED = 0.99


class TracePart(NamedTuple):
    """Consecutive steps of a trace. `rows` holds their minima, means and maxima; NaN in a gap."""

    start_s: float  # from the start of the record
    step_s: float
    rows: Samples

    @property
    def end_s(self) -> float:
        """When the last step ends."""
        return self.start_s + len(self.rows[0]) * self.step_s

    @property
    def times_s(self) -> Floats:
        """When each step starts."""
        return self.start_s + np.arange(self.rows.shape[1]) * self.step_s


class Outline:
    """A trace in equal bins, each with the lowest minimum, the mean and the highest maximum.

    So the briefest dropout keeps its depth, however wide the bins are. A step belongs to the bin
    that holds its middle.
    """

    def __init__(self, start_s: float, bin_s: float, bins: int) -> None:
        self.start_s, self.bin_s = start_s, bin_s
        self.minima, self.maxima = np.full((2, bins), np.nan)
        self._totals, self._weights = np.zeros((2, bins))

    @staticmethod
    def of_steps(start_s: float, step_s: float, steps: int, most_bins: int) -> Outline:
        """Room for that many steps, with the same whole number of them in each bin."""
        steps_a_bin = max(1, -(-steps // most_bins))
        return Outline(start_s, steps_a_bin * step_s, -(-steps // steps_a_bin))

    @property
    def times_s(self) -> Floats:
        """When each bin starts."""
        return self.start_s + np.arange(len(self.minima)) * self.bin_s

    @property
    def means(self) -> Floats:
        """The mean of the steps observed in each bin; NaN if there is none."""
        means = self._totals / np.where(self._weights > 0, self._weights, np.nan)
        return np.asarray(np.clip(means, self.minima, self.maxima))

    @property
    def observed_s(self) -> float:
        """The seconds of signal that were taken in."""
        return float(self._weights.sum())

    def bins_at(self, times_s: Floats) -> Counts:
        """The bin that holds each time. It may lie outside the outline."""
        return np.floor((times_s - self.start_s) / self.bin_s).astype(np.int64)

    def add(self, part: TracePart) -> None:
        """Takes in each step of a part."""
        weights = np.full(part.rows.shape[1], part.step_s)
        self.add_ranges(self.bins_at(part.times_s + part.step_s / 2), part.rows, weights)

    def add_ranges(self, bins: Counts, rows: NDArray[np.floating], observed_s: Floats) -> None:
        """Takes in minima, means and maxima that each lie within one bin. The bins must rise."""
        kept = (bins >= 0) & (bins < len(self.minima)) & ~np.isnan(rows[1])
        if not kept.all():
            bins, rows, observed_s = bins[kept], rows[:, kept], observed_s[kept]
        if not len(bins):
            return
        starts = np.flatnonzero(np.diff(bins, prepend=-1))
        at = bins[starts]
        self.minima[at] = np.fmin(self.minima[at], np.minimum.reduceat(rows[0], starts))
        self.maxima[at] = np.fmax(self.maxima[at], np.maximum.reduceat(rows[2], starts))
        self._totals[at] += np.add.reduceat(rows[1] * observed_s, starts)
        self._weights[at] += np.add.reduceat(observed_s, starts)


@dataclass(frozen=True, eq=False)
class RecordTrace:
    """The trace of one record, in its Tally's own values. It may be too long for memory."""

    step_s: float
    observed_steps: int
    outline: Outline  # of the whole record
    parts: Callable[[], Iterator[TracePart]]  # reads it afresh, in order

    def covers(self, observed_s: float) -> bool:
        """Whether it holds all of a record that long. A remnant is mostly what alarms have kept."""
        return self.observed_steps * self.step_s >= _LEAST_TRACED * observed_s

    def chunks(self) -> Iterator[Samples]:
        """All of its rows, in pieces of a handy length. A NaN marks each gap between two parts."""
        held: list[Samples] = []
        steps, end_s = 0, None
        for part in self.parts():
            if end_s is not None and abs(part.start_s - end_s) > part.step_s / 2:
                held.append(np.full((3, 1), np.nan, dtype=np.float32))
            end_s = part.end_s
            for first in range(0, part.rows.shape[1], _CHUNK_STEPS):
                held.append(part.rows[:, first : first + _CHUNK_STEPS])
                steps += held[-1].shape[1]
                if steps >= _CHUNK_STEPS:
                    yield np.concatenate(held, axis=1)
                    held, steps = [], 0
        if held:
            yield np.concatenate(held, axis=1)
