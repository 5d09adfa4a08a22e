"""Bit error rate of on-off keying, taken as Q(I sqrt(2 SNR)).

Salcedo-Serrano et al. print no formula; this is the one that gives all of their thresholds.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import optimize, special

from fademon_protocol.grid import Floats

_SNR_RANGE_DB = (-60.0, 120.0)


def ber_threshold_db(target_ber: float, snr_db: float) -> float:
    """The irradiance, over its mean, below which the instantaneous BER misses the target."""
    return 10 * math.log10(-special.ndtri(target_ber) / math.sqrt(2 * 10 ** (snr_db / 10)))


def required_snr_db(target_ber: float, cuts: Floats, cdf: Floats) -> float:
    """The SNR at which the mean BER meets the target; NaN if time spent dark forbids it.

    `cdf` is the distribution at each of `cuts`, which rise.
    """
    irradiance = np.concatenate([cuts[:1] / 2, (cuts[:-1] + cuts[1:]) / 2, cuts[-1:]])
    shares = np.diff(cdf, prepend=0, append=1)

    def excess(snr_db: float) -> float:
        errors = special.ndtr(-irradiance * math.sqrt(2 * 10 ** (snr_db / 10)))
        return float(shares @ errors) - target_ber

    low, high = _SNR_RANGE_DB
    if not excess(low) > 0 > excess(high):
        return math.nan
    return float(optimize.brentq(excess, low, high, xtol=1e-6))
