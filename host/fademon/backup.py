"""Copies a host's databases, boards and keys to a folder, while the host runs and writes."""

from __future__ import annotations

import contextlib
import os
import shutil
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from fademon.database import open_reader
from fademon_edge.operating_system import sync
from fademon_protocol.errors import FademonError, InputError

_HISTORY = "history.db"
_UNFINISHED = "unfinished"
_WRITE_FAILURES = ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_FSYNC")


def back_up(folder: Path, data_dir: Path, config_dir: Path, config: Path | None) -> list[Path]:
    """Fills a new or empty folder, and gives the copies. If that fails, it leaves none of them.

    They are made in a subfolder and then moved up, the history last. So even after a power cut,
    a folder that has the history is whole.
    """
    try:
        _check(folder, data_dir)
        private = {name: config_dir / name for name in ("boards.json", "keys.json")}
        private |= {"host.toml": config} if config else {}
        contents = {name: path.read_bytes() for name, path in private.items() if path.exists()}
        # The small one first, so that both are of nearly the same moment.
        databases = [name for name in ("alarms.db", _HISTORY) if (data_dir / name).exists()]
        modes = {name: (data_dir / name).stat().st_mode & 0o666 | 0o600 for name in databases}
    except OSError as error:
        raise FademonError(
            f"cannot read {error.filename}: {error.strerror}; run this as the host's user"
        ) from None

    names = [*contents, *databases]
    try:
        with _workshop(folder, names) as drafts:
            for name, content in contents.items():
                (drafts / name).touch(0o600)
                (drafts / name).write_bytes(content)
            for name in databases:
                (drafts / name).touch(modes[name])
                _copy_database(data_dir / name, drafts / name)
            for name in names:
                sync(drafts / name)
            for name in names:
                (drafts / name).rename(folder / name)
                sync(folder)
    except OSError as error:
        raise _unwritable(folder, error.strerror or str(error)) from None
    return [folder / name for name in names]


def _check(folder: Path, data_dir: Path) -> None:
    if not (data_dir / _HISTORY).is_file():
        raise InputError(
            f"there is no {_HISTORY} in {data_dir}: give the host's own --config or --data-dir"
        )
    if not folder.exists():
        return
    if folder.samefile(data_dir):
        raise InputError(f"{folder} is the data folder itself: name a new folder for the copy")
    if (folder / _UNFINISHED).exists():
        raise InputError(
            f"{folder} holds a backup that is still running or was cut short: name a new folder"
        )
    if not folder.is_dir() or any(path.name != "lost+found" for path in folder.iterdir()):
        raise InputError(f"{folder} is not an empty folder: name a new one")


@contextlib.contextmanager
def _workshop(folder: Path, names: list[str]) -> Iterator[Path]:
    """The subfolder for drafts. Making it claims `folder` against a second backup."""
    drafts, is_new = folder / _UNFINISHED, not folder.exists()
    folder.mkdir(0o700, parents=True, exist_ok=True)
    with contextlib.ExitStack() as undo:
        if is_new:
            undo.callback(_remove_if_empty, folder)
        drafts.mkdir(0o700)
        undo.callback(shutil.rmtree, drafts, ignore_errors=True)
        if any((folder / name).exists() for name in names):
            raise InputError(f"another backup has just filled {folder}: name a new folder")
        for name in names:
            undo.callback((folder / name).unlink, missing_ok=True)
        yield drafts
        drafts.rmdir()
        undo.pop_all()


def _copy_database(source: Path, draft: Path) -> None:
    """VACUUM INTO reads one snapshot. SQLite's backup API would start again at each write."""
    try:
        with _reading(source) as database:
            if database.execute("PRAGMA application_id").fetchone() == (0,):
                raise _damaged(source, "it is empty, or not fademon's")
            database.execute("VACUUM INTO CAST(? AS TEXT)", [os.fsencode(draft.absolute())])
        # Indexes are copied as they stand, damage included.
        with _reading(draft) as copy:
            (verdict,) = copy.execute("PRAGMA integrity_check(1)").fetchone()
    except sqlite3.Error as error:
        kind = error.sqlite_errorname
        if kind == "SQLITE_INTERRUPT":
            raise KeyboardInterrupt from None
        if kind in _WRITE_FAILURES:
            size = f"{source.name} needs up to {source.stat().st_size / 1e6:.1f} MB"
            raise _unwritable(draft.parents[1], f"{error}, and {size}") from None
        if kind.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_CONSTRAINT")):
            raise _damaged(source, str(error)) from None
        raise FademonError(
            f"cannot copy {source}: {error}; run this as the host's user, and check the disk"
        ) from None
    if verdict != "ok":
        raise _damaged(source, verdict.splitlines()[-1])


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[sqlite3.Connection]:
    with contextlib.closing(open_reader(path)) as database:
        database.set_progress_handler(lambda: 0, 1000)  # Python sees Ctrl-C only while it runs
        yield database


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()


def _unwritable(folder: Path, cause: str) -> FademonError:
    return FademonError(f"cannot write to {folder}: {cause}; make room, or name another folder")


def _damaged(source: Path, cause: str) -> FademonError:
    return FademonError(
        f"{source} is damaged ({cause}), so no backup was made: "
        "keep your earlier backups, and check the disk"
    )
