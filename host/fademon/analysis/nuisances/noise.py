"""Where receiver noise adds to the count of fades."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from fademon.analysis.normalised import Normalised
from fademon_protocol.grid import Floats

_HARMFUL_GAIN = 1.1
_STEEPEST_NOISE = 0.2  # of its density is left an octave higher; one pole leaves a quarter
_LEAST_EXTRA_CROSSINGS = 3  # a fade that just reaches a level can come or go with any filter


def is_miscounted(normalised: Normalised, levels: Floats, channel_hz: Floats) -> NDArray[np.bool_]:
    """Whether noise adds over 10 % to the crossings of each level.

    `channel_hz` is the channel's own rate there. Where that is NaN, the ladder's shape decides.
    """
    crossings = normalised.curves.counts_at(levels)[1]
    own = channel_hz * normalised.tally.observed_s
    if normalised.rungs and len(normalised.rungs.cutoffs_hz) > 1 and not is_all_channel(normalised):
        # The next rung down still holds some of the noise, so this understates what it adds.
        next_rung = normalised.rungs.at(levels)[1][1] * normalised.tally.observed_s
        hidden = np.isnan(own) & normalised.rungs.is_noisy(levels)
        own = np.where(hidden, np.nan_to_num(next_rung), own)
    return (crossings > _HARMFUL_GAIN * own) & (crossings - own >= _LEAST_EXTRA_CROSSINGS)


def is_all_channel(normalised: Normalised) -> bool:
    """Whether the spectrum still falls at the cutoff, more steeply than noise does."""
    spectrum, rate_hz = normalised.tally.spectrum, normalised.rate_hz
    if spectrum is None:
        return False
    edge_hz = min(normalised.tally.settings.bandwidth_hz, rate_hz / 4)
    below, above = (
        spectrum.input_density(low_hz, 2 * low_hz, rate_hz).mean()
        for low_hz in (edge_hz / 2, edge_hz)
    )
    return bool(above < _STEEPEST_NOISE * below)
