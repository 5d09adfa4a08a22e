import sqlite3
import threading
from contextlib import closing

import pytest

from fademon.database import KeptFile, Schema, kept_file, open_database, rescue, transaction
from fademon_edge.operating_system import IS_WINDOWS
from fademon_protocol.errors import FademonError, InputError

FIRST = Schema(b"test", ["CREATE TABLE notes (text TEXT UNIQUE)"])
SECOND = Schema(b"test", [*FIRST.migrations, "ALTER TABLE notes ADD COLUMN rank DEFAULT 7"])


def rows_of(path, schema):
    with closing(open_database(path, schema)) as database:
        return database.execute("SELECT * FROM notes").fetchall()


@pytest.fixture
def path(tmp_path):
    path = tmp_path / ("a%20b#c" if IS_WINDOWS else "a?b#c") / "notes.db"
    with closing(open_database(path, FIRST)) as database:
        database.execute("INSERT INTO notes VALUES ('kept')")
        assert database.execute("PRAGMA journal_mode").fetchone() == ("wal",)
    return path


def test_older_file_is_migrated_with_its_rows(path):
    assert rows_of(path, SECOND) == [("kept", 7)]


def test_failed_migration_leaves_the_old_version(path):
    with pytest.raises(FademonError, match="cannot open"):
        open_database(path, Schema(b"test", [*FIRST.migrations, "DELETE FROM notes; NONSENSE"]))
    assert rows_of(path, FIRST) == [("kept",)]


def test_newer_schema_is_refused_untouched(path):
    rows_of(path, SECOND)
    before = path.read_bytes()
    with pytest.raises(InputError, match="upgrade fademon"):
        open_database(path, FIRST)
    assert path.read_bytes() == before


def test_foreign_files_are_refused_untouched(path, tmp_path):
    text, theirs = tmp_path / "text.db", tmp_path / "theirs.db"
    text.write_text("not a database\n" * 50)
    with closing(sqlite3.connect(theirs)) as database:
        database.execute("CREATE TABLE recipes (name)")
    for foreign in (text, theirs, path):
        before = foreign.read_bytes()
        with pytest.raises(InputError, match="move it away"):
            open_database(foreign, Schema(b"else", FIRST.migrations))
        assert foreign.read_bytes() == before


def test_transaction_is_all_or_nothing(path):
    database = open_database(path, FIRST)
    with closing(database), pytest.raises(sqlite3.IntegrityError), transaction(database):
        database.executemany("INSERT INTO notes VALUES (?)", [("new",), ("kept",)])
    assert rows_of(path, FIRST) == [("kept",)]


@pytest.mark.linux
def test_a_check_that_outlasts_a_mending_does_not_condemn_the_new_file(path, monkeypatch):
    with closing(open_database(path, FIRST)) as database, transaction(database):
        database.executemany("INSERT INTO notes VALUES (?)", ([f"{n:0200}"] for n in range(3000)))
    with path.open("r+b") as file:
        file.seek(-4096, 2)
        file.write(bytes(4096))

    def is_sound_after_a_mending(connection):
        try:
            return rescue.is_sound(connection)
        finally:
            kept.is_damaged = True  # as a reader found meanwhile
            kept.mend()

    with closing(KeptFile(path, FIRST)) as kept:
        kept.check(threading.Event())
        assert kept.is_damaged
        kept.is_damaged = False
        monkeypatch.setattr(kept_file, "is_sound", is_sound_after_a_mending)
        kept.check(threading.Event())
        assert not kept.is_damaged
