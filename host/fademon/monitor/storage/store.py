"""Writes history behind the live monitor's back, and holds it in memory while the disk is full."""

from __future__ import annotations

import itertools
import sqlite3
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from fademon.database import open_database, transaction
from fademon.monitor.link_clock import Anchor
from fademon.monitor.storage.schema import SCHEMA, Cursor, Gap, Piece
from fademon_protocol.errors import FademonError

_MOST_UNSTORED_BYTES = 64 * 2**20
_BATCH = 400  # entries in one transaction


class PlacedBlock(NamedTuple):
    """A block to store, with the cursor that its link has once it is stored."""

    piece: Piece
    cursor: Cursor


class LinkAnchor(NamedTuple):
    """An anchor to store. It replaces any of that link's from the same link time on."""

    link: str
    anchor: Anchor


Write = PlacedBlock | Gap | LinkAnchor


class StorageError(FademonError):
    """The disk refused to read or to write the history."""


class HistoryStore:
    """history.db, and the queue of writes that wait for it.

    They reach the disk in the order given, so what is stored is always a true prefix.
    """

    def __init__(self, path: Path, most_unstored_bytes: int = _MOST_UNSTORED_BYTES) -> None:
        self.path = path
        self.failure: str | None = None  # why entries are piling up
        self.unstored_bytes = 0
        self._most_unstored_bytes = most_unstored_bytes
        self._database = open_database(path, SCHEMA)
        self._database_lock = threading.Lock()
        self._queue: deque[Write] = deque()
        self._queue_lock = threading.Lock()
        self._flush_lock = threading.Lock()

    def close(self) -> None:
        """Writes what waits, if the disk allows, and closes the database."""
        self.flush()
        with self._database_lock:
            self._database.close()

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """The connection, for one transaction. Raises StorageError if the disk refuses."""
        try:
            with self._database_lock, transaction(self._database):
                yield self._database
        except sqlite3.DatabaseError as error:
            raise StorageError(f"cannot write {self.path}: {error}; free some disk space") from None

    def known_links(self) -> list[tuple[Cursor, list[Anchor]]]:
        """Each stored link's cursor, with its anchors in order."""
        anchors = "SELECT start_us, offset_s FROM anchors WHERE link = ? ORDER BY start_us"
        with self._database_lock:
            cursors = [Cursor(*row) for row in self._database.execute("SELECT * FROM links")]
            return [
                (cursor, [Anchor(*row) for row in self._database.execute(anchors, [cursor.name])])
                for cursor in cursors
            ]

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

    def flush(self) -> None:
        """Writes what waits.

        If the disk refuses, `failure` says why, and the oldest may be shed.
        """
        with self._flush_lock:
            try:
                for _ in range(0, len(self._queue), _BATCH):
                    self._write_batch()
                self.failure = None
            except StorageError as error:
                self.failure = str(error)
                self._shed()

    def _write_batch(self) -> None:
        with self._queue_lock:
            batch = list(itertools.islice(self._queue, _BATCH))
        with self.writing() as database:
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


def _size(entry: Write) -> int:
    return len(entry.piece.payload) if isinstance(entry, PlacedBlock) else 0


def insert_piece(database: sqlite3.Connection, piece: Piece) -> None:
    """Adds a piece, unless its link and tier have one that starts at that time."""
    database.execute("INSERT OR IGNORE INTO pieces VALUES (?, ?, ?, ?, ?, ?, ?)", piece)


def _write(database: sqlite3.Connection, entry: Write) -> None:
    if isinstance(entry, PlacedBlock):
        insert_piece(database, entry.piece)
        database.execute("REPLACE INTO links VALUES (?, ?, ?, ?, ?, ?, ?, ?)", entry.cursor)
    elif isinstance(entry, Gap):
        database.execute("REPLACE INTO gaps VALUES (?, ?, ?, ?, ?, ?)", entry)
    else:
        start_us, offset_s = entry.anchor
        database.execute(
            "DELETE FROM anchors WHERE link = ? AND start_us >= ?", (entry.link, start_us)
        )
        database.execute("INSERT INTO anchors VALUES (?, ?, ?)", (entry.link, start_us, offset_s))
