"""What the daemon asks of a driver, whichever bitstream is loaded."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, Protocol

from numpy.typing import NDArray

from fademon_protocol.errors import FademonError

InputRange = Literal["LV", "HV"]


class BoardError(FademonError):
    """The board is not as the driver needs it."""


@dataclass(frozen=True)
class InputFormat:
    """How to read one input's samples: volts = (count - offset_counts) * volts_per_count."""

    rate_hz: float
    volts_per_count: float
    offset_counts: float
    clip_counts: tuple[float, float] | None  # samples at or past these are clipped
    calibration: str  # where the scale came from, in words
    cic: tuple[int, int] | None = None  # (order, ratio) of a decimator whose droop needs mending
    shelf_hz: tuple[float, float] | None = None  # (zero, pole) of a rise in gain that does too
    doubt: str | None = None  # why the scale may be wrong, and how to settle that


@dataclass(frozen=True)
class Chunk:
    """Consecutive samples of one input. A jump in `position` between chunks is lost samples."""

    input: int  # 1 or 2
    position: int  # of the first sample, counted from `start`; never runs backwards
    samples: NDArray[Any]  # int16 or float32 counts, valid until the next `read`
    clipped: int = 0  # found by the hardware, for sources without `clip_counts`


class Source(Protocol):
    """A driver, as the daemon sees it: a stream of chunks from one or both inputs."""

    name: str  # "stock" or "core"
    formats: dict[int, InputFormat]  # by input
    ring_s: float  # how long the reader may stay away without loss

    def start(self) -> None:
        """Start acquiring, or raise BoardError."""

    def read(self) -> list[Chunk]:
        """What has arrived, without waiting for more.

        A fault that can be mended shows as a gap and in `take_faults`; others raise BoardError.
        """

    def take_faults(self) -> list[str]:
        """One line for each fault mended since the last call."""

    def stop(self) -> None:
        """Stop the hardware's writer and release it. Safe to call twice."""
