"""Answers questions about any interval of a link, from the event loop, without blocking it."""

from __future__ import annotations

import asyncio
import math
import shutil
import sqlite3
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from fademon.analysis import Query
from fademon.errors import NotFoundError
from fademon.monitor.config import Retention
from fademon.monitor.history import jobs, trace_jobs
from fademon.monitor.history.workers import BusyError, Workers
from fademon.monitor.link_clock import microseconds
from fademon.monitor.live.link import Link, Links
from fademon.monitor.storage.cover import Selection
from fademon.monitor.storage.schema import Gap
from fademon.monitor.storage.store import HistoryStore
from fademon.monitor.views import GapReport, Interval, LcrMap, LinkSummary, TraceView, Trend
from fademon_protocol.errors import InputError

_MOST_WAITING = 32
_ANSWERS_KEPT = 32
_MOST_GAPS = 1000

Result = TypeVar("Result")


@dataclass(frozen=True)
class Span:
    """An interval in a link's own time."""

    link: Link
    start_us: int
    end_us: int
    is_latest: bool = False  # it was asked for as the present

    @staticmethod
    def of(link: Link, window_s: float, start: float | None, end: float | None) -> Span:
        """The span from `start`, or else of `window_s` seconds, up to `end` or the latest block.

        `start` and `end` are Unix seconds.
        """
        if start is not None and end is not None and start >= end:
            raise InputError("the interval ends before it starts: swap start and end")
        end_us = link.end_us if end is None else link.clock.link_us(end)
        if start is None:
            return Span(link, end_us - microseconds(window_s), end_us, end is None)
        return Span(link, link.clock.link_us(start), end_us, end is None)


def select(store: HistoryStore, span: Span) -> Selection:
    """All that a worker needs to read a span: the database, and the blocks not yet in it."""
    name = span.link.name
    selection = Selection(store.path, name, span.start_us, span.end_us)
    pieces, _ = store.unstored(name)
    traces = filter(selection.meets, store.unstored_traces(name))
    return replace(
        selection, unstored=tuple(filter(selection.meets, pieces)), unstored_traces=tuple(traces)
    )


def trace_kept_s(store: HistoryStore, links: Links, retention: Retention) -> float:
    """How many seconds of each link's latest trace are kept, with these links on this disk."""
    try:
        disk_bytes = shutil.disk_usage(store.path.parent).total
    except OSError:
        disk_bytes = 0
    return retention.trace_kept_s(disk_bytes or math.inf, len(links.all()))


