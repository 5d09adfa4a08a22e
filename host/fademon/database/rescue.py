"""Sets a damaged database aside, and puts a new one in its place with the rows that can be read."""

from __future__ import annotations

import contextlib
import itertools
import logging
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fademon.database.connections import Schema, open_database, open_reader, transaction
from fademon.database.failures import StorageError

_COMPANIONS = ("-wal", "-shm")
_LAST_ROWID = 2**48
_SKIP_DIVISOR = 64  # rows are skipped ever faster, so this share of a bad stretch may be lost too
_ROWS_A_TRANSACTION = 1000

Repair = Callable[[sqlite3.Connection], None]
_log = logging.getLogger(__name__)


def files_set_aside(folder: Path) -> list[Path]:
    """The damaged databases that lie in a folder, in order of name."""
    return sorted(folder.glob("*.damaged-*.db"))


def is_sound(database: sqlite3.Connection) -> bool:
    """Whether SQLite finds every page in order. That takes as long as reading the file."""
    return bool(database.execute("PRAGMA quick_check(1)").fetchone() == ("ok",))


def replace_damaged(path: Path, schema: Schema, repair: Repair | None) -> None:
    """Renames the file, and leaves at `path` what could be read of it. Raises OSError.

    `repair` makes the rescued rows fit together. With no room for them, `path` is left free.
    """
    draft = path.with_suffix(".rescuing")
    _delete(draft)
    try:
        with closing(open_database(draft, schema)) as target:
            rows = _copy_tables(path, target)
            if repair:
                with transaction(target):
                    repair(target)
            target.execute("PRAGMA journal_mode = DELETE")  # leaves all of it in the one file
        outcome = f"{rows} rows were rescued"
    except (StorageError, sqlite3.Error) as error:
        _delete(draft)
        outcome = f"nothing was rescued ({error})"
    aside = _free_name(path)
    for ending in (*_COMPANIONS, ""):
        with contextlib.suppress(FileNotFoundError):
            Path(f"{path}{ending}").rename(f"{aside}{ending}")
    if draft.exists():
        draft.rename(path)
    _log.error("%s is damaged, and was set aside as %s; %s", path, aside.name, outcome)


def _delete(path: Path) -> None:
    for ending in (*_COMPANIONS, ""):
        Path(f"{path}{ending}").unlink(missing_ok=True)


def _free_name(path: Path) -> Path:
    stem = f"{path.stem}.damaged-{datetime.now(UTC):%Y%m%d-%H%M%S}"
    endings = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    return next(name for each in endings if not (name := path.with_stem(stem + each)).exists())


def _copy_tables(damaged: Path, target: sqlite3.Connection) -> int:
    tables = target.execute(
        "SELECT name, sql LIKE '%WITHOUT ROWID' FROM sqlite_master"
        " WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
    ).fetchall()
    with closing(open_reader(damaged)) as source:
        source.execute("PRAGMA writable_schema = ON")  # or a file that was cut short is refused
        for table, is_keyed in tables:
            columns = target.execute(
                f"SELECT name, pk FROM pragma_table_info('{table}')"
            ).fetchall()
            key = [name for name, rank in sorted(columns, key=lambda each: each[1]) if rank]
            rows = _from_both_ends(source, table, key) if is_keyed else _by_rowid(source, table)
            insert = f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * len(columns))})"
            while batch := list(itertools.islice(rows, _ROWS_A_TRANSACTION)):
                with transaction(target):
                    target.executemany(insert, batch)
    return target.total_changes


def _by_rowid(source: sqlite3.Connection, table: str) -> Iterator[tuple[Any, ...]]:
    """One search for each row, so that a bad page costs only the rows that lie behind it."""
    query = f"SELECT rowid, * FROM {table} WHERE rowid >= ? ORDER BY rowid LIMIT 1"
    wanted = last_good = 0
    while wanted < _LAST_ROWID:
        try:
            row = source.execute(query, [wanted]).fetchone()
        except sqlite3.DatabaseError:
            wanted += 1 + (wanted - last_good) // _SKIP_DIVISOR
            continue
        if row is None:
            return
        yield row[1:]
        last_good = wanted = max(wanted, row[0]) + 1


def _from_both_ends(
    source: sqlite3.Connection, table: str, key: list[str]
) -> Iterator[tuple[Any, ...]]:
    for direction in ("ASC", "DESC"):
        order = ", ".join(f"{column} {direction}" for column in key)
        with contextlib.suppress(sqlite3.DatabaseError):
            yield from source.execute(f"SELECT * FROM {table} ORDER BY {order}")
