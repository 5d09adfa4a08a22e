"""Whether a stretch of signal is only receiver noise about the dark level."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from fademon_protocol.grid import Floats
from fademon_protocol.level_curves import LevelCurves

DARK_NOISE_DEVIATIONS = 3  # a mean within this many of the dark level is no light
# Light is never negative. Samples that reach this far below zero, as a share of their peak, are
# noise about a mean within some two deviations of the dark level.
DARK_UNDERSHOOT = 0.25
_LEAST_DARK_SHARE = 0.1  # of the samples, so that one glitch does not pass for that noise


def has_light(curves: LevelCurves, mean: float, dark_noise: float | None) -> bool:
    """Whether the mean stands clear of the dark level. `dark_noise` is its RMS, if that is known.

    Without light the mean is a chance value near zero, and nothing can be relative to it.
    """
    if mean <= DARK_NOISE_DEVIATIONS * max(dark_noise or 0.0, 0.0):
        return False
    swings_below = -curves.minimum >= DARK_UNDERSHOOT * curves.maximum
    return not (swings_below and curves.dark_share >= _LEAST_DARK_SHARE)


def is_in_dark_noise(curves: LevelCurves, levels: Floats) -> NDArray[np.bool_]:
    """Whether noise alone reaches each level while the light is out, if it ever is.

    It reaches about as far above the dark level as the lowest sample lies below.
    """
    return levels <= -curves.minimum
