"""What the monitor tells of links, boards and runs. `start` and `end` are Unix seconds."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from fademon.analysis.summary import Summary
from fademon.analysis.summary.base import Number, Part, Series
from fademon.monitor.storage.schema import GapReason

LinkState = Literal["live", "catching_up", "silent", "archived"]


class Headline(Part):
    """A link's chief statistics over its latest few seconds."""

    window_s: float
    """The figures cover this long, up to the link's latest block."""
    threshold_db: float
    """The threshold of `lcr_hz`, `afd_s` and `outage`, relative to the window's mean."""
    observed_share: Number = None
    """How much of the window was observed."""
    mean_v: Number = None
    """Mean level above dark."""
    received_w: Number = None
    """Mean optical power; needs the detector's volts per watt."""
    scintillation_index: Number = None
    lcr_hz: Number = None
    afd_s: Number = None
    outage: Number = None
    lcr_sparkline_hz: tuple[float | None, ...] = ()
    """`lcr_hz` every 2 s for up to two minutes, oldest first; null in a gap."""

    @property
    def is_unlit(self) -> bool:
        """Whether the window holds samples, but no light above the receiver's noise."""
        return self.mean_v is not None and self.scintillation_index is None


class LinkStatus(Headline):
    """A link's state, with its chief statistics over its latest few seconds."""

    name: str
    board: str
    state: LinkState
    """Only the figures of a live link are current. An archived one is no longer followed."""
    end: float
    """When the latest block ended."""
    age_s: float
    """How long ago the latest block ended."""
    simulated: bool
    regime: str | None
    """The paper's name for `shape`: small-bubble or large-bubble. It measures no bubble."""
    shape: str | None = None
    """one-peak or blockage, from the latest fit to 30 s; null if unknown, or with no light."""


class BoardStatus(Part):
    """Whether a board is heard, and what was wrong with its messages."""

    name: str
    address: str
    encrypted: bool
    links: list[str]
    problem: str | None
    """Why no blocks come, and what to check; null while they do."""
    malformed_messages: int
    oversize_messages: int
    last_dropped: str | None
    """What was wrong with the latest message that was dropped."""


class BoardAlarm(Part):
    """The state of a rule that the board judges by itself."""

    rule: str
    state: str
    unresolved: bool | None
    severity: str
    value: Number


class BoardHealth(Part):
    """The board's own latest report. Counts are since its daemon started."""

    stream_s: float
    version: str
    source: str
    kernels: str
    calibration: str
    input_samples: int
    lost_samples: int
    clipped_samples: int
    ring_s: float
    ring_headroom: float
    backlog_s: float
    cpu_share: float
    memory_bytes: int
    faults: list[str]
    notices: tuple[str, ...] = ()
    """What may make the figures wrong until somebody acts, each with its remedy."""
    step_v: Number = None
    """One count of the converter."""
    ceiling_v: Number = None
    """The level above dark at which the converter clips."""
    dark_uncertainty_v: Number = None
    """The standard uncertainty of the measured dark level."""
    dark_date: str | None = None
    """When the dark level was measured, in ISO 8601."""


class Health(Part):
    """What the board and the host each know of a link's load and losses."""

    link: str
    state: LinkState
    report: BoardHealth | None
    """The board's latest report; null until it has been heard."""
    board_alarms: list[BoardAlarm]
    """The rules that the board judges by itself."""
    connection: BoardStatus | None
    """The status of the link's board; null for an archived link."""
    host_version: str
    blocks: int
    """Blocks taken in since the host started."""
    lost_blocks: int
    """Blocks missed since the host started that were no longer in the board's backlog."""
    storage_failure: str | None
    """Why history cannot be written; null while it can."""


class Envelope(Part):
    """The filtered signal's range in each step, in volts above dark; null where unobserved."""

    time: Series
    minimum_v: Series
    maximum_v: Series


class TraceView(Part):
    """The filtered signal against time, in volts above dark. The four lists are equally long."""

    step_s: float
    """The length of a point: a whole number of the trace's own steps."""
    time: list[float]
    """When each point starts."""
    minimum: Series
    """The lowest sample in each point, however long that is; null in a gap, as are the others."""
    mean: Series
    maximum: Series
    observed_s: float
    """How much of the interval has a trace."""
    kept_s: float
    """How much of each link's latest trace the host keeps, apart from runs and alarms."""
    missing: str | None
    """Why some of the history in the interval has no trace, and the remedy; null if all has."""


class Interval(Part):
    """A stretch of time, in Unix seconds."""

    start: float
    end: float


class GapReport(Interval):
    """A stretch of time, in Unix seconds, for which data is missing, and why."""

    reason: GapReason
    """overrun: the board lost samples. restart: its daemon was down. not_recovered: the host
    missed blocks that the board no longer had. not_stored: the host's disk was full."""
    lost_blocks: int
    lost_samples: int


class Points(Part):
    """Columns with a value for each point, in the order that things happened."""

    step_s: float
    """The usual length of a point. Points are longer where finer history has expired."""
    start: list[float]
    end: list[float]
    observed_s: list[float]
    gaps: list[GapReport]
    """The gaps in the interval; the latest 1000 if there are more."""


class Trend(Points):
    """A link's statistics against time, at one threshold."""

    threshold_db: float
    """The threshold, relative to each point's own mean."""
    mean_v: Series
    minimum_v: Series = Field(default_factory=list)
    """The lowest sample in each point. It is kept with the counts, so it outlasts the trace."""
    maximum_v: Series = Field(default_factory=list)
    scintillation_index: Series
    lcr_hz: Series
    afd_s: Series
    outage: Series


class LcrMap(Points):
    """A link's level crossing rate, in Hz, against time and threshold."""

    thresholds_db: list[float]
    """The thresholds, relative to each point's own mean."""
    lcr_hz: list[Series]
    """For each threshold, a value for each point."""


class LinkSummary(Summary):
    """The Summary of an interval of one link."""

    link: str
    simulated: bool
    interval: Interval
    """What the figures really cover, which may be more or less than was asked for."""


class Run(Part):
    """A named run: a labelled stretch of one link's history, which is kept until it is deleted."""

    id: int
    link: str
    label: str
    notes: str
    start: float
    end: float | None
    """When the run ended; null while it is going."""
    conditions: dict[str, str] = Field(default_factory=dict)
    """What was set for it, by name and in the order given, such as {"air": "4 L/min"}."""
    planned_s: float | None = None
    """The length of a timed run, in whole blocks; null for any other."""
    remaining_s: float | None = None
    """What is left of a timed run that is going: 0 while its last block is awaited. Else null."""
    stopped_early: bool = False
    """Whether a timed run was stopped before it was due."""
    awaited_s: float = 0.0
    """How much of an ended run lies after the link's latest block. The board may yet send it."""
