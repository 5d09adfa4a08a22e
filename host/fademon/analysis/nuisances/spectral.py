"""What a record's spectrum shows that is not fading: a line, or data on the beam."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from fademon.analysis.normalised import Normalised
from fademon_protocol.grid import Floats
from fademon_protocol.tally import FINE_SPECTRUM_STRIDE, Spectrum

_LINE_REACH = 2  # bands to either side, beyond which the window lets no line spread
_ACROSS = np.array([0.25, 0.5, 0.75])  # where a line's three bands lie between those two
_LOWEST_LINE_BAND = 4  # the two lowest bands lose each frame's mean
_CHANCE = 1e-5  # for each band, of passing for a line or a null
_CURVATURE = 1.3  # how far a smooth spectrum may bulge between its neighbours
_LEAST_AMPLITUDE = 0.01  # of the mean

# Random bits have the spectrum sinc^2(f / baud): nulls at each multiple, with lobes between.
_MAIN_LOBE, _SIDE_LOBE = (0.4, 0.6), (1.3, 1.6)  # in bauds
_LOBE_RATIOS = (4.0, 40.0)  # 9 for square bits, and more for slow edges
_NULL_WIDTH = 0.04
_LEAST_NULL_DEPTH = 4.0
_LOWEST_NULL_BAND = 8
_LEAST_EDGES = 0.05  # crossings for each bit; random bits have 0.25
_LEAST_DATA_VARIANCE = 1e-3


class Line(NamedTuple):
    """A sine in the counted signal."""

    frequency_hz: float
    amplitude: float  # its peak, over the mean


def find_line(normalised: Normalised) -> Line | None:
    """The strongest narrow peak in the spectrum; None unless it is beyond chance and over 1 %."""
    tally, rate_hz = normalised.tally, normalised.rate_hz
    # The wide spectrum comes first, since a fast tone folds into the fine one.
    return _line_in(tally.spectrum, rate_hz, normalised.mean) or _line_in(
        tally.fine_spectrum, rate_hz / FINE_SPECTRUM_STRIDE, normalised.mean
    )


def _line_in(spectrum: Spectrum | None, rate_hz: float, mean: float) -> Line | None:
    if spectrum is None:
        return None
    hz, density = spectrum.centres_hz(rate_hz), spectrum.density / mean**2
    widths_hz = spectrum.widths_hz(rate_hz)
    bands = np.arange(_LOWEST_LINE_BAND, len(hz) - _LINE_REACH)
    lower, upper = density[bands - _LINE_REACH], density[bands + _LINE_REACH]
    smooth = np.sqrt(lower * upper)
    chance = special.fdtri(2 * spectrum.frames, 3 * spectrum.frames, 1 - _CHANCE)
    # The shoulder of a cliff stands out from the smooth curve too, but is no peak.
    is_peak = density[bands] > math.sqrt(chance) * np.maximum(lower, upper)
    stands_out = density[bands] > _CURVATURE * chance * smooth

    lines = []
    for band in bands[is_peak & stands_out]:
        near = slice(band - 1, band + 2)
        if density[band] < density[near].max():
            continue
        left, right = density[band - _LINE_REACH], density[band + _LINE_REACH]
        beneath = left ** _ACROSS[::-1] * right**_ACROSS
        excess = np.maximum(density[near] - beneath, 0) * widths_hz[near]
        amplitude = math.sqrt(2 * excess @ spectrum.filter_gain[near])
        lines.append(Line(float(excess @ hz[near] / excess.sum()), amplitude))
    strongest = max(lines, key=lambda line: line.amplitude, default=None)
    return strongest if strongest and strongest.amplitude >= _LEAST_AMPLITUDE else None


def find_baud(normalised: Normalised) -> float | None:
    """The symbol rate of data that switches the beam; None if the spectrum shows none."""
    spectrum, settings = normalised.tally.spectrum, normalised.tally.settings
    if spectrum is None:
        return None
    hz = spectrum.centres_hz(normalised.rate_hz)
    density = spectrum.input_density(0, math.inf, normalised.rate_hz)

    def between(low_hz: float, high_hz: float) -> Floats:
        return spectrum.input_density(low_hz, high_hz, normalised.rate_hz)

    busiest_hz = normalised.most_crossings / normalised.tally.observed_s
    depth = max(_LEAST_NULL_DEPTH, spectrum.frames / special.gammaincinv(spectrum.frames, _CHANCE))
    dips = 1 + np.flatnonzero((density[1:-1] < density[:-2]) & (density[1:-1] < density[2:]))
    for band in dips[(dips >= _LOWEST_NULL_BAND) & (hz[dips] * _SIDE_LOBE[0] < hz[-1])]:
        baud = float(hz[band])
        main, side = (np.median(between(*np.multiply(x, baud))) for x in (_MAIN_LOBE, _SIDE_LOBE))
        second = between(2 * baud * (1 - _NULL_WIDTH), 2 * baud * (1 + _NULL_WIDTH))
        nulls = max(density[band], second.min() if len(second) > 1 else 0)
        if (
            _LOBE_RATIOS[0] * side < main < _LOBE_RATIOS[1] * side
            and depth * nulls < side
            and main * baud > _LEAST_DATA_VARIANCE * normalised.mean**2
            and busiest_hz > _LEAST_EDGES * min(baud, settings.bandwidth_hz)
        ):
            return baud
    return None
