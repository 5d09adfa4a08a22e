"""A link's headline figures, kept up to date at a small cost for each block."""

from __future__ import annotations

from collections import deque

from fademon.monitor.config import Overview
from fademon.monitor.views import Headline
from fademon_protocol.darkness import has_light
from fademon_protocol.messages import TallyMessage
from fademon_protocol.rolling import RollingWindow

_SPARKLINE_POINTS = 60
_SPARKLINE_STEP_US = 2_000_000


class RollingHeadline:
    """Keeps `headline`, one link's statistics over the overview's window, up to date."""

    def __init__(self, overview: Overview) -> None:
        self.headline = Headline(window_s=overview.window_s, threshold_db=overview.threshold_db)
        self._overview = overview
        self._window = RollingWindow(overview.window_s)
        self._setup: int | None = None
        self._since_us = 0
        self._sparkline: deque[float | None] = deque(maxlen=_SPARKLINE_POINTS)
        self._sparkline_step = 0

    def push(self, message: TallyMessage, setup: int, start_us: int, end_us: int) -> None:
        """Takes in the next block, placed in link time. A new setup starts the window afresh."""
        if setup != self._setup:
            self._setup, self._since_us = setup, start_us
            self._window = RollingWindow(self._overview.window_s)
        window = self._window
        # Counted from a recent start, because Unix-sized floats blur the window's edge.
        elapsed_s = (end_us - self._since_us) / 1e6
        window.push(message.tally, elapsed_s)
        mean, curves = window.mean, window.curves()
        ratio = 10 ** (self._overview.threshold_db / 10)
        lit = bool(curves and mean and has_light(curves, mean, message.receiver.dark_noise_v))
        fades = curves.at(mean * ratio) if curves and mean and lit else None
        self._plot(fades.lcr_hz if fades else None, end_us)
        volts_per_watt = message.receiver.volts_per_watt
        self.headline = Headline(
            window_s=self._overview.window_s,
            threshold_db=self._overview.threshold_db,
            observed_share=min(1.0, window.observed_s / min(window.window_s, elapsed_s)),
            mean_v=mean,
            received_w=mean / volts_per_watt if mean and lit and volts_per_watt else None,
            scintillation_index=window.scintillation_index if lit else None,
            lcr_hz=fades.lcr_hz if fades else None,
            afd_s=fades.afd_s if fades else None,
            outage=fades.outage if fades else None,
            lcr_sparkline_hz=tuple(self._sparkline),
        )

    def _plot(self, lcr_hz: float | None, end_us: int) -> None:
        step = end_us // _SPARKLINE_STEP_US
        new_points = min(step - self._sparkline_step, _SPARKLINE_POINTS) if self._sparkline else 1
        self._sparkline.extend([None] * new_points)
        self._sparkline[-1] = None if lcr_hz is None else float(f"{lcr_hz:.4g}")
        self._sparkline_step = step