class History:
    """Gives Summaries, trends and maps of any span. Workers make them, and the latest are kept."""

    def __init__(
        self, store: HistoryStore, workers: Workers, trace_kept_s: Callable[[], float]
    ) -> None:
        self._store, self._workers, self._trace_kept_s = store, workers, trace_kept_s
        self._answers: OrderedDict[Hashable, asyncio.Task[Any]] = OrderedDict()
        self._waiting = 0

    async def summary(self, span: Span, query: Query) -> LinkSummary:
        """The Summary of a span. Raises NotFoundError if the span holds no data."""
        link = span.link
        found = await self._cached(jobs.summarize_selection, span, query)
        if found is None:
            raise NotFoundError(f"link {link.name!r} has no data in that interval: choose another")
        start, end = link.clock.wall_span(found.start_us, found.end_us)
        summary, fields = found.summary, dict(vars(found.summary))
        if span.is_latest and link.state != "live":
            text = f"The link is not live: this ended {link.age_s:.0f} s ago. Check the board."
            fields["warnings"] = [*summary.warnings, text]
            fields["warning_codes"] = [*summary.warning_codes, "not_live"]
        interval = Interval(start=start, end=end)
        return LinkSummary(**fields, link=link.name, simulated=found.simulated, interval=interval)

    async def trend(self, span: Span, threshold_db: float, most_points: int) -> Trend:
        """Statistics against time, at a threshold in dB from the mean, in about so many points."""
        points, shared = await self._points(span, [threshold_db], most_points)
        return Trend(
            **shared,
            threshold_db=threshold_db,
            mean_v=[point.mean_v for point in points],
            minimum_v=[point.range_v[0] for point in points],
            maximum_v=[point.range_v[1] for point in points],
            scintillation_index=[point.scintillation_index for point in points],
            **{name: _column(points, 0, name) for name in ("lcr_hz", "afd_s", "outage")},
        )

    async def lcr_map(self, span: Span, thresholds_db: Sequence[float], most_points: int) -> LcrMap:
        """LCR against time at each threshold in dB from the mean, in about `most_points` points."""
        points, shared = await self._points(span, thresholds_db, most_points)
        rows = [_column(points, index, "lcr_hz") for index in range(len(thresholds_db))]
        return LcrMap(**shared, thresholds_db=list(thresholds_db), lcr_hz=rows)

    async def trace(self, span: Span, most_points: int) -> TraceView:
        """The signal's minimum, mean and maximum against time, in at most so many points."""
        link, kept_s = span.link, self._trace_kept_s()
        asked = link.clock, most_points, kept_s, link.end_us - microseconds(kept_s)
        return await self.in_worker(trace_jobs.trace_view, select(self._store, span), *asked)

    async def trace_file(self, span: Span, kind: str) -> Path:
        """A temporary file with every step of a span's trace, which the caller must delete."""
        asked = span.link.clock, kind, self._trace_kept_s()
        return await self.in_worker(trace_jobs.trace_file, select(self._store, span), *asked)

    async def in_worker(self, job: Callable[..., Result], *arguments: object) -> Result:
        """Runs a module-level function in a worker process. Raises BusyError if too many wait."""
        if self._waiting >= _MOST_WAITING:
            raise BusyError("too many analyses are waiting: ask again in a moment")
        self._waiting += 1
        try:
            return await asyncio.wrap_future(self._workers.submit(job, *arguments))
        except BrokenProcessPool:
            raise BusyError("the analysis was cut short: ask again") from None
        except sqlite3.DatabaseError as error:
            raise self._store.file.explain(error, "read") from None
        finally:
            self._waiting -= 1

    async def _cached(self, job: Callable[..., Result], span: Span, *arguments: Hashable) -> Result:
        """Those who ask the same of the same blocks share one answer, even while it is made."""
        key = (job, span.link.name, span.start_us, min(span.end_us, span.link.end_us), *arguments)
        task = self._answers.get(key)
        if task is None or (task.done() and task.exception()):
            work = self.in_worker(job, select(self._store, span), *arguments)
            task = self._answers[key] = asyncio.create_task(work)
        self._answers.move_to_end(key)
        if len(self._answers) > _ANSWERS_KEPT:
            self._answers.popitem(last=False)
        result: Result = await asyncio.shield(task)
        return result

    async def _points(
        self, span: Span, thresholds_db: Sequence[float], most_points: int
    ) -> tuple[list[jobs.Point], dict[str, Any]]:
        step_s = jobs.step_for((span.end_us - span.start_us) / 1e6, most_points)
        points = await self._cached(jobs.trend_points, span, tuple(thresholds_db), step_s)
        times = [span.link.clock.wall_span(point.start_us, point.end_us) for point in points]
        return points, {
            "step_s": step_s,
            "start": [start for start, _ in times],
            "end": [end for _, end in times],
            "observed_s": [point.observed_s for point in points],
            "gaps": await asyncio.to_thread(self._gaps, span),
        }

    def _gaps(self, span: Span) -> list[GapReport]:
        _, unstored = self._store.unstored(span.link.name)
        with self._store.file.reading() as database:
            rows = database.execute(
                "SELECT * FROM gaps WHERE link = ? AND end_us >= ? AND start_us < ? "
                "ORDER BY start_us DESC LIMIT ?",
                (span.link.name, span.start_us, span.end_us, _MOST_GAPS),
            ).fetchall()
        gaps = {Gap(*row) for row in rows} | {
            gap for gap in unstored if gap.end_us >= span.start_us and gap.start_us < span.end_us
        }
        return [_report(span.link, gap) for gap in sorted(gaps)[-_MOST_GAPS:]]


def _report(link: Link, gap: Gap) -> GapReport:
    start, end = link.clock.wall_gap(gap.start_us, gap.end_us)
    counts = {"lost_blocks": gap.lost_blocks, "lost_samples": gap.lost_samples}
    return GapReport(start=start, end=end, reason=gap.reason, **counts)


def _column(points: list[jobs.Point], threshold: int, figure: str) -> Any:
    fades = (point.fades[threshold] for point in points)
    return [getattr(each, figure) if each else None for each in fades]
