"""Finds a steady tone, such as the ripple of room light, in a record's spectra."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from fademon.analysis.normalised import Normalised
from fademon_protocol.fine_spectrum import FRAME_SAMPLES
from fademon_protocol.grid import Floats

_LEAST_AMPLITUDE = 0.01  # of the mean
_LOWEST_BIN = 4  # the lowest ones lose each frame's mean

_SCATTER_DB = 5.57  # of one periodogram's logarithm, whatever the spectrum
_LEAST_SCORE = 4.6  # in such deviations; its upper tail is thin, so 1 record in 1,000 gets there
_LEAST_RISE_DB = 1.0
_MEDIAN_REACH = 10  # bins to either side

_WIDE_REACH = 2  # bands to either side, beyond which the window lets no line spread
_WIDE_CHANCE = 1e-5  # for each band
_WIDE_FRAMES = 4  # a few violent frames may outweigh the rest, so no more are relied on


class Line(NamedTuple):
    """A sine in the counted signal."""

    frequency_hz: float
    amplitude: float  # its peak, over the mean


def find_line(normalised: Normalised) -> Line | None:
    """The strongest tone; None unless it is beyond chance, and 1 % of the mean or more."""
    for lines_in in (_plain_lines, _faint_lines):
        strongest = max(lines_in(normalised), key=lambda line: line.amplitude, default=None)
        if strongest and strongest.amplitude >= _LEAST_AMPLITUDE:
            return strongest
    return None


def _plain_lines(normalised: Normalised) -> list[Line]:
    """Those that tower over their neighbours in the wide spectrum."""
    spectrum = normalised.tally.spectrum
    if spectrum is None:
        return []
    hz, density = spectrum.centres_hz(normalised.rate_hz), spectrum.density
    widths_hz = spectrum.widths_hz(normalised.rate_hz)
    frames = min(spectrum.frames, _WIDE_FRAMES)
    bands = np.arange(_LOWEST_BIN, len(hz) - _WIDE_REACH)
    beside = np.maximum(density[bands - _WIDE_REACH], density[bands + _WIDE_REACH])
    towers = density[bands] > special.fdtri(2 * frames, 3 * frames, 1 - _WIDE_CHANCE) * beside
    lines = []
    for band in bands[towers]:
        near = slice(band - 1, band + 2)
        power = density[near] * widths_hz[near]
        amplitude = math.sqrt(2 * power @ spectrum.filter_gain[near]) / normalised.mean
        lines.append(Line(float(power @ hz[near] / power.sum()), amplitude))
    return lines


def _faint_lines(normalised: Normalised) -> list[Line]:
    """Those that stand out of the fine spectrum's running median, which follows any slope."""
    fine = normalised.tally.fine_spectrum
    if fine is None:
        return []
    power_db, rate_hz = fine.power_db, normalised.rate_hz / fine.stride
    # Fading rises toward 0 Hz, but taking off each frame's mean hollows the first two bins.
    padded = np.concatenate(
        [np.full(_MEDIAN_REACH + 2, np.inf), power_db[2:], np.full(_MEDIAN_REACH, power_db[-1])]
    )
    windows = sliding_window_view(padded, 2 * _MEDIAN_REACH + 1)
    smooth_db = np.median(windows, axis=1)
    least_db = max(_LEAST_SCORE * _SCATTER_DB / math.sqrt(fine.frames), _LEAST_RISE_DB)
    excess = np.maximum(10 ** (power_db / 10) - 10 ** (smooth_db / 10), 0)
    lines = []
    for peak in np.flatnonzero(power_db - smooth_db > least_db):
        near = np.arange(peak - 1, peak + 2)
        if _LOWEST_BIN <= peak < len(excess) - 1 and power_db[peak] == power_db[near].max():
            power = float(excess[near].sum())
            folded_hz = float(excess[near] @ near) / power * rate_hz / FRAME_SAMPLES
            frequency_hz = _unfolded_hz(normalised, folded_hz, rate_hz, power)
            lines.append(Line(frequency_hz, math.sqrt(2 * power) / normalised.mean))
    return lines


def _unfolded_hz(normalised: Normalised, folded_hz: float, rate_hz: float, power: float) -> float:
    """Of the frequencies that fold there, the one where the wide spectrum most shows a peak."""
    spectrum = normalised.tally.spectrum
    if spectrum is None:
        return folded_hz
    multiples = np.arange(0, 2 * normalised.tally.settings.bandwidth_hz, rate_hz)
    candidates = np.concatenate([multiples + folded_hz, multiples[1:] - folded_hz])
    candidates = candidates[candidates <= normalised.rate_hz / 2]
    hz, density = spectrum.centres_hz(normalised.rate_hz), spectrum.density
    bands = np.abs(hz - candidates[:, None]).argmin(axis=1)

    def at(offset: int, values: Floats) -> Floats:
        return np.asarray(values.take(bands + offset, mode="clip"))

    counted = density * spectrum.filter_gain * spectrum.widths_hz(normalised.rate_hz)
    could_hold = at(-1, counted) + at(0, counted) + at(1, counted) >= power / 2
    rise = at(0, density) / np.sqrt(at(-_WIDE_REACH, density) * at(_WIDE_REACH, density))
    return float(candidates[np.argmax(np.where(could_hold, np.nan_to_num(rise), 0))])
