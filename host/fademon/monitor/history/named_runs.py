"""Named stretches of a link's history, which retention leaves alone."""

from __future__ import annotations

from typing import NamedTuple

from fademon.errors import ConflictError, NotFoundError
from fademon.monitor.history.queries import Span
from fademon.monitor.link_clock import Instant
from fademon.monitor.live.link import Link, Links
from fademon.monitor.storage.store import HistoryStore
from fademon.monitor.views import Run
from fademon_protocol.errors import InputError


class StoredRun(NamedTuple):
    """A named run as its row holds it, in link time. `end_us` is None while it is going."""

    id: int
    link: str
    label: str
    notes: str
    start_us: int
    end_us: int | None


class NamedRuns:
    """Starts, stops, edits and lists the named runs in history.db."""

    def __init__(self, store: HistoryStore, links: Links) -> None:
        self._store, self._links = store, links

    def all(self) -> list[Run]:
        """Every named run, oldest first."""
        return [self.view(run) for run in self._read("ORDER BY id")]

    def stored(self, run_id: int) -> StoredRun:
        """The row of the run with that id. Raises NotFoundError."""
        for run in self._read("WHERE id = ?", run_id):
            return run
        raise NotFoundError(f"there is no run {run_id}: `fademon runs list` shows them")

    def view(self, run: StoredRun) -> Run:
        """The run as the API gives it, in Unix seconds."""
        clock = self._links.named(run.link).clock
        start, end = clock.wall_span(run.start_us, run.end_us or run.start_us)
        fields = {"id": run.id, "link": run.link, "label": run.label, "notes": run.notes}
        return Run.model_validate({**fields, "start": start, "end": run.end_us and end})

    def span(self, run: StoredRun) -> Span:
        """The link time that the run covers, up to the latest block if it is still going."""
        link = self._links.named(run.link)
        return Span(link, run.start_us, run.end_us or link.end_us, run.end_us is None)

    def start(self, link_name: str | None, label: str, notes: str) -> Run:
        """Starts a run now, on that link or on the only one. A link has one going at most."""
        link = self._only_link() if link_name is None else self._links.named(link_name)
        if not link.followed:
            raise ConflictError(f"link {link.name!r} is archived: follow its board first")
        with self._store.file.writing() as database:
            for run in self._read("WHERE link = ? AND end_us IS NULL", link.name):
                raise ConflictError(f"run {run.id} is still going on {link.name!r}: stop it first")
            run_id = database.execute(
                "INSERT INTO runs (link, label, notes, start_us) VALUES (?, ?, ?, ?)",
                (link.name, label, notes, _present_us(link)),
            ).lastrowid
        return self.view(self.stored(run_id or 0))

    def stop(self, run_id: int) -> Run:
        """Ends a run now. Stopping it again changes nothing."""
        run = self.stored(run_id)
        end_us = max(run.start_us, _present_us(self._links.named(run.link)))
        return self._update(run_id, "end_us = coalesce(end_us, ?)", end_us)

    def edit(self, run_id: int, label: str | None, notes: str | None) -> Run:
        """Changes a run's label or notes. None leaves either as it is."""
        changes = "label = coalesce(?, label), notes = coalesce(?, notes)"
        return self._update(run_id, changes, label, notes)

    def delete(self, run_id: int) -> None:
        """Deletes a run. The history that it covered stays for as long as any other would."""
        with self._store.file.writing() as database:
            database.execute("DELETE FROM runs WHERE id = ?", [self.stored(run_id).id])

    def _update(self, run_id: int, changes: str, *values: object) -> Run:
        with self._store.file.writing() as database:
            database.execute(f"UPDATE runs SET {changes} WHERE id = ?", (*values, run_id))
        return self.view(self.stored(run_id))

    def _read(self, clause: str, *values: object) -> list[StoredRun]:
        with self._store.file.reading() as database:
            rows = database.execute(f"SELECT * FROM runs {clause}", values)
            return [StoredRun(*row) for row in rows]

    def _only_link(self) -> Link:
        followed = [link for link in self._links.all() if link.followed]
        if len(followed) != 1:
            raise InputError(f"{len(followed)} links are followed: say which one the run is on")
        return followed[0]


def _present_us(link: Link) -> int:
    """On a live link, runs meet at the edge of a block, so that no block is in two."""
    if link.state == "live":
        return link.end_us
    return max(link.end_us, link.clock.now_us(Instant.now()))
