"""The ready-made statistics of one rolling window."""

from __future__ import annotations

import math
from collections.abc import Sequence

from fademon_protocol.level_curves import FadeTotals
from fademon_protocol.messages import ThresholdFigures, WindowFigures
from fademon_protocol.rolling import RollingWindow


def window_figures(
    window: RollingWindow, thresholds_db: Sequence[float], watch_levels_v: Sequence[float]
) -> WindowFigures:
    mean, curves = window.mean, window.curves()
    lit = mean is not None and mean > 0
    levels = [mean * 10 ** (db / 10) if mean and lit else math.nan for db in thresholds_db]
    levels += watch_levels_v
    names = [*thresholds_db, *(None for _ in watch_levels_v)]
    totals: list[FadeTotals | None] = [None] * len(levels)
    if curves:
        totals = curves.totals_at(levels)
    return WindowFigures(
        window.window_s,
        window.observed_s,
        mean,
        window.scintillation_index,
        tuple(map(_threshold_figures, names, levels, totals)),
    )


def _threshold_figures(
    threshold_db: float | None, level: float, totals: FadeTotals | None
) -> ThresholdFigures:
    if math.isnan(level):
        return ThresholdFigures(threshold_db, None, None, None, None)
    if totals is None:
        return ThresholdFigures(threshold_db, level, None, None, None)
    return ThresholdFigures(threshold_db, level, totals.outage, totals.lcr_hz, totals.afd_s)
