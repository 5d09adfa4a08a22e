"""Opens the host's SQLite files and brings their schemas up to date."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from fademon.database.failures import storage_error
from fademon_protocol.errors import InputError

BUSY_TIMEOUT_S = 10.0
_PAGE_BYTES = 4096
_MAGIC = b"SQLite format 3\0"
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


def open_database(
    path: Path, schema: Schema, busy_timeout_s: float = BUSY_TIMEOUT_S
) -> sqlite3.Connection:
    """A connection in autocommit mode, for one thread at a time. Group writes with `transaction`.

    Creates the file if need be. A foreign file, or one with a newer schema, is left untouched, with
    an InputError. Any other failure is a StorageError.
    """
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        version, is_new = 0, not path.exists()
        if not is_new:
            with closing(_connect(path, "mode=ro", busy_timeout_s)) as reader:
                version = _checked_version(reader, path, schema)
        connection = _connect(path, "mode=rwc", busy_timeout_s)
        try:
            _prepare(connection, schema, version)
        except sqlite3.Error:
            connection.close()
            if is_new and is_emptied(path):  # or the next start would take it for damage
                path.unlink()
            raise
    except (OSError, sqlite3.Error) as error:
        raise storage_error(error, "open", path) from None
    return connection


def is_emptied(path: Path) -> bool:
    """Whether the file is there but has no bytes, which SQLite would take for a new database."""
    try:
        return path.stat().st_size == 0
    except OSError:
        return False


def open_without_room(path: Path, schema: Schema) -> sqlite3.Connection:
    """A connection for reading, where `open_database` cannot make the files that it needs.

    Nothing else in this process may have the file open. One that does not exist reads as empty.
    """
    if path.exists():
        connection = _connect_without_room(path)
        if _checked_version(connection, path, schema):
            return connection
        connection.close()
    connection = sqlite3.connect(":memory:", isolation_level=None)
    _prepare(connection, schema, 0)
    return connection


def open_reader(path: Path) -> sqlite3.Connection:
    """A read-only connection to a file that `open_database` has prepared."""
    return _connect(path, "mode=ro")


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


def _connect(
    path: Path, options: str, busy_timeout_s: float = BUSY_TIMEOUT_S
) -> sqlite3.Connection:
    # SQLite takes no host in an address, so the server of a Windows share goes into its path.
    address = re.sub("^file://(?!/)", "file:////", path.resolve().as_uri())
    return sqlite3.connect(
        f"{address}?{options}",
        uri=True,
        timeout=busy_timeout_s,
        isolation_level=None,
        check_same_thread=False,
    )


def _connect_without_room(path: Path) -> sqlite3.Connection:
    log = Path(f"{path}-wal")
    if not (log.exists() and log.stat().st_size):
        return _connect(path, "immutable=1")
    connection = open_reader(path)
    try:
        connection.execute("PRAGMA user_version")
    except sqlite3.OperationalError:
        connection.close()
        connection = _connect(path, "mode=rw")
        connection.execute("PRAGMA locking_mode = EXCLUSIVE")  # indexes the log in memory
    return connection


def _was_a_database(path: Path) -> bool:
    """Whether a file that SQLite does not recognise is one of its own that lost its head."""
    with path.open("rb") as file:
        head = file.read(len(_MAGIC))
    return _MAGIC.startswith(head) or not any(head) or path.stat().st_size % _PAGE_BYTES == 0


def _checked_version(reader: sqlite3.Connection, path: Path, schema: Schema) -> int:
    foreign = InputError(f"{path} is not this kind of fademon database: move it away")
    try:
        (application_id,) = reader.execute("PRAGMA application_id").fetchone()
        (version,) = reader.execute("PRAGMA user_version").fetchone()
        (tables,) = reader.execute("SELECT count(*) FROM sqlite_master").fetchone()
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorname == "SQLITE_NOTADB" and not _was_a_database(path):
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
