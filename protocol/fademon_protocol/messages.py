"""What a board says, as typed records. docs/reference/protocol.md describes each field."""

from __future__ import annotations

from dataclasses import dataclass

from fademon_protocol.grid import Samples
from fademon_protocol.tally import Tally
from fademon_protocol.trace import Trace

MAX_LINK_NAME_LENGTH = 64
LINK_NAME_RULE = f"use 1 to {MAX_LINK_NAME_LENGTH} printable characters, without '/'"


def is_link_name(name: str) -> bool:
    """Whether the text may name a link. Names go into topics and into the API's paths."""
    printable = name.isprintable() and "/" not in name and name.strip(". ") != ""
    return printable and len(name) <= MAX_LINK_NAME_LENGTH


@dataclass(frozen=True)
class Header:
    """Which link and boot a message comes from, and its number among those of its topic."""

    link: str
    boot: str  # new at each start of the daemon; sample counts and `seq` start again with it
    seq: int  # from 0, for each topic of each link


@dataclass(frozen=True)
class Receiver:
    """What the board's owner has said or measured about the detector and the source."""

    volts_per_watt: float | None = None
    sent_w: float | None = None
    dark_v: float = 0.0  # already taken off every sample
    dark_noise_v: float | None = None  # RMS with no light, after the filter
    dark_slope_v_per_s: float | None = None  # RMS of that noise's slope
    simulated: bool = False


@dataclass(frozen=True)
class TallyMessage:
    """One block of one link: its Tally, its place in time and what is known of the receiver."""

    header: Header
    block_index: int  # skips blocks that were lost whole; `seq` does not
    block_s: float
    receiver: Receiver
    tally: Tally
    trace: Trace | None = None  # boards before version 0.6 send none

    @property
    def end_s(self) -> float:
        """When the block ended, in seconds of samples since the boot."""
        return (self.block_index + 1) * self.block_s


@dataclass(frozen=True)
class ThresholdFigures:
    """The board's own statistics at one threshold; None where one is undefined."""

    threshold_db: float | None  # relative to the window's mean; None for a watch level
    threshold_v: float | None
    outage: float | None
    lcr_hz: float | None
    afd_s: float | None


@dataclass(frozen=True)
class WindowFigures:
    """The board's own statistics over one rolling window."""

    window_s: float
    observed_s: float
    mean_v: float | None
    scintillation_index: float | None
    thresholds: tuple[ThresholdFigures, ...]


@dataclass(frozen=True)
class RollingMessage:
    """The board's own statistics for each of its windows, sent after every block."""

    header: Header
    end_s: float
    windows: tuple[WindowFigures, ...]


@dataclass(frozen=True)
class HealthMessage:
    """The daemon's report on its load and its losses, sent each second for each link."""

    header: Header
    stream_s: float
    version: str
    source: str
    kernels: str
    calibration: str
    input_samples: int  # these three since the boot
    lost_samples: int
    clipped_samples: int
    ring_s: float
    ring_headroom: float  # the least share of the ring left unfilled since the last message
    backlog_s: float
    cpu_share: float  # of one core
    memory_bytes: int
    faults: tuple[str, ...]  # the latest few that the driver mended
    # Boards before version 0.4 send none of the rest.
    notices: tuple[str, ...] | None = None  # what the owner should see to, as "cause: remedy"
    step_v: float | None = None  # one count of the converter
    ceiling_v: float | None = None  # the level above dark at which the converter clips
    dark_uncertainty_v: float | None = None  # these two of a measured dark level
    dark_date: str | None = None  # ISO 8601

    @property
    def all_notices(self) -> tuple[str, ...]:
        """The board's notices, or, for a board too old to send any, what is wrong with those."""
        if self.notices is None and self.source == "stock":
            return (
                "this board's version uses the FPGA's equaliser, which on OS 2.07 hides deep "
                "fades: run `fademon deploy`, and then `fademon dark`",
            )
        return self.notices or ()


@dataclass(frozen=True, eq=False)
class EnvelopeMessage:
    """The lowest and highest filtered sample in each short step of one block."""

    header: Header
    start_s: float
    step_s: float
    minima: Samples  # volts above dark; NaN where nothing was observed
    maxima: Samples


@dataclass(frozen=True)
class AlarmMessage:
    """The state of one of the board's own rules."""

    header: Header
    end_s: float
    rule: str
    state: str
    severity: str
    value: float | None
    unresolved: bool | None = None  # it fired, and no good data has cleared it since


@dataclass(frozen=True)
class RawMessage:
    """Unfiltered samples from the driver: volts = (count - offset_counts) * volts_per_count."""

    header: Header
    position: int
    rate_hz: float
    volts_per_count: float
    offset_counts: float
    low_clip_counts: float | None
    high_clip_counts: float | None
    receiver: Receiver
    sample_type: str  # "<i2" or "<f4"
    samples: bytes
    # What has shaped the samples' spectrum, for the filter to undo.
    cic: tuple[int, int] | None = None  # the order and the ratio of the core's decimator
    shelf_hz: tuple[float, float] | None = None  # the zero and the pole of a rise in gain


@dataclass(frozen=True)
class ReplayRequest:
    """A host's request for a link's tally messages from `first_seq` on."""

    link: str
    boot: str
    first_seq: int


@dataclass(frozen=True)
class ReplayReply:
    """The board's answer to a ReplayRequest, from its backlog."""

    link: str
    boot: str  # the board's present one; if the request named another, `payloads` is empty
    stream_s: float  # now, so that the blocks' ages are known
    oldest_seq: int  # held
    next_seq: int  # not yet published
    payloads: tuple[bytes, ...]  # consecutive, from max(first_seq, oldest_seq); ask again for more


Message = (
    TallyMessage | RollingMessage | HealthMessage | EnvelopeMessage | AlarmMessage | RawMessage
)
