"""The host's SQLite files: opening them, and carrying on when they cannot be written or read."""

from fademon.database.connections import Schema, open_database, open_reader, transaction
from fademon.database.failures import (
    DamagedError,
    DiskFullError,
    LockedError,
    StorageError,
    lacks_room,
    storage_error,
)
from fademon.database.kept_file import KeptFile
from fademon.database.rescue import files_set_aside, is_sound

__all__ = [
    "DamagedError",
    "DiskFullError",
    "KeptFile",
    "LockedError",
    "Schema",
    "StorageError",
    "files_set_aside",
    "is_sound",
    "lacks_room",
    "open_database",
    "open_reader",
    "storage_error",
    "transaction",
]
