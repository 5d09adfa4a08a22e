"""Tells from the measured density, with no model, whether it has a second peak toward dark."""

from __future__ import annotations

import math

import numpy as np

from fademon.analysis.fits.histogram import Histogram
from fademon_protocol.grid import LEVELS, RUN_LEVEL_STEP, Floats
from fademon_protocol.run_table import BINS_PER_KIND, CENSORED, FADED, GOOD

ONE_PEAK, BLOCKAGE = "one-peak", "blockage"

_LEAST_CUTS = 4
# Deviations of the smoothing, as shares of the bright level. A Gaussian kernel never adds a peak.
_SMOOTHINGS = (0.0125, 0.018, 0.025, 0.035, 0.05, 0.07, 0.1)
_CELL = 0.005  # of the bright level too
_BRIGHT_QUANTILE = 0.9
_SPAN = (-0.5, 2.0)  # in bright levels
_DARK_ERROR = 0.02  # of the mean
_NOISE_DEVIATIONS = 4  # about how far below dark noise takes the lowest sample
_DARK_BELOW = 0.5  # of the mean
_LEAST_BRIGHT_SHARE = 0.05  # of the samples; fewer may be a pile of clipped ones
_LEAST_RISE = math.log(1.25)  # of a peak over its valley; on a long record any ripple would count
_SAMPLING_ERROR = 3.0  # over the root of the independent visits; chance seldom makes a higher rise


def density_shape(histogram: Histogram) -> str | None:
    """BLOCKAGE if the density has a peak on each side of half the mean, and otherwise ONE_PEAK.

    None if the samples take too few levels to have a density.
    """
    if len(histogram) < _LEAST_CUTS:
        return None
    edges, cdf = _whole_cdf(histogram)
    bright = max(float(np.interp(_BRIGHT_QUANTILE, cdf, edges)), 1.0)
    cell_edges = np.arange(*_SPAN, _CELL) * bright
    irradiance = (cell_edges[1:] + cell_edges[:-1]) / 2
    shares = np.diff(np.interp(cell_edges, edges, cdf))
    for smoothing in _SMOOTHINGS:
        smooth = _smoothed(shares, smoothing / _CELL)
        log_density = np.log(np.maximum(smooth, 1e-300))
        real = []
        for first, valley, second in _dips(log_density):
            rises = log_density[[first, second]] - log_density[valley]
            if (
                np.interp(irradiance[valley], edges, cdf) <= 1 - _LEAST_BRIGHT_SHARE
                and min(rises * np.sqrt(_visits(histogram, irradiance[valley]))) >= _SAMPLING_ERROR
            ):
                real.append(irradiance[[first, second]])
        # Several dips are the teeth that a filter makes of coarse codes; more smoothing ends them.
        if len(real) == 1 and real[0][0] <= _DARK_BELOW < real[0][1]:
            return BLOCKAGE
    return ONE_PEAK


def _smoothed(shares: Floats, deviation_cells: float) -> Floats:
    """By a Gaussian kernel. Loading scipy.ndimage for this would slow every command's start."""
    reach = int(4 * deviation_cells + 0.5)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation_cells) ** 2)
    return np.convolve(shares, kernel / kernel.sum(), "same")


def _whole_cdf(histogram: Histogram) -> tuple[Floats, Floats]:
    """Levels over the mean and the CDF there, from 0 to 1.

    The grid has one bin for all samples at or below dark. They are spread as widely as noise and
    a wrong dark level could have put them, so only a true pile of them makes a peak.
    """
    cuts, counted = histogram.cuts, histogram.counted
    lowest, highest = counted.minimum / histogram.mean, counted.maximum / histogram.mean
    bottom = 2 * lowest - cuts[0]
    if counted.minimum <= LEVELS[0]:
        bottom = min(lowest / _NOISE_DEVIATIONS - _DARK_ERROR, -cuts[0] * histogram.quantised)
    return np.array([bottom, *cuts, 2 * highest - cuts[-1]]), np.array([0, *histogram.cdf, 1])


def _dips(log_density: Floats) -> list[tuple[int, int, int]]:
    """The places of the peak, the valley and the next peak, for each valley that is deep enough."""
    heights = log_density.tolist()
    dips = []
    before, valley, peak = None, 0, 0
    for place, height in enumerate(heights):
        if valley <= peak:  # climbing
            if height >= heights[peak]:
                peak = place
            elif height <= heights[peak] - _LEAST_RISE:
                if before is not None:
                    dips.append((before, valley, peak))
                before, valley = peak, place
        elif height < heights[valley]:
            valley = place
        elif height >= heights[valley] + _LEAST_RISE:
            peak = place
    return dips


def _visits(histogram: Histogram, irradiance: float) -> Floats:
    """How many independent visits the signal paid below a level, and how many above it.

    That is the runs' summed length, squared, over the sum of their squares. A count of crossings
    would not do: noise multiplies it, but the brief runs that noise adds weigh nothing here.
    """
    counted, grid = histogram.counted, LEVELS[::RUN_LEVEL_STEP]
    place = min(int(np.searchsorted(grid, irradiance * histogram.mean)), len(grid) - 1)
    # Watch levels lie among the run levels. Those below have fewer faded samples.
    bins = max(place * RUN_LEVEL_STEP + 1 - counted.levels.first_bin, 0)
    row = place + int((counted.levels.watch_faded < counted.levels.samples[:bins].sum()).sum())
    open_runs = [(counted.first, counted.head_runs[row]), (counted.last, counted.tail_runs[row])]
    visits = []
    for kind in (FADED, GOOD):
        rows = [counted.runs.row(row, each, BINS_PER_KIND) for each in (kind, kind + CENSORED)]
        ends = [(1, run) for sample, run in open_runs if (sample <= grid[place]) == (kind == FADED)]
        counts, lengths = np.column_stack([*map(np.array, rows), *ends]).astype(np.float64)
        visits.append(lengths.sum() ** 2 / max((lengths**2 / counts.clip(1)).sum(), 1))
    return np.array(visits)
