"""Where a named run may start and end: at the edges of blocks, or of the roll-ups that are left."""

from __future__ import annotations

import math
import sqlite3
from contextlib import suppress

from fademon.errors import ConflictError, NotFoundError
from fademon.monitor.history.queries import Span, select
from fademon.monitor.link_clock import microseconds
from fademon.monitor.live.link import Link
from fademon.monitor.storage.cover import cover
from fademon.monitor.storage.schema import BLOCKS
from fademon.monitor.storage.store import HistoryStore
from fademon_protocol.errors import InputError
from fademon_protocol.grid import DEVIATION_BLOCK_S
from fademon_protocol.messages import TallyMessage
from fademon_protocol.packing import DecodeError
from fademon_protocol.wire import decode_payload

_SLACK_US = microseconds(DEVIATION_BLOCK_S)  # the longest block, and more than labels are out by
_LATEST_BLOCK = """
    SELECT payload FROM pieces WHERE link = ? AND tier = ? ORDER BY start_us DESC LIMIT 1
"""


def block_s_of(store: HistoryStore, link: Link) -> float:
    """The length of the link's latest block, which may be from before the host started."""
    if not link.totals["blocks"]:
        with store.file.reading() as database, suppress(DecodeError):
            for row in database.execute(_LATEST_BLOCK, (link.name, BLOCKS)):
                return decode_payload(TallyMessage, row[0]).block_s
    return link.block_s


def present_us(store: HistoryStore, link: Link) -> int:
    """The end of the latest block, so that no block is in two runs.

    A link that is not live may have counted blocks that are yet to come.
    """
    end_us = link.end_us
    if link.state == "live":
        return end_us
    block_s = block_s_of(store, link)
    return end_us + microseconds(block_s * math.floor((link.now_us - end_us) / 1e6 / block_s))


def stored_stretch(store: HistoryStore, span: Span, widen: bool) -> tuple[int, int]:
    """The start and end of the pieces that a Summary of the span is made of.

    Where only roll-ups are left they reach beyond it, perhaps into another condition of the
    channel. That is refused, unless `widen` allows it.
    """
    link = span.link
    if max(span.start_us, span.end_us - _SLACK_US) > link.now_us:
        raise InputError(
            "that stretch reaches into the future: end it earlier, or start a timed run"
        )
    try:
        pieces = [piece._replace(payload=b"") for piece in cover(select(store, span))]
    except sqlite3.DatabaseError as error:
        raise store.file.explain(error, "read") from None
    if not pieces:
        raise NotFoundError(
            f"link {link.name!r} has no data in that stretch, since none was recorded or it has "
            "expired: choose another"
        )
    first, last = pieces[0], pieces[-1]
    early_us, late_us = max(0, span.start_us - first.start_us), max(0, last.end_us - span.end_us)
    edges = (first, early_us), (last, late_us)
    is_blurred = any(piece.tier != BLOCKS and beyond_us > _SLACK_US for piece, beyond_us in edges)
    if is_blurred and not widen:
        raise ConflictError(
            f"the finer history of that stretch has expired, so the run would start "
            f"{early_us / 1e6:.0f} s earlier and end {late_us / 1e6:.0f} s later: "
            "to save that, give --widen, or `widen` in the API"
        )
    return first.start_us, last.end_us
