"""Level statistics over the last few seconds, at a cost that hardly grows with the window."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fademon_protocol.grid import LEVEL_COUNT, TIME_TOLERANCE_S, Counts, level_bins
from fademon_protocol.level_curves import LevelCurves, crossing_steps
from fademon_protocol.tally import Counted, Position, Settings, Tally, scintillation_index


@dataclass
class _Entry:
    """A tally without its runs, which are most of its size."""

    end_s: float
    first_bin: int
    per_bin: NDArray[np.int32]  # two rows: samples, and steps in the count of crossings
    watched: Counts  # two rows: faded samples, and crossings
    samples: int
    total: float
    total_squares: float
    minimum: float
    maximum: float
    last: float
    end: Position
    rise: tuple[int, int] | None = None  # bins from and to which the signal rose at the next seam


class RollingWindow:
    """The level counts of the blocks that ended in the last `window_s` seconds.

    They are the same as merging those blocks would give, but hold no runs.
    """

    def __init__(self, window_s: float) -> None:
        self.window_s = window_s
        self._settings: Settings | None = None
        self._entries: deque[_Entry] = deque()
        self._per_bin = np.zeros((2, LEVEL_COUNT + 1), dtype=np.int64)
        self._watched = np.zeros((2, 0), dtype=np.int64)

    def push(self, tally: Tally, end_s: float) -> None:
        """Add the next block, which ended at `end_s`. New settings start the window afresh."""
        if tally.settings != self._settings:
            self._settings = tally.settings
            self._entries.clear()
            self._per_bin[:] = 0
            self._watched = np.zeros((2, len(tally.settings.watch_levels)), dtype=np.int64)
        if counted := tally.counted:
            if self._entries and self._entries[-1].end == counted.start:
                self._join(self._entries[-1], counted.first, tally.settings)
            entry = _entry_of(counted, end_s)
            self._entries.append(entry)
            self._add(entry, 1)
        self.advance(end_s)

    def advance(self, now_s: float) -> None:
        """Drop the blocks that have left the window."""
        while self._entries and self._entries[0].end_s < now_s - self.window_s + TIME_TOLERANCE_S:
            self._add(self._entries.popleft(), -1)

    def part(self, first_s: float, last_s: float) -> RollingWindow:
        """A window of only the blocks that ended from `first_s` to `last_s`. It is for reading."""
        part = RollingWindow(self.window_s)
        part._settings, part._watched = self._settings, np.zeros_like(self._watched)
        for entry in self._entries:
            if first_s <= entry.end_s <= last_s:
                part._add(entry, 1)
                part._entries.append(entry)
        return part

    @property
    def samples(self) -> int:
        """How many counted samples the window holds."""
        return sum(entry.samples for entry in self._entries)

    @property
    def observed_s(self) -> float:
        """The seconds of signal that the window holds, gaps left out."""
        return self.samples / self._settings.rate_hz if self._settings else 0.0

    @property
    def mean(self) -> float | None:
        """The window's mean in volts above dark; None while it is empty."""
        return sum(entry.total for entry in self._entries) / self.samples if self._entries else None

    @property
    def scintillation_index(self) -> float | None:
        """The window's variance over its squared mean; None without light."""
        total = sum(entry.total for entry in self._entries)
        total_squares = sum(entry.total_squares for entry in self._entries)
        return scintillation_index(self.samples, total, total_squares)

    def curves(self) -> LevelCurves | None:
        """The window's faded samples and crossings against level; None while it is empty."""
        if not self._entries or self._settings is None:
            return None
        minimum = min(entry.minimum for entry in self._entries)
        maximum = max(entry.maximum for entry in self._entries)
        first_bin, last_bin = level_bins([minimum, maximum]).tolist()
        on_grid = self._per_bin[:, first_bin : min(last_bin + 1, LEVEL_COUNT)]
        faded, crossings = np.cumsum(on_grid, axis=1)
        watch_faded, watch_crossings = self._watched.copy()
        return LevelCurves(
            first_bin,
            faded,
            crossings,
            self._settings.watch_levels,
            watch_faded,
            watch_crossings,
            minimum,
            maximum,
            self.samples,
            self._settings.rate_hz,
        )

    def _add(self, entry: _Entry, sign: int) -> None:
        occupied = slice(entry.first_bin, entry.first_bin + entry.per_bin.shape[1])
        self._per_bin[:, occupied] += sign * entry.per_bin
        self._watched += sign * entry.watched
        if entry.rise:
            self._add_rise(entry.rise, sign)

    def _join(self, earlier: _Entry, first: float, settings: Settings) -> None:
        """A crossing at the seam belongs to the earlier block, and leaves with it."""
        if first <= earlier.last:
            return
        low, high = level_bins([earlier.last, first]).tolist()
        earlier.rise = (low, high)
        self._add_rise(earlier.rise, 1)
        crossed = [earlier.last <= level < first for level in settings.watch_levels]
        if any(crossed):
            earlier.watched[1] += crossed
            self._watched[1] += crossed

    def _add_rise(self, rise: tuple[int, int], count: int) -> None:
        self._per_bin[1, rise[0]] += count
        self._per_bin[1, rise[1]] -= count


def _entry_of(counted: Counted, end_s: float) -> _Entry:
    levels = counted.levels
    return _Entry(
        end_s,
        levels.first_bin,
        np.array([levels.samples, crossing_steps(counted)], dtype=np.int32),
        np.array([levels.watch_faded, levels.watch_crossings], dtype=np.int64),
        counted.samples,
        counted.total,
        counted.total_squares,
        counted.minimum,
        counted.maximum,
        counted.last,
        counted.end,
    )
