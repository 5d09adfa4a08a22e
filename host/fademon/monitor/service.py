"""Puts the monitor's parts together, and starts and stops them in order."""

from __future__ import annotations

import contextlib
import logging
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Self

import filelock

from fademon.alarms import Alarms
from fademon.boards import Board, resolve_board
from fademon.database import lacks_room
from fademon.errors import NotFoundError
from fademon.monitor import views
from fademon.monitor.config import HostConfig
from fademon.monitor.history.chores import Chores
from fademon.monitor.history.named_runs import NamedRuns
from fademon.monitor.history.queries import History, trace_kept_s
from fademon.monitor.history.rule_trial import RuleTrials
from fademon.monitor.history.workers import Workers
from fademon.monitor.live.ingest import Ingest
from fademon.monitor.live.link import Link, Links, Outlets
from fademon.monitor.storage.store import HistoryStore
from fademon.monitor.storage_alarms import DISK_FULL, StorageAlarms
from fademon_edge.operating_system import allow_open_files
from fademon_protocol import __version__
from fademon_protocol.errors import InputError

_FLUSH_EVERY_S = 1.0  # what a crash loses from this, the board still holds
_FILES_WANTED = 8192  # each board takes about a dozen

_log = logging.getLogger(__name__)


class Monitor:
    """All of the host but its web server: the links, their history and their alarms.

    Its threads run from its construction until its `with` block ends.
    """

    def __init__(self, config: HostConfig) -> None:
        self.config = config
        self.stopping = threading.Event()
        boards = _distinct_boards(config.boards)
        allow_open_files(_FILES_WANTED)
        with contextlib.ExitStack() as parts:
            parts.enter_context(_claim(config.data_dir))
            self.store = HistoryStore(config.data_dir / "history.db")
            parts.callback(self.store.close)
            self.alarms = parts.enter_context(
                Alarms(config.data_dir, config.rules, config.delivery)
            )
            outlets = Outlets(self.alarms.on_block, self.store, config.overview, reset=self._reset)
            self.links = Links(outlets, {board.name for board in boards})
            self._ingest = Ingest(boards, self.links, self.alarms)
            parts.callback(self._ingest.close)
            self.workers = Workers(len(boards))
            self.runs = NamedRuns(self.store, self.links)
            kept_s = partial(trace_kept_s, self.store, self.links, config.retention)
            self.history = History(self.store, self.workers, kept_s)
            self.rule_trials = RuleTrials(self.store, self.history, self.alarms)
            chores = Chores(self.store, self.links, self.workers, config.retention, self.alarms)
            for loop in (self._ingest.run, self._keep_storing, chores.run, self.store.file.check):
                parts.callback(self._start(loop).join)
            parts.callback(self.workers.close)
            self._parts = parts.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stopping.set()
        self._parts.close()

    def boards(self) -> list[views.BoardStatus]:
        """The status of every board that is followed, heard or not."""
        return [follower.status(time.monotonic()) for follower in self._ingest.followers.values()]

    def health(self, link: Link) -> views.Health:
        """What the board and the host each know of a link's load and losses."""
        follower = self._ingest.followers.get(link.board)
        alarms, health = link.board_alarms.values(), link.health
        report = None
        if health:
            report = views.BoardHealth.model_validate(
                vars(health) | {"notices": health.all_notices}
            )
        return views.Health(
            link=link.name,
            state=link.state,
            report=report,
            board_alarms=[views.BoardAlarm(**vars(alarm)) for alarm in alarms],
            connection=follower.status(time.monotonic()) if follower else None,
            host_version=__version__,
            blocks=link.totals["blocks"],
            lost_blocks=link.totals["lost_blocks"],
            storage_failure=str(self.store.failure) if self.store.failure else None,
        )

    def _reset(self, link: str) -> None:
        with contextlib.suppress(NotFoundError):
            self.alarms.forget(link)

    def _start(self, loop: Callable[[threading.Event], None]) -> threading.Thread:
        thread = threading.Thread(target=loop, args=[self.stopping], daemon=True)
        thread.start()
        return thread

    def _keep_storing(self, stopping: threading.Event) -> None:
        storage_alarms = StorageAlarms(self.store, self.alarms)
        while not stopping.wait(_FLUSH_EVERY_S):
            try:
                if self.store.file.is_damaged:  # the rescue may take minutes
                    storage_alarms.update(time.monotonic())
                self.store.flush()
                storage_alarms.update(time.monotonic())
                self.runs.end_those_due()
            except Exception as error:  # history that has stopped quietly is the worst outcome
                _log.exception("the history could not be stored")
                self.alarms.set_host_alarm(DISK_FULL, True, f"history is not stored: {error!r}")


def _distinct_boards(texts: tuple[str, ...]) -> list[Board]:
    by_address = {board.address.lower(): board for board in map(resolve_board, reversed(texts))}
    return list(reversed(by_address.values()))


def _claim(data_dir: Path) -> contextlib.AbstractContextManager[object]:
    try:
        data_dir.mkdir(parents=True, exist_ok=True)
        return filelock.FileLock(data_dir / "lock", thread_local=False).acquire(blocking=False)
    except filelock.Timeout:
        cause = "another fademon serve is using it"
    except (OSError, ValueError) as error:
        if lacks_room(error, data_dir):  # alarms matter more than the lock
            return contextlib.nullcontext()
        cause = getattr(error, "strerror", None) or str(error)
    raise InputError(f"cannot keep history in {data_dir}: {cause}; give another --data-dir")
