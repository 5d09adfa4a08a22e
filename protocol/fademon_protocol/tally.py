"""The Tally, a mergeable summary of a stretch of samples, and its parts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fademon_protocol.fine_spectrum import FineSpectrum
from fademon_protocol.grid import DURATION_EDGES, LEVELS, RUN_LEVEL_STEP, Counts, Floats, band_edges
from fademon_protocol.ladder import Ladder
from fademon_protocol.run_table import RunTable

MAX_WATCH_LEVELS = 255
MAX_PACKET_LENGTHS = 255
FILTER_SHAPES = ("sharp", "gaussian")


@dataclass(frozen=True)
class Settings:
    """How a Tally was counted. Only tallies with equal settings merge.

    The history stores a hash of these fields: see `setup_of` before adding one.
    """

    input_rate_hz: float
    decimation: int = 1  # input samples for each counted one
    cutoff_hz: float | None = None  # None: the samples were counted unfiltered
    filter_shape: str | None = None
    watch_levels: tuple[float, ...] = ()  # extra levels counted exactly: rising float32 values
    packet_lengths: tuple[int, ...] = ()  # extra run-length edges, in counted samples, rising

    @property
    def rate_hz(self) -> float:
        """The counting rate, in samples a second."""
        return self.input_rate_hz / self.decimation

    @property
    def bandwidth_hz(self) -> float:
        """The cutoff, or with no filter half the counting rate. The ladder descends from it."""
        return self.cutoff_hz or self.rate_hz / 2

    @cached_property
    def run_levels(self) -> Floats:
        """Every level at which runs are kept, rising."""
        return np.union1d(LEVELS[::RUN_LEVEL_STEP], np.array(self.watch_levels, dtype=np.float64))

    @cached_property
    def duration_edges(self) -> Counts:
        """The shortest run in each run-length bin, in samples."""
        return np.array(sorted({*DURATION_EDGES, *self.packet_lengths}), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class LevelCounts:
    """Histograms over the grid's bins, from the lowest occupied bin to the highest."""

    first_bin: int
    samples: Counts  # H: of I[n]
    pair_maxima: Counts  # M: of max(I[n], I[n + 1]), within unbroken segments
    watch_faded: Counts  # for each watch level
    watch_crossings: Counts

    @property
    def end_bin(self) -> int:
        """One past the highest occupied bin."""
        return self.first_bin + len(self.samples)


def add_level_counts(parts: Sequence[LevelCounts]) -> LevelCounts:
    """The sum of the parts, in new arrays. The caller must add the pairs that span two parts."""
    first_bin = min(part.first_bin for part in parts)
    width = max(part.end_bin for part in parts) - first_bin
    samples, pair_maxima = np.zeros((2, width), dtype=np.int64)
    watch_faded, watch_crossings = np.zeros((2, len(parts[0].watch_faded)), dtype=np.int64)
    for part in parts:
        occupied = slice(part.first_bin - first_bin, part.end_bin - first_bin)
        samples[occupied] += part.samples
        pair_maxima[occupied] += part.pair_maxima
        watch_faded += part.watch_faded
        watch_crossings += part.watch_crossings
    return LevelCounts(first_bin, samples, pair_maxima, watch_faded, watch_crossings)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The signal's spectrum ahead of the last filter stage, with what is needed to read it.

    It sums the periodograms of Hann-windowed frames, each less its own mean, pooled into bands.
    Frames sample the stream rather than cover it, so this alone depends on how it was split.
    """

    frame_samples: int
    frames: int
    density_sum: Floats  # one-sided V^2/Hz, averaged over each band and summed over the frames
    filter_gain: Floats  # power gain of the last filter stage, averaged over each band
    noise_shape: Floats  # what white noise at the input looks like here, 1 at 0 Hz

    @property
    def density(self) -> Floats:
        """The one-sided power spectral density in each band, in V^2/Hz."""
        return self.density_sum / self.frames

    @property
    def _edges(self) -> Counts:
        return band_edges(self.frame_samples)

    def centres_hz(self, rate_hz: float) -> Floats:
        """The middle frequency of each band, given the counting rate."""
        centres = (self._edges[:-1] + self._edges[1:] - 1) / 2
        return np.asarray(centres * rate_hz / self.frame_samples, dtype=np.float64)

    def input_density(self, low_hz: float, high_hz: float, rate_hz: float) -> Floats:
        """The density at the input, in V^2/Hz, in the bands that cover those frequencies."""
        first, last = np.searchsorted(self.centres_hz(rate_hz), [low_hz, high_hz])
        return self.density[first : last + 1] / self.noise_shape[first : last + 1]

    def widths_hz(self, rate_hz: float) -> Floats:
        """The width of each band. Density times width, summed, is the variance within a frame."""
        return np.asarray(np.diff(self._edges) * rate_hz / self.frame_samples, dtype=np.float64)


class Position(NamedTuple):
    """A place in a stream of samples. Two tallies join only where their positions meet."""

    stream: int  # differs whenever the count of samples starts again, as after a reboot
    sample: int  # at the counting rate


@dataclass(frozen=True, eq=False)
class Counted:
    """What the counters saw in one or more unbroken segments. Values are volts above dark."""

    start: Position
    end: Position  # one past the last sample
    first: float
    minimum: float
    maximum: float
    total: float
    total_squares: float
    total_step_squares: float  # of I[n + 1] - I[n], within segments
    segment_lengths: Counts
    segment_lasts: Floats  # no pair starts at these samples, which the crossings must allow for
    levels: LevelCounts
    runs: RunTable  # all but the two below, which a merge may yet extend
    head_runs: Counts  # at each run level, the length of the run that holds the first sample
    tail_runs: Counts  # and the last; where they are one run, both hold its length

    samples: int = field(init=False)
    last: float = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", sum(self.segment_lengths.tolist()))
        object.__setattr__(self, "last", float(self.segment_lasts[-1]))


@dataclass(frozen=True, eq=False)
class Tally:
    """All that is kept of a stretch of samples: counts at every level, runs, ladder and spectra.

    tally(a followed by b) equals merge([tally(a), tally(b)]), the spectra aside.
    """

    settings: Settings
    input_samples: int = 0  # received; this and the next two are at the input rate
    lost_samples: int = 0
    clipped_samples: int = 0
    counted: Counted | None = None  # None when nothing outlasted the filter's start-up
    spectrum: Spectrum | None = None
    ladder: Ladder | None = None  # None if nothing was counted, or any of it before version 0.3
    fine_spectrum: FineSpectrum | None = None

    @property
    def samples(self) -> int:
        """Samples counted, at the counting rate."""
        return self.counted.samples if self.counted else 0

    @property
    def observed_s(self) -> float:
        """The seconds of signal counted. It leaves out gaps, so lost samples lower no rate."""
        return self.samples / self.settings.rate_hz

    @property
    def mean(self) -> float | None:
        """The mean in volts above dark; None if no sample was counted."""
        return self.counted.total / self.samples if self.counted else None

    @property
    def scintillation_index(self) -> float | None:
        """The variance over the squared mean; None without samples or without light."""
        if not self.counted:
            return None
        return scintillation_index(self.samples, self.counted.total, self.counted.total_squares)


def scintillation_index(samples: int, total: float, total_squares: float) -> float | None:
    """Variance over squared mean; undefined without light."""
    if total <= 0:
        return None
    index = total_squares / total * samples / total - 1
    return index if index > 1e-12 else 0.0  # less than that is rounding in the sums
