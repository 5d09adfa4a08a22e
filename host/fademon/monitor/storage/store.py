"""Writes history behind the live monitor's back, and holds it in memory while the disk is full."""

from __future__ import annotations

import itertools
import sqlite3
import threading
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from fademon.database import KeptFile, StorageError
from fademon.monitor.link_clock import Anchor, microseconds
from fademon.monitor.storage.schema import SCHEMA, Cursor, Gap, Piece, StoredTrace
from fademon_protocol.messages import TallyMessage
from fademon_protocol.packing import DecodeError

_MOST_UNSTORED_BYTES = 64 * 2**20
_BATCH = 400  # entries in one transaction


class PlacedBlock(NamedTuple):
    """A block to store, with the cursor that its link has once it is stored."""

    piece: Piece
    cursor: Cursor
    trace: StoredTrace | None = None


class LinkAnchor(NamedTuple):
    """An anchor to store. It replaces any of that link's from the same link time on."""

    link: str
    anchor: Anchor


Write = PlacedBlock | Gap | LinkAnchor


class HistoryStore:
    """history.db, and the queue of writes that wait for it.

    They reach the disk in the order given, so what is stored is always a true prefix.
    """

    def __init__(self, path: Path, most_unstored_bytes: int = _MOST_UNSTORED_BYTES) -> None:
        self.path = path
        self.file = KeptFile(path, SCHEMA, _restore_links)
        self.failure: StorageError | None = None  # why entries are piling up
        self.is_shedding = False  # whether that failure has cost blocks
        self.unstored_bytes = 0
        self._most_unstored_bytes = most_unstored_bytes
        self._known_links = self.file.load(_read_links)
        self._queue: deque[Write] = deque()
        self._queue_lock = threading.Lock()
        self._flush_lock = threading.Lock()

    def close(self) -> None:
        """Writes what waits, if the disk allows, and closes the database."""
        self.flush()
        self.file.close()

    def known_links(self) -> list[tuple[Cursor, list[Anchor]]]:
        """Each link's cursor as it was stored at the start, with its anchors in order."""
        return self._known_links

    def add(self, entry: Write) -> None:
        """Queues a block, a gap or an anchor for the next `flush`. It never waits for the disk."""
        with self._queue_lock:
            self._queue.append(entry)
            self.unstored_bytes += _size(entry)

    def unstored(self, link: str) -> tuple[list[Piece], list[Gap]]:
        """The link's blocks and gaps that are still waiting for the disk.

        Ask for these before reading the disk: an entry may then be seen twice, never missed.
        """
        with self._queue_lock:
            entries = list(self._queue)
        pieces = [each.piece for each in entries if isinstance(each, PlacedBlock)]
        gaps = [each for each in entries if isinstance(each, Gap) and each.link == link]
        return [piece for piece in pieces if piece.link == link], gaps

    def unstored_traces(self, link: str) -> list[StoredTrace]:
        """The traces of the link's blocks that are still waiting, as `unstored` gives those."""
        with self._queue_lock:
            entries = list(self._queue)
        traces = (each.trace for each in entries if isinstance(each, PlacedBlock))
        return [trace for trace in traces if trace and trace.link == link]

    def flush(self) -> None:
        """Writes what waits.

        If the disk refuses, `failure` says why, and the oldest may be shed.
        """
        with self._flush_lock:
            try:
                self.file.mend()
                for _ in range(0, len(self._queue), _BATCH):
                    self._write_batch()
                self.failure, self.is_shedding = None, False
            except StorageError as error:
                self.failure = error.with_traceback(None)
                self._shed()

    def _write_batch(self) -> None:
        with self._queue_lock:
            batch = list(itertools.islice(self._queue, _BATCH))
        with self.file.writing() as database:
            for entry in batch:
                _write(database, entry)
        with self._queue_lock:
            for _ in batch:
                self.unstored_bytes -= _size(self._queue.popleft())

    def _shed(self) -> None:
        """Turn the oldest blocks into gaps, one for each link, until the rest fit in memory."""
        kept: list[Write] = []
        holes: dict[str, Gap] = {}
        with self._queue_lock:
            while self.unstored_bytes > self._most_unstored_bytes:
                self.is_shedding = True
                entry = self._queue.popleft()
                self.unstored_bytes -= _size(entry)
                if isinstance(entry, PlacedBlock):
                    piece = entry.piece
                    entry = Gap(piece.link, piece.start_us, piece.end_us, "not_stored", 1)
                if isinstance(entry, Gap) and entry.reason == "not_stored":
                    hole = holes.get(entry.link, entry._replace(lost_blocks=0))
                    lost_blocks = hole.lost_blocks + entry.lost_blocks
                    holes[entry.link] = hole._replace(end_us=entry.end_us, lost_blocks=lost_blocks)
                else:
                    kept.append(entry)
            self._queue.extendleft(reversed([*holes.values(), *kept]))


