"""Rolls history up into coarser tiers, and deletes what has outlived its retention."""

from __future__ import annotations

import itertools
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fademon.analysis import encode_rollup
from fademon.database import open_database, transaction
from fademon.monitor.link_clock import LinkClock, microseconds
from fademon.monitor.storage.cover import in_buckets, merge_pieces
from fademon.monitor.storage.schema import SCHEMA, TIERS, Piece, receiver_json
from fademon.monitor.storage.store import insert_piece

# Work comes in portions, so that neither the writer nor a waiting request is held up for long.
_PIECES_A_PORTION = 400
_BUCKETS_A_DELETION = 50
_TRACES_A_DELETION = 2000
_FOR_EVER_US = 2**62
# 10 s are promised. An alarm's time is the host's, which may be 1 s from the trace's labels.
_AROUND_AN_ALARM_US = 12_000_000


class TraceExpiry(NamedTuple):
    """What of a link's trace may go: all before a link time, but for its runs and its alarms."""

    before_us: int
    alarm_times: Sequence[float]  # in Unix seconds
    clock: LinkClock


def tidy(
    path: Path, link: str, kept_s: Mapping[int, float], trace: TraceExpiry | None = None
) -> bool:
    """Rolls up and expires a portion of a link's history, and says whether more is due.

    `kept_s` gives the seconds for which each tier is kept. Without `trace`, all of that stays.
    """
    with closing(open_database(path, SCHEMA)) as database:
        database.execute("PRAGMA secure_delete = FAST")  # or deleting writes as much as storing
        is_more_due = bool(trace and _expire_trace(database, link, trace))
        return _tidy_link(database, link, kept_s) or is_more_due


def _tidy_link(database: sqlite3.Connection, link: str, kept_s: Mapping[int, float]) -> bool:
    stored = database.execute("SELECT end_us FROM links WHERE name = ?", [link]).fetchone()
    if stored is None:
        return False
    (end_us,) = stored
    for finer, tier in itertools.pairwise(TIERS):
        if _roll_up(database, link, finer, tier, end_us):
            return True
    kept_us = {tier: microseconds(min(kept, _FOR_EVER_US / 1e6)) for tier, kept in kept_s.items()}
    # Finer tiers go first, because no piece may outlive the one that it is part of.
    for tier, parent in zip(TIERS, (*TIERS[1:], TIERS[-1]), strict=True):
        if _expire(database, link, tier, microseconds(parent), end_us - kept_us[tier]):
            return True
    database.execute(  # the tallies go on counting these samples as lost
        "DELETE FROM gaps WHERE link = ? AND reason = 'overrun' AND start_us < ?",
        (link, end_us - kept_us[60]),
    )
    return False


def _roll_up(database: sqlite3.Connection, link: str, finer: int, tier: int, end_us: int) -> bool:
    """Sum up the buckets that no later block can start in. Whether there is more to do."""
    bucket_us = microseconds(tier)
    last = database.execute(
        "SELECT end_us FROM pieces WHERE link = ? AND tier = ? ORDER BY start_us DESC LIMIT 1",
        (link, tier),
    ).fetchone()
    rows = database.execute(
        "SELECT * FROM pieces WHERE link = ? AND tier = ? AND start_us >= ? AND start_us < ? "
        "ORDER BY start_us",
        (link, finer, last[0] if last else -_FOR_EVER_US, end_us - end_us % bucket_us),
    )
    rolled: list[Piece] = []
    portion = 0
    for group in in_buckets(map(Piece._make, rows), bucket_us):
        parts = list(group)
        if piece := _summed_up(parts, tier):
            rolled.append(piece)
            portion += len(parts)
        if portion >= _PIECES_A_PORTION:
            break
    rows.close()
    if rolled:
        with transaction(database):
            for piece in rolled:
                insert_piece(database, piece)
    return portion >= _PIECES_A_PORTION


def _summed_up(parts: list[Piece], tier: int) -> Piece | None:
    merged = merge_pieces(parts)
    if merged is None:
        return None
    return parts[0]._replace(
        tier=tier,
        end_us=parts[-1].end_us,
        receiver=receiver_json(merged.last.read_receiver()),
        payload=encode_rollup(merged.rollup),
    )


def _expire(
    database: sqlite3.Connection, link: str, tier: int, bucket_us: int, before_us: int
) -> bool:
    """Delete the parts of whole buckets that no run touches. Whether there is more to do."""
    within = "FROM pieces WHERE link = ? AND tier = ? AND start_us >= ? AND start_us < ?"
    for start_us, end_us in _outside(_runs(database, link), bucket_us, before_us):
        bounds = (link, tier, start_us, end_us)
        (first_us,) = database.execute(f"SELECT min(start_us) {within}", bounds).fetchone()
        if first_us is not None:
            portion_end_us = (first_us // bucket_us + _BUCKETS_A_DELETION) * bucket_us
            database.execute(f"DELETE {within}", (*bounds[:3], min(end_us, portion_end_us)))
            if portion_end_us < end_us:
                return True
    return False


def _expire_trace(database: sqlite3.Connection, link: str, expiry: TraceExpiry) -> bool:
    """Delete the traces of blocks that no run or alarm touches. Whether there is more to do."""
    alarms_us = expiry.clock.every_link_us(np.array(expiry.alarm_times)).astype(np.int64).tolist()
    around = ((at - _AROUND_AN_ALARM_US, at + _AROUND_AN_ALARM_US) for at in alarms_us)
    room = _TRACES_A_DELETION
    for start_us, end_us in _outside([*_runs(database, link), *around], 1, expiry.before_us):
        within = "FROM traces WHERE link = ?1 AND start_us >= ?2 AND start_us < ?3 AND end_us <= ?3"
        bounds = (link, start_us, end_us)
        if database.execute(f"SELECT 1 {within}", bounds).fetchone():  # which takes no lock
            deletion = f"DELETE FROM traces WHERE rowid IN (SELECT rowid {within} LIMIT ?4)"
            room -= database.execute(deletion, (*bounds, room)).rowcount
            if not room:
                return True
    return False


def _runs(database: sqlite3.Connection, link: str) -> list[tuple[int, int]]:
    query = "SELECT start_us, coalesce(end_us, ?) FROM runs WHERE link = ?"
    return database.execute(query, (_FOR_EVER_US, link)).fetchall()


def _outside(
    kept: Iterable[tuple[int, int]], bucket_us: int, before_us: int
) -> Iterator[tuple[int, int]]:
    """The stretches of whole buckets before that time which none of those kept touches."""
    free_from_us = -_FOR_EVER_US
    for start_us, end_us in (*sorted(kept), (_FOR_EVER_US, _FOR_EVER_US)):
        free_until_us = min(start_us, before_us) // bucket_us * bucket_us
        if free_from_us < free_until_us:
            yield free_from_us, free_until_us
        free_from_us = max(free_from_us, -(-end_us // bucket_us) * bucket_us)
