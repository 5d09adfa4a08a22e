"""Named stretches of a link's history, which retention leaves alone."""

from __future__ import annotations

import json
import math
import sqlite3
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from fademon.database import StorageError
from fademon.errors import ConflictError, NotFoundError
from fademon.monitor.history.queries import Span
from fademon.monitor.history.run_edges import block_s_of, present_us, stored_stretch
from fademon.monitor.link_clock import microseconds
from fademon.monitor.live.link import Link, Links
from fademon.monitor.storage.cover import EDGE_US
from fademon.monitor.storage.schema import RUN_DETAILS_SINCE_VERSION
from fademon.monitor.storage.store import HistoryStore
from fademon.monitor.views import Run
from fademon_protocol.errors import InputError

# Calls of `end_those_due`, a second apart, for which an overdue run waits for a silent board.
# They are counted, not timed, so that a host that was down or frozen hears its boards first.
PATIENCE_LOOKS = 10

_WITH_DETAILS = """
    SELECT runs.*, due_us, coalesce(conditions, '{}') FROM runs LEFT JOIN run_details ON run = id
"""
_WITHOUT_DETAILS = "SELECT *, NULL, '{}' FROM runs"


class StoredRun(NamedTuple):
    """A named run in link time. `end_us` is None while it is going, and `due_us` unless timed."""

    id: int
    link: str
    label: str
    notes: str
    start_us: int
    end_us: int | None
    due_us: int | None
    conditions: dict[str, str]


