"""Background work, one job at a time, so that a worker is always free for requests."""

from __future__ import annotations

import logging
import math
import sqlite3
import threading
import time
from concurrent.futures import BrokenExecutor

from fademon.analysis import Query
from fademon.monitor import jobs, upkeep
from fademon.monitor.config import Retention
from fademon.monitor.history import Span, select
from fademon.monitor.link import Link
from fademon.monitor.links import Links
from fademon.monitor.schema import TIERS
from fademon.monitor.store import Store
from fademon.monitor.timeline import microseconds
from fademon.monitor.workers import BusyError, Workers
from fademon_protocol.errors import FademonError

_LINKS_A_JOB = 4
_REGIME_WINDOW_S = 30.0
_REGIME_EVERY_S = 15.0  # for one link
_BETWEEN_FITS_S = 5.0  # for all links together

_log = logging.getLogger(__name__)


class Chores:
    def __init__(self, store: Store, links: Links, workers: Workers, retention: Retention) -> None:
        self._store, self._links, self._workers = store, links, workers
        self._kept_s = retention.kept_s()
        self._tidied_bucket: dict[str, int] = {}
        self._fitted_s: dict[str, float] = {}
        self._last_fit_s = time.monotonic()

    def run(self, stopping: threading.Event) -> None:
        pause_s = 0.0
        while not stopping.wait(pause_s):
            try:
                pause_s = 0.0 if self._tidy() else 1.0
                self._fit_regime()
            except (BrokenExecutor, BusyError):
                pause_s = 1.0
            except (FademonError, sqlite3.Error) as error:
                _log.warning("history cannot be rolled up: %s", error)
                pause_s = 60.0
            except Exception:
                _log.exception("history cannot be rolled up")
                pause_s = 60.0

    def _tidy(self) -> bool:
        """Whether more is due."""
        if self._store.failure:
            return False
        buckets = {link.name: link.end_us // microseconds(TIERS[1]) for link in self._links.all()}
        due = [name for name, bucket in buckets.items() if self._tidied_bucket.get(name) != bucket]
        # The worker reads the disk, so what has been noted above must get there first.
        self._store.flush()
        unfinished: list[str] = []
        for first in range(0, len(due), _LINKS_A_JOB):
            names = due[first : first + _LINKS_A_JOB]
            job = self._workers.submit(upkeep.tidy, self._store.path, names, self._kept_s)
            unfinished += job.result()
        self._tidied_bucket.update({name: buckets[name] for name in due if name not in unfinished})
        return bool(unfinished)

    def _fit_regime(self) -> None:
        now_s = time.monotonic()
        live = [link for link in self._links.all() if link.state == "live"]
        if not live or now_s - self._last_fit_s < _BETWEEN_FITS_S:
            return
        link = min(live, key=self._fitted_at_s)
        if link.regime is None or now_s - self._fitted_at_s(link) >= _REGIME_EVERY_S:
            self._last_fit_s = self._fitted_s[link.name] = now_s
            selection = select(self._store, Span.of(link, _REGIME_WINDOW_S, None, None))
            query = Query(thresholds_db=(), packets_s=())
            found = self._workers.submit(jobs.summarize_selection, selection, query).result()
            link.regime = found.summary.fits.regime if found and found.summary.fits else None

    def _fitted_at_s(self, link: Link) -> float:
        return self._fitted_s.get(link.name, -math.inf)
