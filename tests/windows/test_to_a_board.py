"""The installed Windows version takes the ARM virtual machine from stock to statistics, and back.

Windows' own ssh is not to be had here. OpenSSH for Linux takes its place, and fails as that does
if it is asked to share a connection. Each test starts from where the one before left the machine.
"""

import shlex
import subprocess

import pytest

from support.bridge import bridged
from support.vm import booted
from support.wine import BRIDGE_CLIENT, windows_path

pytestmark = pytest.mark.timeout(1800)


@pytest.fixture(scope="module")
def vm(tmp_path_factory):
    with booted(tmp_path_factory.mktemp("vm"), scenario="small-tap", noise_rms=0.01) as machine:
        yield machine


@pytest.fixture(scope="module")
def user(windows, vm, tmp_path_factory):
    """Runs a command, checks how often it asked for the password, and gives what it printed."""
    environment, folder = vm.user_environment, tmp_path_factory.mktemp("user")

    def start(arguments, _, **pipes):
        shares = {"-M", "-O"} & set(arguments) or arguments[arguments.index("-S") + 1] != "none"
        ssh = ["false"] if shares else shlex.split(environment["FADEMON_SSH"])
        return subprocess.Popen([*ssh, *arguments], env=environment, **pipes)

    def run(*arguments, logins=1):
        prompts = vm.password_prompts
        done = windows.run(windows.program("fademon", *arguments), settings, cwd=folder)
        print(f"\n> fademon {' '.join(arguments)}\n{done.stdout}{done.stderr}")
        assert (done.returncode, vm.password_prompts - prompts) == (0, logins)
        return done.stdout

    with bridged(start) as address:
        client = [windows.program("python")[1], windows_path(BRIDGE_CLIENT), *address]
        settings = {
            "FADEMON_SSH": subprocess.list2cmdline(client),
            "FADEMON_CONFIG_DIR": windows_path(folder),
            "no_proxy": "127.0.0.1",
        }
        yield run


def test_deploy_fetches_a_package_through_windows_and_builds_on_the_board(user, vm):
    vm.output("mv /usr/bin/gcc.hidden /usr/bin/gcc")
    said = user("deploy", vm.board, logins=2)
    assert "with the board's gcc" in said and "scintillation index" in said
    assert any("python3-zmq" in path for path in vm.fetched)


def test_the_board_is_configured_measured_and_read(user, vm):
    assert "the new settings" in user("configure", "--cutoff=1000")
    assert "cutoff_hz = 1000" in vm.output("cat /etc/fademon/edge.toml")
    vm.fpga.block_beam(True)
    assert "dark level" in user("dark", "--seconds=2", "--yes")
    vm.fpga.block_beam(False)
    assert "Started fademon" in user("logs")
    user("status")
    assert "saved 0.100 s" in user("record", "--seconds=0.1", "-o", "raw.wav", logins=0)


def test_undeploy_leaves_nothing_running(user, vm):
    user("undeploy")
    assert vm.output("find /opt /usr/local /etc/systemd -name '*fademon*'") == ""
    assert vm.shell("pgrep -f 'import json;[e]xec'").returncode == 1
