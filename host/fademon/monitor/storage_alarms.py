"""The alarms that say that the host's own databases are in trouble."""

from __future__ import annotations

from fademon.alarms import Alarms
from fademon.database import DamagedError, LockedError, files_set_aside
from fademon.monitor.storage.store import HistoryStore

DISK_FULL = "disk-full"
LONGEST_LOCK_S = 60.0  # until then writes wait in memory, and nothing is lost


class StorageAlarms:
    """Raises `disk-full`, `database-locked` and `database-damaged`, for both databases."""

    def __init__(self, store: HistoryStore, alarms: Alarms) -> None:
        self._store, self._alarms = store, alarms
        self._locked_since_s: float | None = None

    def update(self, now_s: float) -> None:
        """Sets each alarm by how the latest writes went. `now_s` is the steady clock's."""
        failures = [each for each in (self._store.failure, self._alarms.storage_failure) if each]
        locks = [each for each in failures if isinstance(each, LockedError)]
        refusals = [each for each in failures if not isinstance(each, LockedError | DamagedError)]
        if not locks:
            self._locked_since_s = None
        elif self._locked_since_s is None:
            self._locked_since_s = now_s
        is_long = (
            self._locked_since_s is not None and now_s - self._locked_since_s >= LONGEST_LOCK_S
        )
        self._set(DISK_FULL, refusals[0] if refusals else None)
        if not locks or is_long or (self._store.is_shedding and not refusals):
            self._set("database-locked", locks[0] if locks else None)
        self._set("database-damaged", self._damage())

    def _damage(self) -> str | None:
        """It lasts until somebody has seen to the file, so that no restart can hide it."""
        if aside := files_set_aside(self._store.path.parent):
            return (
                f"a damaged database was set aside as {', '.join(map(str, aside))}, and what could "
                "be read of it was kept: check the disk, then move that file out of its folder"
            )
        if self._store.file.is_damaged:
            return f"{self._store.path} is damaged, and is being set aside: check the disk"
        return None

    def _set(self, name: str, problem: object) -> None:
        self._alarms.set_host_alarm(name, problem is not None, str(problem))
