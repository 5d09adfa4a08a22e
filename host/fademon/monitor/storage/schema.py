"""What history.db holds. Times that end in `_us` are link time."""

from __future__ import annotations

import dataclasses
import hashlib
import json
from typing import Literal, NamedTuple

import numpy as np

from fademon.analysis import Rollup, decode_rollup
from fademon.database import Schema
from fademon_protocol.messages import Receiver, TallyMessage
from fademon_protocol.packing import Fields, pack_map
from fademon_protocol.trace import Trace
from fademon_protocol.wire import decode_payload

# A piece's tier is the length of the bucket that it sums up, in seconds. Each divides the next,
# and by so little that any interval is covered by a few dozen pieces.
BLOCKS = 0
TIERS = (BLOCKS, 10, 60, 600, 3600, 86400)

SCHEMA = Schema(
    b"fmHi",
    [
        """
        CREATE TABLE links (
            name TEXT PRIMARY KEY, board TEXT NOT NULL, source TEXT NOT NULL, boot TEXT NOT NULL,
            origin_us INTEGER NOT NULL, next_seq INTEGER NOT NULL, end_us INTEGER NOT NULL,
            simulated INTEGER NOT NULL);
        CREATE TABLE anchors (
            link TEXT, start_us INTEGER, offset_s REAL NOT NULL,
            PRIMARY KEY (link, start_us)) WITHOUT ROWID;
        CREATE TABLE pieces (
            link TEXT NOT NULL, tier INTEGER NOT NULL, start_us INTEGER NOT NULL,
            end_us INTEGER NOT NULL, setup INTEGER NOT NULL, receiver TEXT, payload BLOB NOT NULL);
        CREATE UNIQUE INDEX pieces_in_order ON pieces (link, tier, start_us);
        CREATE TABLE gaps (
            link TEXT, start_us INTEGER, end_us INTEGER NOT NULL, reason TEXT,
            lost_blocks INTEGER NOT NULL, lost_samples INTEGER NOT NULL,
            PRIMARY KEY (link, start_us, reason)) WITHOUT ROWID;
        CREATE TABLE runs (
            id INTEGER PRIMARY KEY AUTOINCREMENT, link TEXT NOT NULL, label TEXT NOT NULL,
            notes TEXT NOT NULL, start_us INTEGER NOT NULL, end_us INTEGER)
        """,
        # The index holds each block's range, so that a day's outline reads no payload.
        """
        CREATE TABLE traces (
            link TEXT NOT NULL, start_us INTEGER NOT NULL, end_us INTEGER NOT NULL,
            steps INTEGER NOT NULL, observed_steps INTEGER NOT NULL,
            minimum_v REAL, mean_v REAL, maximum_v REAL, payload BLOB NOT NULL);
        CREATE UNIQUE INDEX traces_in_order ON traces (
            link, start_us, end_us, steps, observed_steps, minimum_v, mean_v, maximum_v)
        """,
        # Not as columns of `runs`, so that a damaged file of any version can be copied row by row.
        """
        CREATE TABLE run_details (
            run INTEGER PRIMARY KEY, due_us INTEGER, conditions TEXT NOT NULL)
        """,
    ],
)
TRACES_SINCE_VERSION = 2
RUN_DETAILS_SINCE_VERSION = 3

GapReason = Literal["overrun", "restart", "not_recovered", "not_stored"]


class Cursor(NamedTuple):
    """How far a link's blocks have come. Stored with them, so a restart resumes exactly there."""

    name: str
    board: str
    source: str  # the board's own name for the link
    boot: str
    origin_us: int
    next_seq: int
    end_us: int
    simulated: bool


class Gap(NamedTuple):
    """A stretch of link time for which samples or blocks are missing, and why."""

    link: str
    start_us: int
    end_us: int
    reason: GapReason
    lost_blocks: int = 0
    lost_samples: int = 0


class Piece(NamedTuple):
    """A block, as the board sent it less its trace, or a roll-up of one bucket's pieces."""

    link: str
    tier: int
    start_us: int
    end_us: int
    setup: int  # only pieces with the same one are merged
    receiver: str | None  # as JSON, for a roll-up
    payload: bytes

    def decode(self) -> TallyMessage | Rollup:
        """The block or the roll-up in the payload. Raises DecodeError if that is damaged."""
        if self.tier == BLOCKS:
            return decode_payload(TallyMessage, self.payload)
        return decode_rollup(self.payload)

    def read_receiver(self) -> Receiver:
        """What was known of the receiver when this piece was counted."""
        if self.receiver is None:
            return decode_payload(TallyMessage, self.payload).receiver
        return Receiver(**json.loads(self.receiver))


class StoredTrace(NamedTuple):
    """One block's trace, with its range and its mean; None for those if no step was observed."""

    link: str
    start_us: int
    end_us: int
    steps: int
    observed_steps: int
    minimum_v: float | None
    mean_v: float | None
    maximum_v: float | None
    payload: bytes  # the `trace` field of the block's message


def take_out_trace(block: Piece, trace: Trace | None) -> tuple[Piece, StoredTrace | None]:
    """Parts a block from the trace that it came with, since each is kept for its own time."""
    if trace is None:
        return block, None
    fields = Fields.unpack(block.payload).raw
    payload = pack_map(fields.pop("trace"))
    minima, means, maxima = trace.rows[:, ~np.isnan(trace.rows[1])].astype(np.float64)
    low, mean, high = (minima.min(), means.mean(), maxima.max()) if len(means) else (None,) * 3
    stored = StoredTrace(
        block.link, block.start_us, block.end_us, trace.steps, len(means), low, mean, high, payload
    )
    return block._replace(payload=pack_map(fields)), stored


def receiver_json(receiver: Receiver) -> str:
    """A Receiver in the form that a roll-up's piece stores."""
    return json.dumps(dataclasses.asdict(receiver))


def setup_of(message: TallyMessage) -> int:
    """A fingerprint of all that must be equal for two blocks to mean the same thing.

    It is stored with every piece, and history splits where it changes. So the text is a format,
    whatever the classes are called. Append a new field only when it differs from its default.
    """
    settings, receiver = message.tally.settings, message.receiver
    text = (
        f"(Settings(input_rate_hz={settings.input_rate_hz!r}, decimation={settings.decimation!r}, "
        f"cutoff_hz={settings.cutoff_hz!r}, filter_shape={settings.filter_shape!r}, "
        f"watch_levels={settings.watch_levels!r}, packet_lengths={settings.packet_lengths!r}), "
        f"Receiver(volts_per_watt={receiver.volts_per_watt!r}, sent_w={receiver.sent_w!r}, "
        f"dark_v={receiver.dark_v!r}, dark_noise_v={receiver.dark_noise_v!r}, "
        f"dark_slope_v_per_s={receiver.dark_slope_v_per_s!r}, simulated={receiver.simulated!r}), "
        f"{message.block_s!r})"
    )
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:7], "big")