def _read_links(database: sqlite3.Connection) -> list[tuple[Cursor, list[Anchor]]]:
    query = "SELECT start_us, offset_s FROM anchors WHERE link = ? ORDER BY start_us"
    links = []
    for cursor in map(Cursor._make, database.execute("SELECT * FROM links").fetchall()):
        anchors = [Anchor(*row) for row in database.execute(query, [cursor.name])]
        # Damage may have cost them all. Link time starts as Unix time, so that is the best guess.
        links.append((cursor, anchors or [Anchor(0, 0.0)]))
    return links


def _restore_links(database: sqlite3.Connection) -> None:
    """After a rescue, gives pieces whose link was lost a cursor, from the last of them."""
    lost = "SELECT DISTINCT link FROM pieces WHERE link NOT IN (SELECT name FROM links)"
    last = "SELECT * FROM pieces WHERE link = ? ORDER BY end_us DESC, tier LIMIT 1"
    for (name,) in database.execute(lost).fetchall():
        piece = Piece(*database.execute(last, [name]).fetchone())
        cursor = Cursor(name, "", name, "", 0, 0, piece.end_us, False)
        with suppress(DecodeError):
            cursor = cursor._replace(simulated=piece.read_receiver().simulated)
            if isinstance(block := piece.decode(), TallyMessage):
                origin_us = piece.end_us - microseconds(block.end_s)
                boot, next_seq = block.header.boot, block.header.seq + 1
                cursor = cursor._replace(boot=boot, origin_us=origin_us, next_seq=next_seq)
        database.execute("INSERT INTO links VALUES (?, ?, ?, ?, ?, ?, ?, ?)", cursor)
    database.execute("DELETE FROM runs WHERE link NOT IN (SELECT name FROM links)")


def _size(entry: Write) -> int:
    if not isinstance(entry, PlacedBlock):
        return 0
    return len(entry.piece.payload) + (len(entry.trace.payload) if entry.trace else 0)


def insert_piece(database: sqlite3.Connection, piece: Piece) -> bool:
    """Adds a piece, unless its link and tier have one that starts then. Says whether it did."""
    added = database.execute("INSERT OR IGNORE INTO pieces VALUES (?, ?, ?, ?, ?, ?, ?)", piece)
    return added.rowcount > 0


def _write(database: sqlite3.Connection, entry: Write) -> None:
    if isinstance(entry, PlacedBlock):
        if insert_piece(database, entry.piece) and entry.trace:
            database.execute(
                "INSERT OR IGNORE INTO traces VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", entry.trace
            )
        database.execute("REPLACE INTO links VALUES (?, ?, ?, ?, ?, ?, ?, ?)", entry.cursor)
    elif isinstance(entry, Gap):
        database.execute("REPLACE INTO gaps VALUES (?, ?, ?, ?, ?, ?)", entry)
    else:
        start_us, offset_s = entry.anchor
        database.execute(
            "DELETE FROM anchors WHERE link = ? AND start_us >= ?", (entry.link, start_us)
        )
        database.execute("INSERT INTO anchors VALUES (?, ?, ?)", (entry.link, start_us, offset_s))
