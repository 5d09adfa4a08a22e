"""A database that its owner can go on using through a full disk, a lock and damage."""

from __future__ import annotations

import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from fademon.database.connections import (
    BUSY_TIMEOUT_S,
    Schema,
    is_emptied,
    open_database,
    open_reader,
    open_without_room,
    transaction,
)
from fademon.database.failures import (
    DamagedError,
    DiskFullError,
    LockedError,
    StorageError,
    storage_error,
)
from fademon.database.rescue import Repair, is_sound, replace_damaged

_STEPS_BETWEEN_LOOKS = 1000

Result = TypeVar("Result")


class KeptFile:
    """The one writer of a database. It opens the file when it can, and replaces it if damaged.

    Any thread may call it. `repair` makes the rows that were rescued fit together.
    """

    def __init__(
        self,
        path: Path,
        schema: Schema,
        repair: Repair | None = None,
        busy_timeout_s: float = BUSY_TIMEOUT_S,
    ) -> None:
        self.path = path
        self.is_damaged = False  # until `mend` has replaced it
        self._schema, self._repair, self._busy_timeout_s = schema, repair, busy_timeout_s
        self._connection: sqlite3.Connection | None = None
        self._lock = threading.Lock()
        self._mendings = 0

    def load(self, read: Callable[[sqlite3.Connection], Result]) -> Result:
        """What `read` finds in the file at the start, on a full disk too. Damage is mended first.

        Raises FademonError if the file is not ours, or is out of reach for another reason.
        """
        self.is_damaged = is_emptied(self.path)
        if not self.is_damaged:
            with suppress(DamagedError):
                return self._load(read)
        self.mend()
        return self._load(read)

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """The connection, for one transaction. Raises StorageError."""
        with self._lock, self._noting("write"), transaction(connection := self._opened()):
            yield connection

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """A read-only connection of its own. Raises StorageError."""
        with self._noting("read"), closing(open_reader(self.path)) as connection:
            yield connection

    def check(self, stopping: threading.Event) -> None:
        """Reads every page, unless `stopping` is set meanwhile, and notes any damage."""
        mendings = self._mendings
        try:
            with closing(open_reader(self.path)) as connection:
                connection.set_progress_handler(stopping.is_set, _STEPS_BETWEEN_LOOKS)
                is_damaged = not is_sound(connection)
        except (sqlite3.DatabaseError, OSError) as error:
            is_damaged = isinstance(storage_error(error, "read", self.path), DamagedError)
        with self._lock:
            if is_damaged and mendings == self._mendings:  # or what was read is set aside already
                self.is_damaged = True

    def explain(self, error: sqlite3.Error | OSError, action: str) -> StorageError:
        """The error to show for a failure of any connection to this file. Damage is noted."""
        failure = storage_error(error, action, self.path)
        if isinstance(failure, DamagedError):
            self.is_damaged = True
        return failure

    def mend(self) -> bool:
        """Replaces the file if it is damaged, and says whether it did. Raises StorageError."""
        if not self.is_damaged:
            return False
        with self._lock, self._noting("set aside"):
            self._close()
            replace_damaged(self.path, self._schema, self._repair)
            self.is_damaged, self._mendings = False, self._mendings + 1
        return True

    def close(self) -> None:
        """Closes the file."""
        with self._lock:
            self._close()

    def _load(self, read: Callable[[sqlite3.Connection], Result]) -> Result:
        with self._lock, self._noting("read"):
            with suppress(DiskFullError, LockedError):
                return read(self._opened())
            with closing(open_without_room(self.path, self._schema)) as connection:
                return read(connection)

    def _opened(self) -> sqlite3.Connection:
        if self._connection is None:
            self._connection = open_database(self.path, self._schema, self._busy_timeout_s)
        return self._connection

    def _close(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None

    @contextmanager
    def _noting(self, action: str) -> Iterator[None]:
        try:
            yield
        except DamagedError:
            self.is_damaged = True
            raise
        except (sqlite3.DatabaseError, OSError) as error:
            raise self.explain(error, action) from None
