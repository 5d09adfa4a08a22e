"""The ways in which a database fails, each with its own remedy."""

from __future__ import annotations

import errno
import shutil
import sqlite3
from pathlib import Path

from fademon_protocol.errors import FademonError

_LEAST_FREE_BYTES = 2**20


class StorageError(FademonError):
    """A database could not be read or written."""


class DiskFullError(StorageError):
    """The disk is full, or refuses to write."""


class LockedError(StorageError):
    """Another program holds the database."""


class DamagedError(StorageError):
    """The file is not as SQLite left it."""


def storage_error(error: OSError | sqlite3.Error, action: str, path: Path) -> StorageError:
    """The error to show for a failure to `action` the database, as in "open" or "write"."""
    cause = f"cannot {action} {path}: {error}"
    code = getattr(error, "sqlite_errorname", "")
    if code.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")) or "Could not decode" in str(error):
        return DamagedError(f"{cause}; the host sets it aside and keeps what it can")
    if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_PROTOCOL")):
        return LockedError(f"{cause}; close the other program that has it open")
    if code.startswith(("SQLITE_FULL", "SQLITE_IOERR")) or lacks_room(error, path):
        return DiskFullError(f"{cause}; free some disk space")
    return StorageError(f"{cause}; check its permissions")


def lacks_room(error: Exception, path: Path) -> bool:
    """Whether making a file there failed for want of space. SQLite does not say why it did."""
    if isinstance(error, OSError):
        return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    if getattr(error, "sqlite_errorname", "") != "SQLITE_CANTOPEN":
        return False
    folder = next(each for each in path.absolute().parents if each.exists())
    return shutil.disk_usage(folder).free < _LEAST_FREE_BYTES
