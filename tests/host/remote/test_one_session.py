"""Commands over one session, as on Windows. A shell here stands for the board's.

tests/windows has the same with a real ssh, under Wine, against the ARM virtual machine.
"""

import hashlib
import random
import shlex
import sys

import psutil
import pytest

from fademon.remote import ssh as ssh_module
from fademon.remote.ssh import logged_in
from fademon_edge import operating_system
from fademon_protocol.errors import FademonError, InputError
from support.processes import is_alive, wait_for
from support.stand_ins import write_script

pytestmark = pytest.mark.linux

# It fails as Windows' ssh does, if it is asked to share a connection.
WINDOWS_SSH = """
echo "$*" >> "$root/logins"
case " $* " in *' -M '* | *' -O '* | *' -S /'*) echo getsockname failed >&2; exit 255 ;; esac
[ ! -e "$root/refusal" ] || { cat "$root/refusal" >&2; exit 255; }
printf 'Welcome to the board'
for last; do :; done
exec sh -c "$last"
"""


@pytest.fixture(autouse=True)
def _as_on_windows(tmp_path, monkeypatch):
    monkeypatch.setattr(operating_system, "SSH_SHARES_CONNECTIONS", False)
    monkeypatch.setattr(ssh_module, "PYTHON", sys.executable)
    monkeypatch.setenv("FADEMON_SSH", shlex.quote(str(write_script(tmp_path, "ssh", WINDOWS_SSH))))


def test_arguments_and_input_arrive_whole_over_one_login(tmp_path):
    awkward = ["a b; c", "$(d)", "it's", "*", '"\\', "µW"]
    feed = random.Random(0).randbytes(3 << 20) + b"\r\n\x1a~."
    with logged_in("alias") as ssh:
        assert list(ssh.lines("printf", "%s\\n", *awkward, doing="printing")) == awkward
        assert ssh.run("sha256sum", feed=feed, doing="")[:64] == hashlib.sha256(feed).hexdigest()
        assert ssh.run("cat", doing="reading no input") == ""
        assert ssh.run("printf", "no\\377end", doing="printing") == "no\ufffdend"
    assert len((tmp_path / "logins").read_text().splitlines()) == 1


def test_lines_come_while_a_command_runs_and_never_reach_a_later_one(tmp_path):
    go, done = tmp_path / "go", tmp_path / "done"
    waiting = 'echo first; until [ -e "$0" ]; do sleep 0.01; done; echo late; touch "$1"'
    with logged_in("alias") as ssh:
        assert next(ssh.lines("sh", "-c", waiting, str(go), str(done), doing="")) == "first"
        go.touch()
        wait_for(done.exists, "the first command to end")
        assert ssh.run("echo", "second", doing="") == "second\n"


@pytest.mark.parametrize(
    ("script", "kind", "said"),
    [
        ("echo 'fademon-edge: no such link' >&2; exit 2", InputError, "on the board, no such link"),
        ("absent-tool", FademonError, "trying failed on the board .*absent-tool: not found"),
    ],
)
def test_a_failure_is_told_and_the_session_goes_on(script, kind, said):
    with logged_in("alias") as ssh:
        with pytest.raises(kind, match=said):
            ssh.run("sh", "-c", script, doing="trying")
        assert ssh.run("echo", "still here", doing="") == "still here\n"


def test_a_lost_connection_is_never_taken_for_the_end_of_a_command():
    with logged_in("alias") as ssh:
        lines = ssh.lines("sh", "-c", "echo first; exec sleep 2", doing="waiting")
        assert next(lines) == "first"
        for child in psutil.Process().children(recursive=True):
            if is_alive(child) and "import json;exec" in " ".join(child.cmdline()):
                child.kill()
        with pytest.raises(FademonError, match="lost the connection to alias while waiting"):
            next(lines)
        with pytest.raises(FademonError, match="lost the connection"):
            ssh.run("true", doing="going on")


def test_a_refused_login_has_its_remedy(tmp_path):
    (tmp_path / "refusal").write_text("root@alias: Permission denied (password).")
    with pytest.raises(FademonError, match="factory password"), logged_in("alias"):
        pass


def test_a_board_without_python_is_not_blamed_on_its_cable(monkeypatch):
    monkeypatch.setattr(ssh_module, "PYTHON", "/absent/python3")
    with pytest.raises(FademonError, match="running Python failed"), logged_in("alias"):
        pass


def test_a_board_that_forwards_no_port_is_reported():
    with logged_in("alias") as ssh, pytest.raises(FademonError, match="AllowTcpForwarding"):
        ssh.lend_port(8080)
