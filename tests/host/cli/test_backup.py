"""`fademon backup`, of a running host and of files that are not as they should be."""

import contextlib
import os
import resource
import shutil
import signal
import sqlite3
import stat
import threading

import pytest
import zmq

from fademon.boards import register_board
from support.host import host_on, stored_payloads, stored_rows
from support.processes import fademon, run, running, wait_for
from support.scripted_board import ScriptedBoard, simulated_tallies
from support.tools import ROOT

pytestmark = pytest.mark.slow

PAGE = 4096


def modes_in(folder):
    return {path.name: stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()}


def contents_of(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@contextlib.contextmanager
def connected(path):
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        yield database


@pytest.fixture
def data(tmp_path):
    """What a host that is no longer running has left."""
    (tmp_path / "data").mkdir()
    for name in ("history.db", "alarms.db"):
        shutil.copy(ROOT / "tests/formats/v3" / name, tmp_path / "data")
    return tmp_path / "data"


def refusal(folder, data, status, **options):
    result = run(fademon("backup", folder, "--data-dir", data), **options)
    assert (result.returncode, result.stdout) == (status, ""), result.stderr
    (line,) = result.stderr.splitlines()
    return line


def is_rolled_up(data_dir):
    """Whether every block that starts in a finished 10 s is in a roll-up."""
    sql = """
        SELECT 1 FROM pieces WHERE tier = 0
        AND start_us < (SELECT end_us - end_us % 10000000 FROM links)
        AND end_us > (SELECT coalesce(max(end_us), 0) FROM pieces WHERE tier = 10)
    """
    return not stored_rows(data_dir, sql)


@pytest.mark.toolchain
def test_a_host_serves_the_copy_of_one_that_was_running(tmp_path, monkeypatch):
    monkeypatch.setenv("FADEMON_CONFIG_DIR", str(tmp_path / "keys"))
    register_board("rp", "127.0.0.1:1", zmq.curve_keypair()[0].decode())
    copy = tmp_path / "it's 100% nëw?" / "data"
    rule = {"metric": "mean_v", "below": 0.01}
    with ScriptedBoard() as board, host_on(tmp_path, board.address, toml="data_dir='data'") as host:
        board.play(simulated_tallies(5))
        host.link("tank")
        wait_for(lambda: len(stored_payloads(host.data_dir, "tank")) == 10, "the disk")
        # A roll-up between the two summaries would add floats in another order.
        wait_for(lambda: is_rolled_up(host.data_dir), "the roll-up")
        host.http.put("/rules/dim", json=rule).raise_for_status()
        (host.data_dir / "alarms.db").chmod(0o600)
        assert (host.data_dir / "history.db-wal").stat().st_size  # which a plain copy would miss

        result = run(fademon("backup", copy, "--config", tmp_path / "host.toml"), umask=0o022)
        assert (result.returncode, result.stderr) == (0, "")
        summary = host.get("/links/tank/summary")

    private = dict.fromkeys(["alarms.db", "boards.json", "keys.json", "host.toml"], 0o600)
    assert modes_in(copy) == private | {"history.db": modes_in(host.data_dir)["history.db"]}
    assert modes_in(copy.parent) == {"data": 0o700}
    for original in ("keys/boards.json", "keys/keys.json", "host.toml"):
        assert (tmp_path / original).read_bytes() == contents_of(copy)[(tmp_path / original).name]
    assert stored_payloads(copy, "tank") == board.sent["tank"]
    with host_on(copy.parent, board.address) as restored:
        assert restored.get("/links/tank/summary")["thresholds"] == summary["thresholds"]
        assert "dim" in [each["name"] for each in restored.get("/rules")]


def pad(history, megabytes):
    with connected(history) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = OFF")
        database.execute("CREATE TABLE early (n INTEGER PRIMARY KEY)")
        database.execute("CREATE TABLE padding (bytes BLOB)")
        database.execute("CREATE TABLE late (n INTEGER PRIMARY KEY)")
        database.executemany("INSERT INTO padding VALUES (zeroblob(1e4))", [()] * 100 * megabytes)


def test_the_copy_is_of_one_moment_however_fast_the_file_changes(tmp_path, data):
    """Each write adds a row to a table on either side of the bulk."""
    pad(data / "history.db", 20)
    stopping = threading.Event()

    def write():
        with connected(data / "history.db") as database:
            database.execute("PRAGMA synchronous = OFF")
            while not stopping.wait(0.001):
                rows = "INSERT INTO early VALUES (NULL); INSERT INTO late VALUES (NULL)"
                database.executescript(f"BEGIN; {rows}; COMMIT")

    def rows_in(folder):
        with connected(folder / "history.db") as database:
            query = "SELECT (SELECT count(*) FROM early), (SELECT count(*) FROM late)"
            return database.execute(query).fetchone()

    writer = threading.Thread(target=write)
    writer.start()
    try:
        result = run(fademon("backup", tmp_path / "copy", "--data-dir", data))
    finally:
        stopping.set()
        writer.join()
    assert result.returncode == 0, result.stderr
    early, late = rows_in(tmp_path / "copy")
    assert 0 < early == late < rows_in(data)[0]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_backup_that_is_cut_short_does_not_look_whole(tmp_path, data, number):
    copy = tmp_path / "copy"
    with connected(data / "history.db") as database:
        database.execute("PRAGMA journal_mode = DELETE")
        database.execute("BEGIN EXCLUSIVE")  # which holds the backup up, with alarms.db copied
        with running(fademon("backup", copy, "--data-dir", data)) as process:
            wait_for((copy / "unfinished/history.db").exists, "the draft")
            process.send_signal(number)
            database.execute("ROLLBACK")
            assert process.wait() != 0
    if number == signal.SIGTERM:
        assert not copy.exists()
    else:
        assert list(modes_in(copy)) == ["unfinished"]
        assert "was cut short" in refusal(copy, data, 2)


def test_nothing_is_overwritten(tmp_path, data):
    (copy := tmp_path / "copy").mkdir()
    (data / "alarms.db").unlink()
    result = run(fademon("backup", copy, "--data-dir", data))
    assert result.returncode == 0 and "no alarms.db" in result.stderr
    (tmp_path / "alias").symlink_to(data)
    before = contents_of(copy), contents_of(data)
    assert "not an empty folder" in refusal(copy, data, 2)
    assert "not an empty folder" in refusal(copy / "history.db", data, 2)
    assert "the data folder itself" in refusal(tmp_path / "alias", data, 2)
    assert (contents_of(copy), contents_of(data)) == before


def test_a_missing_history_is_not_taken_for_an_empty_one(tmp_path):
    assert "there is no history.db" in refusal(tmp_path / "copy", tmp_path / "typo", 2)
    assert modes_in(tmp_path) == {}


def test_a_full_disk_leaves_nothing(tmp_path, data):
    pad(data / "history.db", 2)

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))

    line = refusal(tmp_path / "copy", data, 1, preexec_fn=limit)
    assert f"cannot write to {tmp_path}/copy" in line and "history.db needs up to 2." in line
    assert not (tmp_path / "copy").exists()


def overwrite_root(path, name, edit):
    with connected(path) as database:
        query = "SELECT rootpage FROM sqlite_master WHERE name = ?"
        (page,) = database.execute(query, [name]).fetchone()
    content = bytearray(path.read_bytes())
    span = slice((page - 1) * PAGE, page * PAGE)
    content[span] = edit(content[span])
    path.write_bytes(content)


DAMAGE = {
    "emptied": lambda path: path.write_bytes(b""),
    "replaced": lambda path: path.write_bytes(b"not a database" * 100),
    "cut short": lambda path: os.truncate(path, path.stat().st_size // 2),
    "a page lost": lambda path: overwrite_root(path, "pieces", lambda _: b"\xff" * PAGE),
    "a wrong index": lambda path: overwrite_root(
        path, "pieces_in_order", lambda page: page.replace(b"tank", b"tanl")
    ),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_history_gives_no_backup(tmp_path, data, damage):
    DAMAGE[damage](data / "history.db")
    assert f"{data}/history.db is damaged" in refusal(tmp_path / "copy", data, 1)
    assert not (tmp_path / "copy").exists()
