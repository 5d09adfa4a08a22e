"""alarms.db. Memory holds the truth, and writes that fail wait, so a full disk stops nothing."""

from __future__ import annotations

import json
import logging
import sqlite3
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal, TypeVar

from fademon.alarms.views import AlarmEvent
from fademon.database import DamagedError, KeptFile, Schema, StorageError, is_sound
from fademon_protocol.errors import InputError

SCHEMA = Schema(
    b"FMal",
    [
        """
        CREATE TABLE records (kind TEXT, key TEXT, body TEXT NOT NULL, UNIQUE (kind, key));
        CREATE TABLE events (
            id INTEGER PRIMARY KEY, time REAL NOT NULL, link TEXT NOT NULL, rule TEXT NOT NULL,
            notable INTEGER NOT NULL, body TEXT NOT NULL
        );
        CREATE INDEX events_by_time ON events (time);
        CREATE INDEX events_by_link ON events (link, time);
        CREATE INDEX events_by_kind ON events (notable)
        """,
        "SELECT 1",  # records say which targets were told, which earlier releases cannot read
        "SELECT 1",  # and, with the events, the level that each rule watched
    ],
)
EVENTS_KEPT = 100_000  # notable ones, and as many others: a flickering state displaces no alarm
_PRUNE_EVERY_EVENTS = 1000
_MOST_UNSTORED_EVENTS = 10_000
_BUSY_TIMEOUT_S = 0.05  # ingestion must not wait for a lock

Kind = Literal["rule", "link", "alarm", "silence", "notification", "target", "targets", "clock"]
Record = TypeVar("Record")
_log = logging.getLogger("fademon.alarms")


