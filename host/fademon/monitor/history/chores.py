"""Background work, one job at a time, so that a worker is always free for requests."""

from __future__ import annotations

import logging
import math
import sqlite3
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor

from fademon.alarms import Alarms
from fademon.analysis import Query
from fademon.database import StorageError
from fademon.monitor.config import Retention
from fademon.monitor.history import jobs
from fademon.monitor.history.queries import Span, select, trace_kept_s
from fademon.monitor.history.workers import BusyError, Workers
from fademon.monitor.link_clock import microseconds
from fademon.monitor.live.link import Link, Links
from fademon.monitor.storage.retention import TraceExpiry, tidy
from fademon.monitor.storage.schema import TIERS
from fademon.monitor.storage.store import HistoryStore
from fademon_protocol.errors import FademonError

ANALYSED_S = 30.0  # the stretch of a live link that the background analysis covers

_REST_AFTER_FAILURE_S = 30.0
_FIT_EVERY_S = 15.0  # for one link
_BETWEEN_FITS_S = 5.0  # for all links together

_log = logging.getLogger(__name__)


class Chores:
    """Has the workers roll up and expire each link's history, and analyse each live link."""

    def __init__(
        self,
        store: HistoryStore,
        links: Links,
        workers: Workers,
        retention: Retention,
        alarms: Alarms,
    ) -> None:
        self._store, self._links, self._workers = store, links, workers
        self._retention, self._alarms = retention, alarms
        self._tidied_bucket: dict[Link, int] = {}
        self._failed_s: dict[Link, float] = {}
        self._fitted_s: dict[Link, float] = {}
        self._last_fit_s = time.monotonic()

    def run(self, stopping: threading.Event) -> None:
        """Does whatever is due, on this thread, until `stopping` is set."""
        due: list[Link] = []
        while not stopping.wait(0.0 if due else 1.0):
            due = [link for link in self._links.all() if self._is_untidy(link)]
            for link in due:
                self._attempt(self._tidy, link)
            if unfitted := self._next_to_fit():
                self._attempt(self._analyse, unfitted)

    def _attempt(self, chore: Callable[[Link], None], link: Link) -> None:
        """One link's trouble must not keep the others' history from expiring."""
        try:
            chore(link)
            return
        except (BrokenExecutor, BusyError):
            pass
        except sqlite3.Error as error:
            failure = self._store.file.explain(error, "tidy")
            _log.warning("the history of %r cannot be rolled up: %s", link.name, failure)
        except FademonError as error:
            _log.warning("the history of %r cannot be rolled up: %s", link.name, error)
        except Exception:
            _log.exception("the history of %r cannot be rolled up", link.name)
        self._failed_s[link] = time.monotonic()

    def _is_untidy(self, link: Link) -> bool:
        resting = _since_s(self._failed_s, link) < _REST_AFTER_FAILURE_S
        is_tidy = self._tidied_bucket.get(link) == _bucket_of(link)
        return not (is_tidy or resting or self._store.failure or self._store.file.is_damaged)

    def _tidy(self, link: Link) -> None:
        bucket = _bucket_of(link)
        self._store.flush()  # the worker reads only the disk
        kept_s, trace = self._retention.kept_s(), self._trace_expiry(link)
        job = self._workers.submit(tidy, self._store.path, link.name, kept_s, trace)
        if not job.result():
            self._tidied_bucket[link] = bucket

    def _trace_expiry(self, link: Link) -> TraceExpiry | None:
        # Ahead of the alarms, so that every block before this time has been judged.
        before_us = link.end_us - microseconds(
            trace_kept_s(self._store, self._links, self._retention)
        )
        try:
            return TraceExpiry(before_us, self._alarms.times_of_alarms(link.name), link.clock)
        except StorageError:  # which is an alarm already
            return None

    def _next_to_fit(self) -> Link | None:
        live = [link for link in self._links.all() if link.state == "live"]
        if not live or time.monotonic() - self._last_fit_s < _BETWEEN_FITS_S:
            return None
        link = min(live, key=lambda link: self._fitted_s.get(link, -math.inf))
        is_fresh = link.fits and link.fits.regime and _since_s(self._fitted_s, link) < _FIT_EVERY_S
        return None if is_fresh else link

    def _analyse(self, link: Link) -> None:
        self._last_fit_s = self._fitted_s[link] = time.monotonic()
        selection = select(self._store, Span.of(link, ANALYSED_S, None, None))
        query = Query(thresholds_db=(link.status().threshold_db,), packets_s=())
        found = self._workers.submit(jobs.summarize_selection, selection, query).result()
        link.fits = found.summary.fits if found else None
        link.analysed = found.summary.thresholds[0] if found else None


def _bucket_of(link: Link) -> int:
    return link.end_us // microseconds(TIERS[1])


def _since_s(times_s: dict[Link, float], link: Link) -> float:
    return time.monotonic() - times_s.get(link, -math.inf)
