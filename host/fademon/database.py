"""Opens the host's SQLite files and brings their schemas up to date."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from fademon_protocol.errors import FademonError, InputError

_BUSY_TIMEOUT_S = 10.0
_WAL_KEPT_BYTES = 16 * 2**20


@dataclass(frozen=True)
class Schema:
    """One kind of SQLite file: how to recognise it, and how to bring it up to date."""

    tag: bytes  # four bytes, kept as the file's application_id, that tell our files from others
    migrations: Sequence[str]  # script N takes version N to N + 1; only ever append to these

    @property
    def application_id(self) -> int:
        """The tag as the number that SQLite keeps in the file's header."""
        return int.from_bytes(self.tag, "big", signed=True)


def open_database(path: Path, schema: Schema) -> sqlite3.Connection:
    """A connection in autocommit mode, for one thread at a time. Group writes with `transaction`.

    Creates the file if need be. A foreign file, or one with a newer schema, is left untouched.
    """
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        version = _checked_version(path, schema) if path.exists() else 0
        connection = _connect(path, "rwc")
        try:
            _prepare(connection, schema, version)
        except sqlite3.Error:
            connection.close()
            raise
    except (OSError, sqlite3.Error) as error:
        raise FademonError(
            f"cannot open {path}: {error}; check its permissions and the disk's free space"
        ) from None
    return connection


def open_reader(path: Path) -> sqlite3.Connection:
    """A read-only connection to a file that `open_database` has prepared."""
    return _connect(path, "ro")


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    """Commits all of the block's writes or none, even when it is the commit that fails."""
    connection.execute("BEGIN IMMEDIATE")
    try:
        yield
        connection.execute("COMMIT")
    finally:
        if connection.in_transaction:
            connection.execute("ROLLBACK")


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    return sqlite3.connect(
        f"{path.resolve().as_uri()}?mode={mode}",
        uri=True,
        timeout=_BUSY_TIMEOUT_S,
        isolation_level=None,
        check_same_thread=False,
    )


def _checked_version(path: Path, schema: Schema) -> int:
    foreign = InputError(f"{path} is not this kind of fademon database: move it away")
    try:
        with closing(open_reader(path)) as reader:
            (application_id,) = reader.execute("PRAGMA application_id").fetchone()
            (version,) = reader.execute("PRAGMA user_version").fetchone()
            (tables,) = reader.execute("SELECT count(*) FROM sqlite_master").fetchone()
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorname == "SQLITE_NOTADB":
            raise foreign from None
        raise
    if application_id != schema.application_id and (application_id or version or tables):
        raise foreign
    if version > len(schema.migrations):
        raise InputError(
            f"{path} has schema version {version} and this fademon knows up to "
            f"{len(schema.migrations)}: upgrade fademon, or use another data directory"
        )
    return int(version)


def _prepare(connection: sqlite3.Connection, schema: Schema, version: int) -> None:
    connection.execute("PRAGMA journal_mode = WAL")
    # With WAL, this loses nothing if the process dies, and never corrupts if the power does.
    connection.execute("PRAGMA synchronous = NORMAL")
    connection.execute(f"PRAGMA journal_size_limit = {_WAL_KEPT_BYTES}")
    for number, script in enumerate(schema.migrations[version:], start=version + 1):
        connection.executescript(
            f"BEGIN IMMEDIATE; {script}; PRAGMA user_version = {number}; "
            f"PRAGMA application_id = {schema.application_id}; COMMIT"
        )
