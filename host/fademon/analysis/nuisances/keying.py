"""Finds data that switches the beam, from the comb that it leaves in the spectrum.

Random bits have the spectrum sinc^2(f / baud): a null at each multiple of the symbol rate, and
between the nulls, lobes that fall as 1 / f^2.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from fademon.analysis.normalised import Normalised
from fademon_protocol.grid import Floats

_NULLS_TRIED = 3
_LOWEST_NULL_BAND = 8
_LOBE_REACH, _NULL_REACH = 0.15, 0.04  # in bauds, and as a share of the null's frequency
_LONE_NULL_DEPTH = 4.0  # below the lobe that follows it
_COMB_DEPTH = 1.5  # of each of several; fading fills them in part
_CHANCE = 1e-5  # of each trial
_LEAST_MAIN_LOBE = 4.0  # over the first side lobe: 9 for square bits, and more beside fading
_LOBE_FALLS = (1.3, 10.0)  # from the first side lobe to the second: 2.8, or more for slow edges
_LEAST_EDGES = 0.05  # crossings for each bit; random bits have 0.25
_ENOUGH_EDGES_HZ = 50  # shallow data has fewer. Rare fades of one length make a comb too
_LEAST_VARIANCE = 5e-4  # of the data, over the squared mean
_SIDE_LOBE_HEIGHT = 0.09  # its density, times the baud, over that variance


def find_baud(normalised: Normalised) -> float | None:
    """The symbol rate of data on the beam; None if the spectrum shows none."""
    spectrum, rate_hz = normalised.tally.spectrum, normalised.rate_hz
    if spectrum is None:
        return None
    hz, density = spectrum.centres_hz(rate_hz), spectrum.input_density(0, math.inf, rate_hz)
    busiest_hz = normalised.most_crossings / normalised.tally.observed_s

    def between(low_hz: float, high_hz: float) -> Floats:
        inside = (low_hz <= hz) & (hz <= high_hz)
        inside[np.abs(hz - (low_hz + high_hz) / 2).argmin()] = True
        return density[inside]

    def is_keyed(baud: float) -> bool:
        orders = [n for n in range(1, _NULLS_TRIED + 1) if (n + 0.5 - _LOBE_REACH) * baud < hz[-1]]
        if not orders or busiest_hz < min(_LEAST_EDGES * baud, _ENOUGH_EDGES_HZ):
            return False
        lobes = [
            np.median(between((n + 0.5 - _LOBE_REACH) * baud, (n + 0.5 + _LOBE_REACH) * baud))
            for n in (0, *orders)
        ]
        nulls = [
            between(n * baud * (1 - _NULL_REACH), n * baud * (1 + _NULL_REACH)).min()
            for n in orders
        ]
        depths = np.divide(lobes[1:], nulls)
        by_chance = spectrum.frames / special.gammaincinv(
            spectrum.frames, _CHANCE ** (1 / len(orders))
        )
        return bool(
            depths.min() > max(_COMB_DEPTH if len(orders) > 1 else _LONE_NULL_DEPTH, by_chance)
            and lobes[0] > _LEAST_MAIN_LOBE * lobes[1]
            and (len(orders) == 1 or _LOBE_FALLS[0] < lobes[1] / lobes[2] < _LOBE_FALLS[1])
            and lobes[1] * baud / _SIDE_LOBE_HEIGHT > _LEAST_VARIANCE * normalised.mean**2
        )

    dips = 1 + np.flatnonzero((density[1:-1] < density[:-2]) & (density[1:-1] < density[2:]))
    return next(
        (baud for baud in hz[dips[dips >= _LOWEST_NULL_BAND]].tolist() if is_keyed(baud)), None
    )
