"""The mergeable summary of a stretch of samples."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from fademon_protocol.grid import Counts, Floats
from fademon_protocol.levels import LevelCounts
from fademon_protocol.runs import RunTable
from fademon_protocol.settings import Settings
from fademon_protocol.spectrum import Spectrum


class Position(NamedTuple):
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
    """tally(a followed by b) equals merge([tally(a), tally(b)]), the spectrum aside."""

    settings: Settings
    input_samples: int = 0  # received; this and the next two are at the input rate
    lost_samples: int = 0
    clipped_samples: int = 0
    counted: Counted | None = None  # None when nothing outlasted the filter's start-up
    spectrum: Spectrum | None = None

    @property
    def samples(self) -> int:
        """Samples counted, at the counting rate."""
        return self.counted.samples if self.counted else 0

    @property
    def observed_s(self) -> float:
        """Leaves out gaps, so lost samples do not lower the rates."""
        return self.samples / self.settings.rate_hz

    @property
    def mean(self) -> float | None:
        return self.counted.total / self.samples if self.counted else None

    @property
    def scintillation_index(self) -> float | None:
        if not self.counted:
            return None
        return scintillation_index(self.samples, self.counted.total, self.counted.total_squares)


def scintillation_index(samples: int, total: float, total_squares: float) -> float | None:
    """Variance over squared mean; undefined without light."""
    if total <= 0:
        return None
    index = total_squares / total * samples / total - 1
    return index if index > 1e-12 else 0.0  # less than that is rounding in the sums
