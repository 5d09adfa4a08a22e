"""Makes the emulator's samples again, and filters and counts them with NumPy, in float64.

Of the daemon it borrows only the filter's taps and the calibration; of a tally, only where it lies.
"""

import itertools
from typing import NamedTuple

import numpy as np

from fademon.simulation.frontend import eeprom_image
from fademon.simulation.process import EmulatedBoard
from fademon_edge.board.calibration import read_calibration
from fademon_edge.board.registers import RATE_HZ
from fademon_edge.pipeline import design_filter
from fademon_protocol.grid import LEVELS
from fademon_protocol.run_table import FADED, GOOD
from support import reference

_ROUNDING_V = 2e-7  # the daemon filters in float32; one step of the converter is 600 times this
_SENT_PRECISION = 2**-8
_RUN_LEVELS_V = (0.0625, 0.125)
_PIECE = 2000  # counted samples made at once, to stay in the cache


class Segment(NamedTuple):
    """Positions are at the counting rate."""

    start: int
    end: int
    last_v: float


def placed_segments(block):
    """A tally places only its first and last segment, which is enough for one gap in a block."""
    counted = block.tally.counted
    if counted is None:
        return []
    first, *others = map(int, counted.segment_lengths)
    segments = [
        Segment(counted.start.sample, counted.start.sample + first, counted.segment_lasts[0])
    ]
    if others:
        segments.append(Segment(counted.end.sample - others[-1], counted.end.sample, counted.last))
    return segments


class Signal:
    def __init__(self, settings):
        self._board = EmulatedBoard(**settings)
        calibration = read_calibration(eeprom_image(self._board.settings), 1, "LV")
        self._calibration = form = calibration.for_adc_codes(RATE_HZ)
        self._design = design = design_filter(RATE_HZ, source_shelf_hz=form.shelf_hz)
        self.decimation = design.decimation
        taps = design.decimator_taps
        padded = np.pad(taps, (-len(taps) % design.decimation, 0)) / taps.sum()
        self._phases = padded.reshape(-1, design.decimation).T

    def first_input(self, segment):
        """The earliest input sample that the segment depends on."""
        return (segment.start + 1) * self.decimation - self._design.span

    def fit_origin(self, segments):
        """A tally places the origin to within a counted sample; its values settle the rest."""

        def misfit(origin):
            return sum(abs(self.volts(s.end - 1, s.end, origin)[0] - s.last_v) for s in segments)

        latest = self.first_input(segments[0])
        return min(range(latest, latest - self.decimation, -1), key=misfit)

    def volts(self, start, end, origin):
        """Counted samples `start` to `end`, of a signal that began at input sample `origin`."""
        taps, order = self._design.taps, self._phases.shape[1]
        first = start - (len(taps) - 1) - (order - 1)
        edges = [*range(first, end, _PIECE), end]
        sums = np.concatenate(
            [self._rows(a, b, origin) @ self._phases for a, b in itertools.pairwise(edges)]
        )
        decimated = sum(sums[lag : len(sums) - order + 1 + lag, lag] for lag in range(order))
        counts = np.convolve(decimated, taps / taps.sum(), "valid")
        return (counts - self._calibration.offset_counts) * self._calibration.volts_per_count

    def _rows(self, first, end, origin):
        position, count = first * self.decimation - origin, (end - first) * self.decimation
        padding = max(0, -position)  # meets only the taps that were added as padding
        counts = np.zeros(count)
        counts[padding:] = self._board.counts(position + padding, count - padding)
        return counts.reshape(-1, self.decimation)


def differences(tally, segments):
    """The names of the stored counts that these segments of samples do not bear out."""
    counted, samples = tally.counted, np.concatenate(segments)
    maxima = np.concatenate([np.maximum(each[:-1], each[1:]) for each in segments])
    levels = LEVELS[counted.levels.first_bin : counted.levels.end_bin]
    agreements = {
        "histogram": _bears_out(samples, counted.levels.samples, levels),
        "pair maxima": _bears_out(maxima, counted.levels.pair_maxima, levels),
        "mean": abs(samples.mean() - tally.mean) < _ROUNDING_V,
        "squares": np.isclose(samples @ samples, counted.total_squares, rtol=1e-5, atol=0),
    }
    for level in _RUN_LEVELS_V:
        if np.abs(samples - level).min() > _ROUNDING_V:
            agreements[f"runs at {level} V"] = _stored_runs(tally, level) == _runs(segments, level)
    return [name for name, agrees in agreements.items() if not agrees]


def trace_differences(block, places, segments):
    """The same for a block's trace. It must be blank just where no sample was counted."""
    if block.trace is None:
        return ["being there at all"]
    samples = np.full(round(block.block_s * block.tally.settings.rate_hz), np.nan)
    for place, volts in zip(places, segments, strict=True):
        samples[place.start % len(samples) :][: len(volts)] = volts
    steps = samples.reshape(round(block.block_s * 1000), -1)
    counts = np.isfinite(steps).sum(axis=1)
    expected = {
        "minima": np.fmin.reduce(steps, axis=1),
        "means": np.nansum(steps, axis=1) / np.where(counts, counts, np.nan),
        "maxima": np.fmax.reduce(steps, axis=1),
    }
    return [
        name
        for (name, values), row in zip(expected.items(), block.trace.rows, strict=True)
        if not np.allclose(row, values, _SENT_PRECISION, _ROUNDING_V, equal_nan=True)
    ]


def _bears_out(values, histogram, levels):
    """Exactly, but that a value within rounding of a level may lie on either side of it."""
    values = np.sort(values)
    fewest, most = (np.searchsorted(values, levels + side * _ROUNDING_V) for side in (-1, 1))
    stored = np.cumsum(histogram)
    return stored[-1] == len(values) and np.all((fewest <= stored) & (stored <= most))


def _runs(segments, level):
    """The number and summed length of whole good runs, and of whole fades."""
    whole = [(faded, length) for faded, length, cut in reference.runs(segments, level) if not cut]
    lengths = ([length for faded, length in whole if faded == kind] for kind in (False, True))
    return [(len(each), sum(each)) for each in lengths]


def _stored_runs(tally, level):
    row = list(tally.settings.run_levels).index(level)
    bins = len(tally.settings.duration_edges)
    tables = (tally.counted.runs.row(row, kind, bins) for kind in (GOOD, FADED))
    return [(counts.sum(), lengths.sum()) for counts, lengths in tables]
