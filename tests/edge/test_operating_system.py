"""What differs between systems behaves alike on each. `make test-windows` runs these too."""

import os
import subprocess
import sys

import psutil
import pytest

from fademon_edge import operating_system as system
from support.processes import is_alive, running, wait_for

IS_WINE = system.IS_WINDOWS and "WINEPREFIX" in os.environ
WAIT = "import sys; sys.stdin.read()"
START_A_CHILD = f"""
import subprocess, sys
child = subprocess.Popen([sys.executable, "-c", {WAIT!r}])
print(child.pid, flush=True)
child.wait()
"""


@pytest.mark.skipif(IS_WINE, reason="Wine 8's taskkill has no /T")
def test_killing_a_group_ends_what_it_has_started():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with running([sys.executable, "-c", START_A_CHILD], **pipes) as parent, parent:
        child = psutil.Process(int(parent.stdout.readline()))
        system.kill_group(parent.pid)
        assert parent.wait(60)
        wait_for(lambda: not is_alive(child), "the child to end", 30)


def test_a_lock_holds_until_its_file_is_closed(tmp_path):
    with (tmp_path / "lock").open("wb") as first, (tmp_path / "lock").open("wb") as second:
        system.lock_file(first.fileno())
        with pytest.raises(BlockingIOError):
            system.lock_file(second.fileno())
        first.close()
        system.lock_file(second.fileno())


def test_a_file_grows_and_keeps_what_it_held(tmp_path):
    (path := tmp_path / "memory").write_bytes(b"kept")
    for _ in range(2):
        with path.open("r+b") as file:
            system.grow_sparsely(file, 1 << 20)
    assert path.read_bytes() == b"kept".ljust(1 << 20, b"\0")


def test_a_file_that_is_opened_to_be_deleted_is_read_whole_first(tmp_path):
    (path := tmp_path / "download").write_bytes(b"a\r\n\x1ab")
    with system.open_and_delete(path) as file:
        assert file.read() == b"a\r\n\x1ab"
    assert not path.exists()


def test_own_memory_grows_by_what_is_allocated():
    """In a new process, since this one's heap may hold that much that earlier tests have freed."""
    script = (
        "import os; from fademon_edge.operating_system import own_memory_bytes as used; "
        "before = used(); held = os.urandom(64 << 20); print(used() - before)"
    )
    grown = subprocess.check_output([sys.executable, "-c", script], stdin=subprocess.DEVNULL)
    assert int(grown) == pytest.approx(64 << 20, rel=0.1)


def test_a_windows_command_keeps_its_backslashes_and_apostrophes(monkeypatch):
    monkeypatch.setattr(system, "IS_WINDOWS", True)
    line = r'"C:\Program Files\Git\ssh.exe" -i C:\Users\O' + "'Neil" + r"\#lab.key"
    expected = [r"C:\Program Files\Git\ssh.exe", "-i", r"C:\Users\O'Neil\#lab.key"]
    assert system.split_command(line) == expected


@pytest.mark.parametrize("is_windows", [True, False])
def test_only_on_windows_does_a_wildcard_stand_for_files(is_windows, tmp_path, monkeypatch):
    for name in ("b[1].wav", "a[1].wav", "a1.wav", "notes.txt"):
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(system, "IS_WINDOWS", is_windows)
    monkeypatch.setattr(sys, "argv", ["fademon", "?[1].wav", "a[1].wav", "*.csv", "--label=*"])
    files = ["a[1].wav", "b[1].wav"] if is_windows else ["?[1].wav"]
    assert system.command_arguments() == [*files, "a[1].wav", "*.csv", "--label=*"]


@pytest.mark.skipif(not system.IS_WINDOWS, reason="other systems remove a file that is open")
def test_a_file_is_removed_once_its_reader_lets_go(tmp_path):
    (path := tmp_path / "scanned").touch()
    with path.open("rb") as scanner:

        def remove():
            try:
                path.unlink()
            finally:
                scanner.close()

        system.when_not_in_use(remove)
    assert not path.exists()