class AlarmStore:
    """alarms.db: the alarms' state as JSON by kind and key, and the history of their events.

    Make every change inside `batch`. Its lock guards all of the alarms' state.
    """

    def __init__(self, path: Path) -> None:
        self.lock = threading.RLock()
        self.failure: StorageError | None = None  # why changes are piling up
        self._file = KeptFile(path, SCHEMA, _drop_unreadable, _BUSY_TIMEOUT_S)
        self._records = self._file.load(_read_records)
        self._unstored: dict[tuple[Kind, str], None] = {}  # their keys, in order
        self._events: deque[AlarmEvent] = deque(maxlen=_MOST_UNSTORED_EVENTS)
        self._unpruned = _PRUNE_EVERY_EVENTS
        self._depth = 0
        self._is_closed = False

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Holds the lock, and writes the block's changes in one transaction.

        So no crash parts an alarm's state from its notification.
        """
        with self.lock:
            self._depth += 1
            try:
                yield
            finally:
                self._depth -= 1
                if not self._depth and not self.failure:
                    self.flush()

    def load(self, kind: Kind, build: Callable[[str, Any], Record]) -> dict[str, Record]:
        """What `build` makes of each key and value of one kind, in the order of first writing.

        One that it cannot use is left out, and the file counts as damaged.
        """
        built = {}
        for key in [key for its_kind, key in self._records if its_kind == kind]:
            try:
                built[key] = build(key, json.loads(self._records[kind, key]))
            except (TypeError, ValueError, LookupError, AttributeError, InputError):
                self.delete(kind, key)
                self._file.is_damaged = True
        return built

    def put(self, kind: Kind, key: str, body: object) -> None:
        """Stores a value that JSON can hold, when the batch ends."""
        if (text := json.dumps(body)) != self._records.get((kind, key)):
            self._records[kind, key], self._unstored[kind, key] = text, None

    def delete(self, kind: Kind, key: str) -> None:
        """Deletes a stored value, when the batch ends."""
        self._records.pop((kind, key), None)
        self._unstored[kind, key] = None

    def add_event(self, event: AlarmEvent) -> None:
        """Adds a line to the history, when the batch ends."""
        self._events.append(event)

    def flush(self) -> None:
        """Writes the changes that wait. After a failure, only a direct call of this tries again."""
        if self._is_closed or not (self._unstored or self._events or self._file.is_damaged):
            return
        try:
            if self._file.mend():
                self._unstored.update(dict.fromkeys(self._records))
            with self._file.writing() as database:
                self._write(database)
        except StorageError as error:
            if not self.failure:
                _log.error("%s; alarms carry on in memory", error)
            self.failure = error.with_traceback(None)
        else:
            self._unstored.clear()
            self._events.clear()
            self.failure = None

    def history(
        self,
        *,
        link: str | None = None,
        rule: str | None = None,
        start: float = 0.0,
        end: float = float("inf"),
        notable_only: bool = False,
        limit: int = 200,
    ) -> list[AlarmEvent]:
        """Events from `start` up to but not including `end`, in Unix seconds, newest first."""
        given = {"link": link, "rule": rule, "notable": notable_only or None}
        equal = {column: value for column, value in given.items() if value is not None}
        query = (
            "SELECT body FROM events WHERE time >= ? AND time < ?"
            + "".join(f" AND {column} = ?" for column in equal)
            + " ORDER BY time DESC, id DESC LIMIT ?"
        )
        with self.lock:
            unstored = [
                event
                for event in reversed(self._events)
                if start <= event.time < end and equal.items() <= _columns(event).items()
            ]
        try:
            with self._file.reading() as reader:
                rows = reader.execute(query, (start, end, *equal.values(), limit)).fetchall()
        except StorageError:
            if not self.failure:  # which is an alarm already
                raise
            rows = []
        # An event may have been stored in between, and so be in both lists.
        stored = [_event_of(body) for (body,) in rows]
        self._file.is_damaged |= None in stored
        events = dict.fromkeys([*unstored, *filter(None, stored)])
        return sorted(events, key=lambda event: -event.time)[:limit]

    def times_of_alarms(self, link: str) -> list[float]:
        """When each of a link's listed alarms fired or cleared. Raises StorageError."""
        with self.lock:
            events = [event for event in self._events if event.link == link]
        with self._file.reading() as reader:
            rows = reader.execute(
                "SELECT time FROM events WHERE link = ? AND +notable"
                """ AND NOT instr(body, '"event": "acknowledged"')""",
                [link],
            ).fetchall()
        unstored = [event.time for event in events if event.event in ("fired", "resolved")]
        return unstored + [time for (time,) in rows]

    def close(self) -> None:
        """Writes what waits, if the disk allows, and closes the database."""
        with self.lock:
            self.flush()
            self._file.close()
            self._is_closed = True  # a courier may outlast the host's patience

    def _write(self, database: sqlite3.Connection) -> None:
        execute = database.execute
        for kind, key in self._unstored:
            if (body := self._records.get((kind, key))) is None:
                execute("DELETE FROM records WHERE kind = ? AND key = ?", (kind, key))
            else:
                execute(
                    "INSERT INTO records VALUES (?, ?, ?)"
                    " ON CONFLICT (kind, key) DO UPDATE SET body = excluded.body",
                    (kind, key, body),
                )
        database.executemany(
            "INSERT INTO events VALUES (NULL, :time, :link, :rule, :notable, :body)",
            ({**_columns(event), "body": json.dumps(asdict(event))} for event in self._events),
        )
        self._unpruned += len(self._events)
        if self._unpruned >= _PRUNE_EVERY_EVENTS:
            self._unpruned = 0
            database.executemany(
                "DELETE FROM events WHERE notable = :notable AND id <= (SELECT id FROM events"
                " WHERE notable = :notable ORDER BY id DESC LIMIT 1 OFFSET :kept)",
                [{"notable": notable, "kept": EVENTS_KEPT} for notable in (False, True)],
            )


def _read_records(database: sqlite3.Connection) -> dict[tuple[Kind, str], str]:
    if not is_sound(database):
        raise DamagedError("the alarms' database is damaged")
    rows = database.execute("SELECT kind, key, body FROM records ORDER BY rowid")
    return {(kind, key): body for kind, key, body in rows}


def _drop_unreadable(database: sqlite3.Connection) -> None:
    database.create_function("is_event", 1, lambda body: _event_of(body) is not None)
    database.execute("DELETE FROM events WHERE NOT is_event(body)")


def _event_of(body: str) -> AlarmEvent | None:
    try:
        return AlarmEvent(**json.loads(body))
    except (ValueError, TypeError):
        return None


def _columns(event: AlarmEvent) -> dict[str, Any]:
    notable = event.event != "changed"
    return {"time": event.time, "link": event.link, "rule": event.rule, "notable": notable}