class NamedRuns:
    """Starts, stops, saves, edits and lists the named runs in history.db."""

    def __init__(self, store: HistoryStore, links: Links) -> None:
        self._store, self._links = store, links
        self._silent_looks: dict[int, int] = {}  # of each overdue run, by its id

    def all(self) -> list[Run]:
        """Every named run, oldest first."""
        return [self.view(run) for run in self._read("ORDER BY id")]

    def meeting(self, span: Span) -> list[Run]:
        """The runs of which some lies in a span, in the order that they started."""
        clause = "WHERE link = ? AND start_us < ? ORDER BY start_us"
        runs = self._read(clause, span.link.name, span.end_us)
        return [self.view(run) for run in runs if self.span(run).end_us > span.start_us]

    def stored(self, run_id: int) -> StoredRun:
        """The run with that id. Raises NotFoundError."""
        for run in self._read("WHERE id = ?", run_id):
            return run
        raise NotFoundError(f"there is no run {run_id}: `fademon runs list` shows them")

    def view(self, run: StoredRun) -> Run:
        """The run as the API gives it, in Unix seconds."""
        link = self._links.named(run.link)
        start, end = link.clock.wall_span(run.start_us, run.end_us or run.start_us)
        remaining_s = None
        if run.due_us and not run.end_us:
            remaining_s = max(0.0, round((run.due_us - max(run.start_us, link.now_us)) / 1e6, 3))
        awaited_us = (run.end_us or 0) - max(run.start_us, link.end_us)
        return Run(
            id=run.id,
            link=run.link,
            label=run.label,
            notes=run.notes,
            conditions=run.conditions,
            start=start,
            end=run.end_us and end,
            planned_s=run.due_us and (run.due_us - run.start_us) / 1e6,
            remaining_s=remaining_s,
            stopped_early=bool(run.end_us and run.due_us and run.end_us < run.due_us - EDGE_US),
            awaited_s=max(0.0, round(awaited_us / 1e6, 3)),
        )

    def span(self, run: StoredRun) -> Span:
        """The link time that the run covers, up to the latest block if it is still going."""
        link = self._links.named(run.link)
        return Span(link, run.start_us, run.end_us or _by_due(run, link.end_us), run.end_us is None)

    def start(
        self,
        link_name: str | None,
        label: str,
        notes: str,
        conditions: Mapping[str, str] | None = None,
        seconds: float | None = None,
    ) -> Run:
        """Starts a run now, on that link or on the only one. A link has one going at most.

        With `seconds`, which are rounded up to whole blocks, it ends by itself.
        """
        link = self.link_for(link_name)
        if not link.followed:
            raise ConflictError(f"link {link.name!r} is archived: follow its board first")
        with self._store.file.writing() as database:
            for run in self._read("WHERE link = ? AND end_us IS NULL", link.name):
                if run.end_us is None:
                    raise ConflictError(
                        f"run {run.id} is still going on {link.name!r}: stop it first"
                    )
                _end(database, run.id, run.end_us)
            start_us, due_us = present_us(self._store, link), None
            if seconds is not None:
                block_s = block_s_of(self._store, link)
                blocks = max(1, math.ceil(round(seconds / block_s, 6)))
                due_us = start_us + microseconds(blocks * block_s)
            row = link.name, label, notes, start_us, None
            run_id = _insert(database, row, due_us, conditions)
        return self.view(self.stored(run_id))

    def save(
        self,
        span: Span,
        label: str,
        notes: str,
        conditions: Mapping[str, str] | None = None,
        widen: bool = False,
    ) -> Run:
        """Makes a run of a past stretch, as `stored_stretch` finds it. It may overlap others."""
        row = span.link.name, label, notes, *stored_stretch(self._store, span, widen)
        with self._store.file.writing() as database:
            run_id = _insert(database, row, None, conditions)
        return self.view(self.stored(run_id))

    def stop(self, run_id: int) -> Run:
        """Ends a run now. Stopping it again changes nothing."""
        run = self.stored(run_id)
        end_us = max(run.start_us, present_us(self._store, self._links.named(run.link)))
        with self._store.file.writing() as database:
            _end(database, run_id, run.end_us or _by_due(run, end_us))
        return self.view(self.stored(run_id))

    def end_those_due(self) -> None:
        """Stores the end of each timed run that is over. Call it once a second."""
        with suppress(StorageError):  # which is an alarm already; the next call tries again
            # After a crash, a run may be on the disk before its link is.
            known = {link.name for link in self._links.all()}
            going = [run for run in self._rows("WHERE end_us IS NULL") if run.link in known]
            self._silent_looks = {
                run.id: self._silent_looks.get(run.id, 0) + 1
                for run in going
                if self._is_overdue_in_silence(run)
            }
            for run in map(self._ended_if_over, going):
                if run.end_us and not self._store.failure:
                    with self._store.file.writing() as database:
                        _end(database, run.id, run.end_us)

    def edit(
        self,
        run_id: int,
        label: str | None,
        notes: str | None,
        conditions: Mapping[str, str] | None = None,
    ) -> Run:
        """Changes a run's label, its notes or all of its conditions. None leaves each as it is."""
        with self._store.file.writing() as database:
            database.execute(
                "UPDATE runs SET label = coalesce(?, label), notes = coalesce(?, notes) "
                "WHERE id = ?",
                (label, notes, run_id),
            )
            if conditions is not None:
                _set_details(database, run_id, self.stored(run_id).due_us, conditions)
        return self.view(self.stored(run_id))

    def delete(self, run_id: int) -> None:
        """Deletes a run. The history that it covered stays for as long as any other would."""
        with self._store.file.writing() as database:
            database.execute("DELETE FROM runs WHERE id = ?", [self.stored(run_id).id])
            database.execute("DELETE FROM run_details WHERE run = ?", [run_id])

    def link_for(self, name: str | None) -> Link:
        """The link of that name, or else the only one that is followed."""
        if name is not None:
            return self._links.named(name)
        followed = [link for link in self._links.all() if link.followed]
        if len(followed) != 1:
            raise InputError(f"{len(followed)} links are followed: say which one the run is on")
        return followed[0]

    def _is_overdue_in_silence(self, run: StoredRun) -> bool:
        if run.due_us is None:
            return False
        link = self._links.named(run.link)
        return link.now_us >= run.due_us and link.state in ("silent", "archived")

    def _ended_if_over(self, run: StoredRun) -> StoredRun:
        """A timed run is over with its last block, before that is written, or on a full disk."""
        if run.end_us or run.due_us is None:
            return run
        has_last_block = self._links.named(run.link).end_us >= run.due_us - EDGE_US
        if has_last_block or self._silent_looks.get(run.id, 0) >= PATIENCE_LOOKS:
            return run._replace(end_us=run.due_us)
        return run

    def _read(self, clause: str, *values: object) -> list[StoredRun]:
        return [self._ended_if_over(run) for run in self._rows(clause, *values)]

    def _rows(self, clause: str, *values: object) -> list[StoredRun]:
        with self._store.file.reading() as database:
            # A host that started on a full disk has not been able to add the table.
            (version,) = database.execute("PRAGMA user_version").fetchone()
            query = _WITH_DETAILS if version >= RUN_DETAILS_SINCE_VERSION else _WITHOUT_DETAILS
            rows = database.execute(f"{query} {clause}", values)
            return [StoredRun._make([*row, json.loads(conditions)]) for *row, conditions in rows]


def _by_due(run: StoredRun, time_us: int) -> int:
    return min(time_us, run.due_us or time_us)


def _insert(
    database: sqlite3.Connection,
    row: tuple[str, str, str, int, int | None],
    due_us: int | None,
    conditions: Mapping[str, str] | None,
) -> int:
    run_id = database.execute("INSERT INTO runs VALUES (NULL, ?, ?, ?, ?, ?)", row).lastrowid or 0
    _set_details(database, run_id, due_us, conditions or {})
    return run_id


def _set_details(
    database: sqlite3.Connection, run_id: int, due_us: int | None, conditions: Mapping[str, str]
) -> None:
    row = run_id, due_us, json.dumps(dict(conditions))
    database.execute("REPLACE INTO run_details VALUES (?, ?, ?)", row)


def _end(database: sqlite3.Connection, run_id: int, end_us: int) -> None:
    database.execute("UPDATE runs SET end_us = coalesce(end_us, ?) WHERE id = ?", (end_us, run_id))
