"""The warnings that concern single thresholds: noise, no plateau, and no sample near."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from fademon.analysis.cautions import Caution
from fademon.analysis.estimates.rates import Columns
from fademon.analysis.normalised import Normalised
from fademon.analysis.nuisances.noise import is_miscounted
from fademon_protocol.grid import Floats

_NEAR_DB = 1.0
_LEAST_FORETOLD = 3  # crossings that a model expects where there were none
_LEAST_CROSSINGS = 30  # with fewer, chance alone can hide a plateau
_RINGING = 1.05
_LEAST_RUNGS = 3
_MOST_NAMED = 4


class ThresholdCautions:
    """Finds which thresholds each warning concerns. `columns` holds their rates."""

    def __init__(
        self,
        normalised: Normalised,
        thresholds_db: Sequence[float],
        levels: Floats,
        columns: Columns,
        *,
        has_data: bool,
    ) -> None:
        self._normalised = normalised
        self._thresholds_db = np.round(thresholds_db, 3)  # only to name them
        self._levels = levels
        self._gains = columns["lcr_hz"] / columns["lcr_channel_hz"]
        noisy = is_miscounted(normalised, levels, columns["lcr_channel_hz"])

        unsettled = (
            np.isnan(columns["lcr_channel_hz"])
            & (columns["crossings"] >= _LEAST_CROSSINGS)
            & ~noisy
        )
        if (rungs := normalised.rungs) and not has_data:
            # A count that only rises at the next rung is the filter ringing on clean, sharp fades.
            rates_hz = rungs.at(levels)[1]
            unsettled &= ~(rates_hz[1:2] > _RINGING * rates_hz[0]).any(axis=0)
        else:
            unsettled[:] = False  # `no_ladder` or `data_on_beam` has said why

        counted = normalised.counted
        gap = np.maximum(counted.minimum / levels, levels / counted.maximum)
        foretold = np.fmax(columns["lcr_a1_hz"], columns["lcr_a2_hz"]) * normalised.tally.observed_s
        unreached = (gap > 10 ** (_NEAR_DB / 10)) | ((gap > 1) & (foretold >= _LEAST_FORETOLD))
        self._concerns = {"noise": noisy, "no_plateau": unsettled, "unreached": unreached}

    def codes(self, row: int) -> list[str]:
        """The codes of the warnings that concern the threshold in that place."""
        return [code for code, concerns in self._concerns.items() if concerns[row]]

    def warnings(self, set_cutoff: str) -> Iterator[Caution]:
        """At most one warning for each code. `set_cutoff` says how to, with {} for the hertz."""
        if self._concerns["noise"].any():
            yield "noise", self._noise_text(set_cutoff)
        if self._concerns["no_plateau"].any():
            yield "no_plateau", self._no_plateau_text()
        if (unreached := self._concerns["unreached"]).any():
            counted, mean = self._normalised.counted, self._normalised.mean
            low_db, high_db = 10 * np.log10(np.array([counted.minimum, counted.maximum]) / mean)
            span = f"from {low_db:.1f} to" if np.isfinite(low_db) else "below"
            yield (
                "unreached",
                f"no sample came near {self._named(unreached)}, as all lie {span} {high_db:.1f} "
                "dB, so A1 and A2 there are only extrapolations: choose a threshold in that range, "
                "or observe for longer",
            )

    def _no_plateau_text(self) -> str:
        normalised, named = self._normalised, self._named(self._concerns["no_plateau"])
        if normalised.rungs and len(normalised.rungs.cutoffs_hz) <= _LEAST_RUNGS:
            return (
                f"at {named} the count cannot be checked for noise, as the unbroken stretches are "
                "too short for the ladder's filters: record for longer without a gap"
            )
        remedy = "raise the cutoff" if normalised.tally.settings.cutoff_hz else "sample faster"
        return (
            f"at {named} the fade rate depends on the bandwidth, so brief fades may be missed, or "
            f"noise, coarse steps or data counted: look at the rate against the cutoff, and "
            f"{remedy} if it is levelling out"
        )

    def _noise_text(self, set_cutoff: str) -> str:
        noisy, normalised = self._concerns["noise"], self._normalised
        known = noisy & np.isfinite(self._gains)
        text = f"receiver noise is counted as fading at {self._named(noisy)}"
        if known.any():
            text += f", where it multiplies the fade rate by up to {self._gains[known].max():.2g}"
        rungs = normalised.rungs
        # The plateau's upper end, so that a board's own ladder will still show it.
        rung = rungs.plateaus(self._levels[noisy]).upper_rung.max() if rungs else 0
        if not rungs or rung <= 0:
            # Without a plateau, noise cannot be told from fading that outruns the samples.
            doubt = "" if known.any() else ", unless the channel itself is that fast"
            return f"{text}{doubt}: use more light, a quieter receiver or a lower cutoff"
        remedy = set_cutoff.format(f"{rungs.cutoffs_hz[rung]:g}")
        return f"{text}: read the figures without noise, or {remedy}"

    def _named(self, chosen: NDArray[np.bool_]) -> str:
        chosen_db = self._thresholds_db[chosen]
        if len(chosen_db) > _MOST_NAMED:
            return f"{len(chosen_db)} thresholds from {chosen_db.min():g} to {chosen_db.max():g} dB"
        *others, last = (f"{each:g}" for each in chosen_db)
        return f"{', '.join(others)} and {last} dB" if others else f"{last} dB"
