"""What rules remember of recent blocks. Rules with equal windows share one of each kind."""

from __future__ import annotations

from collections import deque
from dataclasses import replace

import numpy as np

from fademon_protocol.grid import LADDER_LEVELS, TIME_TOLERANCE_S
from fademon_protocol.ladder import Ladder
from fademon_protocol.level_curves import LevelCurves
from fademon_protocol.merge import merge
from fademon_protocol.plateau import Rungs
from fademon_protocol.rolling import RollingWindow
from fademon_protocol.tally import Settings, Tally

_RUN_WINDOW_PARTS = 10


class LevelWindow:
    """A RollingWindow, read at most once a block however many rules ask."""

    def __init__(self, window_s: float) -> None:
        self._rolling = RollingWindow(window_s)
        self._curves: LevelCurves | None = None
        self.observed_s = 0.0
        self.mean: float | None = None

    def push(self, tally: Tally, end_s: float) -> None:
        """Adds the block that ended at `end_s` seconds, and drops those that are now too old."""
        self._rolling.push(tally, end_s)
        self._curves = None
        self.observed_s, self.mean = self._rolling.observed_s, self._rolling.mean

    @property
    def scintillation_index(self) -> float | None:
        """The window's variance over its squared mean; None without light."""
        return self._rolling.scintillation_index

    def curves(self) -> LevelCurves:
        """The window's faded samples and crossings against level. It must hold a sample."""
        self._curves = self._curves or self._rolling.curves()
        assert self._curves
        return self._curves


class LadderWindow(LevelWindow):
    """A LevelWindow that also sums its blocks' ladders."""

    def __init__(self, window_s: float) -> None:
        super().__init__(window_s)
        self._window_s = window_s
        self._blocks: deque[tuple[float, Ladder]] = deque()
        self._kind: tuple[Settings, tuple[int, ...]] | None = None
        self._sums = np.zeros((2, 0, 0), dtype=np.int64)
        self._rungs: Rungs | None = None

    def push(self, tally: Tally, end_s: float) -> None:
        """Adds the block that ended at `end_s` seconds, and drops those that are now too old."""
        ladder, self._rungs = tally.ladder, None
        kind = (tally.settings, ladder.decimations if ladder else ())
        if tally.counted and kind != self._kind:  # as when the board was upgraded
            self._kind, self._rolling = kind, RollingWindow(self._window_s)
            self._blocks.clear()
            self._sums = np.zeros((2, len(kind[1]), len(LADDER_LEVELS) + 1), dtype=np.int64)
        super().push(tally, end_s)
        if ladder:
            self._blocks.append((end_s, ladder))
            self._add(1, ladder)
        while self._blocks and self._blocks[0][0] < end_s - self._window_s + TIME_TOLERANCE_S:
            self._add(-1, self._blocks.popleft()[1])

    def rungs(self) -> Rungs | None:
        """The window's counts against cutoff; None if its blocks have no ladder."""
        if self._blocks and self._kind and not self._rungs:
            ladder = Ladder(self._blocks[0][1].decimations, 0, *self._sums)
            self._rungs = Rungs(self.curves(), ladder, self._kind[0].bandwidth_hz)
        return self._rungs

    def _add(self, sign: int, ladder: Ladder) -> None:
        self._sums[:, :, ladder.bins] += sign * np.array([ladder.samples, ladder.crossings])


class RunWindow:
    """A merged tally, for packet outage, which needs the runs that a RollingWindow leaves out.

    Blocks are merged into tenths of the window and leave by the tenth, which bounds time and memory
    whatever its length. So it covers from nine tenths of the window to all of it.
    """

    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._parts: deque[tuple[float, Tally]] = deque()  # with the end of each one's first block
        self._merged: Tally | None = None
        self.observed_s = 0.0

    def push(self, tally: Tally, end_s: float) -> None:
        """Adds the block that ended at `end_s` seconds, and drops those that are now too old."""
        parts, tally = self._parts, replace(tally, spectrum=None, fine_spectrum=None, ladder=None)
        if parts and parts[-1][1].settings != tally.settings:
            parts.clear()
        if parts and end_s - parts[-1][0] < self._window_s / _RUN_WINDOW_PARTS - TIME_TOLERANCE_S:
            parts[-1] = (parts[-1][0], merge([parts[-1][1], tally]))
        else:
            parts.append((end_s, tally))
        while parts[0][0] < end_s - self._window_s + TIME_TOLERANCE_S:
            parts.popleft()
        self._merged = None
        self.observed_s = sum(part.observed_s for _, part in parts)

    def merged(self) -> Tally:
        """One tally for the whole window."""
        self._merged = self._merged or merge([part for _, part in self._parts])
        return self._merged


class InputWindow:
    """A window's lost and clipped samples, as plain numbers: the default rules need no array."""

    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._blocks: deque[tuple[float, int, int, int]] = deque()
        self._rate_hz = 1.0
        self._samples = self.lost = self.clipped = 0

    def push(self, tally: Tally, end_s: float) -> None:
        """Adds the block that ended at `end_s` seconds, and drops those that are now too old."""
        self._rate_hz = tally.settings.input_rate_hz
        counts = tally.input_samples + tally.lost_samples, tally.lost_samples, tally.clipped_samples
        self._blocks.append((end_s, *counts))
        self._add(1, *counts)
        while self._blocks[0][0] < end_s - self._window_s + TIME_TOLERANCE_S:
            self._add(-1, *self._blocks.popleft()[1:])

    @property
    def observed_s(self) -> float:
        """The seconds that the window's samples span, lost ones included."""
        return self._samples / self._rate_hz

    def share(self, count: int) -> float:
        """`count` over the samples of a full window.

        So a window that is still filling gives a lower bound, and no false alarm.
        """
        return count / max(self._samples, self._window_s * self._rate_hz)

    def _add(self, sign: int, samples: int, lost: int, clipped: int) -> None:
        self._samples += sign * samples
        self.lost += sign * lost
        self.clipped += sign * clipped


Window = LevelWindow | RunWindow | InputWindow
