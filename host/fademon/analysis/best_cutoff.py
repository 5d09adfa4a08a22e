"""Chooses the cutoff at which a recording is best counted, from its ladder."""

from __future__ import annotations

import numpy as np

from fademon.analysis.query import Query
from fademon_protocol.grid import LADDER_LEVELS
from fademon_protocol.level_curves import LevelCurves
from fademon_protocol.plateau import Rungs
from fademon_protocol.tally import Tally

_AS_GOOD = 0.005  # in LCR; among rungs so close to the best, the highest distorts least


def plateau_cutoff_hz(tally: Tally, mean: float, query: Query) -> float | None:
    """The cutoff whose LCR is nearest to the plateaus of all the thresholds, and of the margin.

    None if there is no plateau at a level that was crossed, or if the tally's own cutoff is best.
    """
    if not tally.ladder:
        return None
    rungs = Rungs(LevelCurves.of(tally), tally.ladder, tally.settings.bandwidth_hz)
    margin_level = np.interp(query.target_outage, rungs.grid_outages[0], LADDER_LEVELS)
    levels = np.array([*(mean * 10 ** (db / 10) for db in query.thresholds_db), margin_level])
    channel_hz = rungs.plateaus(levels).lcr_hz
    found = np.isfinite(channel_hz)
    one_fade_hz = 1 / tally.observed_s  # keeps a level with few fades from deciding alone
    ratios = (rungs.at(levels[found])[1] + one_fade_hz) / (channel_hz[found] + one_fade_hz)
    errors = np.nan_to_num(np.abs(np.log(ratios)), nan=1.0).max(axis=1, initial=0)
    rung = int(np.argmax(errors <= errors.min() + _AS_GOOD))
    return float(rungs.cutoffs_hz[rung]) if rung else None
