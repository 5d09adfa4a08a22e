"""What rules remember of recent blocks. Rules with equal windows share one of each kind."""

from __future__ import annotations

from collections import deque
from copy import copy
from dataclasses import replace

import numpy as np

from fademon_protocol.alarms.steps import Stretch
from fademon_protocol.grid import LADDER_LEVELS, TIME_TOLERANCE_S
from fademon_protocol.ladder import Ladder
from fademon_protocol.level_curves import LevelCurves
from fademon_protocol.merge import merge
from fademon_protocol.plateau import Rungs
from fademon_protocol.rolling import RollingWindow
from fademon_protocol.tally import Settings, Tally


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
        self._refresh()

    def part(self, stretch: Stretch) -> LevelWindow:
        """A window of only that stretch's blocks. It is for reading."""
        part = copy(self)
        part._keep(stretch)
        return part

    @property
    def scintillation_index(self) -> float | None:
        """The window's variance over its squared mean; None without light."""
        return self._rolling.scintillation_index

    def curves(self) -> LevelCurves:
        """The window's faded samples and crossings against level. It must hold a sample."""
        self._curves = self._curves or self._rolling.curves()
        assert self._curves
        return self._curves

    def _keep(self, stretch: Stretch) -> None:
        self._rolling = self._rolling.part(*stretch)
        self._refresh()

    def _refresh(self) -> None:
        self._curves = None
        self.observed_s, self.mean = self._rolling.observed_s, self._rolling.mean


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

    def _keep(self, stretch: Stretch) -> None:
        super()._keep(stretch)
        self._blocks = deque(block for block in self._blocks if stretch.holds(block[0]))
        self._sums, self._rungs = np.zeros_like(self._sums), None
        for _, ladder in self._blocks:
            self._add(1, ladder)

    def _add(self, sign: int, ladder: Ladder) -> None:
        self._sums[:, :, ladder.bins] += sign * np.array([ladder.samples, ladder.crossings])


class RunWindow:
    """A merged tally, for packet outage, which needs the runs that a RollingWindow leaves out.

    Blocks are merged into tenths of the window and leave by the tenth, which bounds time and memory
    whatever its length. So it covers from nine tenths of the window to all of it.
    """

    def __init__(self, window_s: float) -> None:
        self._window_s = window_s
        self._tenths: deque[tuple[Stretch, Tally]] = deque()
        self._merged: Tally | None = None

    def push(self, tally: Tally, end_s: float) -> None:
        """Adds the block that ended at `end_s` seconds, and drops those that are now too old."""
        tenths, tally = self._tenths, replace(tally, spectrum=None, fine_spectrum=None, ladder=None)
        if tenths and tenths[-1][1].settings != tally.settings:
            tenths.clear()
        if tenths and end_s - tenths[-1][0].first_s < self._window_s / 10 - TIME_TOLERANCE_S:
            stretch, earlier = tenths.pop()
            tenths.append((stretch._replace(last_s=end_s), merge([earlier, tally])))
        else:
            tenths.append((Stretch(end_s, end_s), tally))
        while tenths[0][0].first_s < end_s - self._window_s + TIME_TOLERANCE_S:
            tenths.popleft()
        self._merged = None

    def part(self, stretch: Stretch) -> RunWindow:
        """A window of only the tenths that lie wholly within that stretch. It is for reading."""
        part = RunWindow(self._window_s)
        part._tenths.extend(tenth for tenth in self._tenths if all(map(stretch.holds, tenth[0])))
        return part

    @property
    def observed_s(self) -> float:
        """The seconds of signal that the window holds, gaps left out."""
        return sum(tally.observed_s for _, tally in self._tenths)

    def merged(self) -> Tally:
        """One tally for the whole window."""
        self._merged = self._merged or merge([tally for _, tally in self._tenths])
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
