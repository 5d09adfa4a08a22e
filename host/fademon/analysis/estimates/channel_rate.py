"""The channel's own LCR and AFD, without the crossings that receiver noise adds."""

from __future__ import annotations

import numpy as np
from scipy import special

from fademon.analysis.estimates.rates import Columns, measured_rates
from fademon.analysis.estimates.white_noise import WhiteNoise
from fademon.analysis.normalised import Normalised
from fademon.analysis.summary.curves import LadderCurve
from fademon_protocol.grid import Floats
from fademon_protocol.plateau import NO_RUNG

_TAILS = np.array([0.025, 0.975])
_QUIET = 1.02  # with no more than this many crossings for each of the channel's, they are the same


def channel_rates(
    normalised: Normalised, levels: Floats, white_noise: WhiteNoise | None
) -> Columns:
    """LCR and AFD at each level's plateau, and its cutoff. `white_noise` stands in for a ladder."""
    if normalised.rungs:
        plateaus = normalised.rungs.plateaus(levels)
        lcr_hz, outage = plateaus.lcr_hz, plateaus.outage
        cutoff_hz = np.where(
            plateaus.rung == NO_RUNG, np.nan, normalised.rungs.cutoffs_hz[plateaus.rung]
        )
    else:
        cutoff_hz = np.full(len(levels), np.nan)
        lcr_hz = white_noise.lcr_without_hz(levels) if white_noise else cutoff_hz
        outage = normalised.curves.counts_at(levels)[0] / normalised.counted.samples
    return {
        "lcr_channel_hz": lcr_hz,
        "afd_channel_s": outage / lcr_hz,
        "plateau_cutoff_hz": cutoff_hz,
    }


def channel_intervals(normalised: Normalised, levels: Floats) -> Columns:
    """The 95 % intervals of the LCR and the AFD at each level's plateau; none without a ladder.

    Batches are kept only for the counted signal, so its relative error stands for the plateau's.
    Where noise adds crossings, that may be too small: then it is at least a Poisson count's.
    """
    if not normalised.rungs:
        return {}
    plateaus, counted = normalised.rungs.plateaus(levels), measured_rates(normalised, levels)
    lcr_hz, observed_s = plateaus.lcr_hz[:, None], normalised.tally.observed_s
    fades = lcr_hz * observed_s
    is_noisy = counted["lcr_hz"][:, None] > _QUIET * lcr_hz

    def widened(bounds: Floats, value: Floats, least: Floats) -> Floats:
        reach = np.abs(np.log(bounds / value[:, None]))
        reach = np.where(is_noisy, np.maximum(reach, np.abs(least)), reach)
        return np.asarray(np.exp([-1, 1] * np.hypot(reach, plateaus.doubt[:, None])))

    poisson = np.log(special.gammaincinv(fades + 0.5, _TAILS) / fades)
    lcr_ci_hz = lcr_hz * widened(counted["lcr_ci_hz"], counted["lcr_hz"], poisson)
    never = (fades[:, 0] == 0) & np.isfinite(counted["lcr_ci_hz"][:, 1])
    lcr_ci_hz[never] = [0, -np.log(_TAILS[0]) / observed_s]
    exponential = special.ndtri(_TAILS) / np.sqrt(fades)  # of the mean of so many lengths
    afd_s = plateaus.outage[:, None] / lcr_hz
    afd_ci_s = afd_s * widened(counted["afd_ci_s"], counted["afd_s"], exponential)
    return {"lcr_channel_ci_hz": lcr_ci_hz, "afd_channel_ci_s": afd_ci_s}


def ladder_curves(
    normalised: Normalised, levels: Floats, plateau_cutoffs_hz: Floats
) -> list[LadderCurve | None]:
    """Each level's statistics against the cutoff, with the plateau marked; None with no ladder."""
    if not normalised.rungs:
        return [None] * len(levels)
    outages, rates_hz = normalised.rungs.at(levels)
    is_read = normalised.rungs.cutoffs_hz[:, None] == plateau_cutoffs_hz
    return [
        LadderCurve.of(
            cutoff_hz=normalised.rungs.cutoffs_hz[::-1],
            lcr_hz=lcr_hz[::-1],
            plateau_hz=np.where(read, lcr_hz, np.nan)[::-1],
            outage=outage[::-1],
            afd_s=(outage / lcr_hz)[::-1],
        )
        for lcr_hz, outage, read in zip(rates_hz.T, outages.T, is_read.T, strict=True)
    ]
