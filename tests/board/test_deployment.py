"""`make test-board`: the real commands, against an ARM virtual machine with ssh and systemd.

The tests share one machine, and each starts from where the one before left it.
"""

import contextlib
import dataclasses
import shlex
import shutil
import subprocess
import sys
import time
import zipfile
from datetime import datetime
from pathlib import Path

import pytest

import fademon_edge
from fademon.board_report import read_report
from fademon.boards import host_keys, registered_boards, resolve_board
from fademon.remote.listening import listen
from fademon.simulation.detector import MEAN_LEVEL
from fademon.simulation.process import EmulatedBoard
from fademon.simulation.scenarios import SCENARIOS
from fademon_protocol import __version__
from fademon_protocol.errors import FademonError
from support.daemon import daemon_on, subscribed
from support.host import host_on
from support.installs import distributions, install, new_environment
from support.processes import fademon, wait_for
from support.released import released_environment
from support.tools import ROOT
from support.vm import booted

pytestmark = pytest.mark.timeout(1800)

DARK_V = 0.004
SETTINGS = "cat /etc/fademon/edge.toml"


@pytest.fixture(scope="module")
def vm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("vm")
    with booted(folder, scenario="small-tap", noise_rms=0.01, dark_v=DARK_V) as machine:
        yield machine


def as_a_user(vm, command, answer="", **environment):
    """Its exit status and all that it printed. It must ask for the password once."""
    prompts = vm.password_prompts
    done = subprocess.run(
        command,
        env=vm.user_environment | environment,
        input=answer,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    print(f"\n$ {shlex.join(map(str, command))}\n{done.stdout}")
    assert vm.password_prompts == prompts + 1
    return done.returncode, done.stdout


def make(vm, *arguments, **environment):
    programs = f"BIN={Path(sys.executable).parent}"
    command = ["make", "-s", "-C", ROOT, "-o", ".venv/runnable", programs, *arguments]
    not_inherited = dict.fromkeys(["MAKEFLAGS", "ARGS", "BOARD", "BITSTREAM"], "")
    return as_a_user(vm, command, **not_inherited | environment)


@contextlib.contextmanager
def beam_blocked(vm):
    vm.fpga.block_beam(True)
    try:
        yield
    finally:
        vm.fpga.block_beam(False)


def heard(vm, seconds=1, boot_other_than=None):
    def attempt():
        with contextlib.suppress(FademonError):
            (link,) = listen(resolve_board(vm.board), seconds, patience_s=60).values()
            return link if link.blocks[-1].header.boot != boot_other_than else None

    return wait_for(attempt, "statistics", 600)


def boot_of(vm):
    return heard(vm).blocks[-1].header.boot


def states(vm, *units):
    return vm.shell(f"systemctl is-active {' '.join(units)}").stdout.split()


def release(vm):
    return vm.output("readlink /opt/fademon/current")


def test_deploy_from_a_wheel_takes_a_stock_machine_to_true_statistics(vm, tmp_path):
    wheel = distributions(tmp_path / "clone")["wheel"]
    install(python := new_environment(tmp_path / "venv", wheel), wheel)
    shutil.rmtree(tmp_path / "clone")
    vm.output("systemctl start redpitaya_scpi")
    status, said = as_a_user(vm, [python.with_name("fademon"), "deploy", vm.board], PYTHONPATH="")
    assert status == 0
    assert "building the kernels here" in said and "stopping the vendor's" in said
    assert any("python3-zmq" in path for path in vm.fetched)

    link = heard(vm, seconds=20)
    assert link.reports[-1].kernels == "neon"
    assert link.tally.mean == pytest.approx(MEAN_LEVEL + DARK_V, rel=0.06)
    with pytest.raises(FademonError, match="handshake fails"):  # without the keys
        listen(dataclasses.replace(resolve_board(vm.board), server_key=None), 0, patience_s=5)


def test_a_bare_serve_finds_the_board_and_its_crossing_rate_is_the_channels(vm, tmp_path):
    with host_on(tmp_path) as host:
        host.link("emulated")

        def summary():
            query = {"window_s": 300, "threshold_db": -3}
            found = host.http.get("/links/emulated/summary", params=query).json()
            return found if found.get("observed_s", 0) >= 20 else None

        (figures,) = wait_for(summary, "20 s of statistics", 300)["thresholds"]
    # The dark level has not been taken off yet.
    level = (10**-0.3 * (MEAN_LEVEL + DARK_V) - DARK_V) / MEAN_LEVEL
    print(f"\nLCR {figures['lcr_hz']:.1f}, closed form {SCENARIOS['small-tap'].lcr_hz(level):.1f}")
    assert figures["lcr_hz"] == pytest.approx(SCENARIOS["small-tap"].lcr_hz(level), rel=0.15)


def test_the_service_has_its_limits_and_writes_nothing_to_the_card(vm):
    process = "/proc/$(systemctl show --value -p MainPID fademon-edge)"
    assert vm.output(f"cut -d' ' -f19 {process}/stat") == "-10"
    group = "/sys/fs/cgroup/system.slice/fademon-edge.service"
    assert int(vm.output(f"cat {group}/memory.max")) == 256 << 20
    changed = vm.output("touch /run/mark; sleep 20; find / -xdev -type f -newer /run/mark")
    assert changed == ""


def test_the_vendors_services_cannot_be_started(vm):
    loads = vm.output("cat /run/fpga-loads")
    vm.output("systemctl start redpitaya_nginx redpitaya_scpi")
    assert states(vm, "redpitaya_nginx", "redpitaya_scpi") == ["inactive", "inactive"]
    assert vm.output("cat /run/fpga-loads") == loads


def test_configure_shows_the_settings_and_changes_them(vm):
    """These also leave more of qemu's time for the tests that follow."""
    assert "filter.cutoff_hz = 5000" in as_a_user(vm, fademon("configure"))[1]
    status, said = as_a_user(vm, fademon("configure", "--cutoff=1000", "--volts-per-watt=2500"))
    assert status == 0 and "fademon dark" in said.splitlines()[-1]
    block = heard(vm).blocks[-1]
    assert (block.tally.settings.cutoff_hz, block.receiver.volts_per_watt) == (1000, 2500)


def test_a_refused_configuration_leaves_the_monitor_running(vm):
    before, boot = vm.output(SETTINGS), boot_of(vm)
    status, said = as_a_user(vm, fademon("configure", "--range=MV"))
    assert status == 2 and "nothing was changed" in said
    assert (vm.output(SETTINGS), boot_of(vm)) == (before, boot)


def test_a_configuration_that_does_not_come_up_is_taken_back(vm):
    before, boot = vm.output(SETTINGS), boot_of(vm)
    status, said = as_a_user(vm, fademon("configure", "--set=source=core"))
    assert status == 1 and "runs with the old ones again" in said and "fademon's core" in said
    assert vm.output(SETTINGS) == before and heard(vm, boot_other_than=boot).tally.samples


def test_a_killed_daemon_is_restarted_even_after_the_vendors_acquire(vm):
    """The stand-in loader reloads nothing, so the trigger lock is still set at the new start."""
    boot = boot_of(vm)
    vm.output("systemctl kill --signal=STOP fademon-edge")
    vm.fpga.inject("acquire")
    vm.output("systemctl kill --signal=KILL fademon-edge")
    assert heard(vm, boot_other_than=boot).tally.settings.cutoff_hz == 1000


def test_a_frozen_daemon_is_restarted_by_the_watchdog(vm):
    boot = boot_of(vm)
    vm.output("systemctl kill --signal=STOP fademon-edge")
    assert heard(vm, boot_other_than=boot).tally.samples
    assert "Watchdog timeout" in make(vm, "logs")[1]


def test_dark_refuses_light_and_measures_without_it(vm):
    status, said = as_a_user(vm, fademon("dark", "--seconds=1"), "\n")
    assert status == 1 and "seems to have light" in said
    with beam_blocked(vm):
        assert as_a_user(vm, fademon("dark", "--seconds=2"), "\n")[0] == 0
    link = heard(vm)
    receiver, health = link.blocks[-1].receiver, link.reports[-1]
    assert receiver.dark_v == pytest.approx(DARK_V, abs=2e-5)
    assert receiver.dark_noise_v and receiver.dark_slope_v_per_s and health.dark_uncertainty_v
    assert abs(datetime.fromisoformat(health.dark_date).timestamp() - time.time()) < 900


def test_selftest_works_beside_the_service(vm):
    _, said = as_a_user(vm, fademon("selftest", "--seconds=5"))  # qemu may be too slow to pass
    assert "ok    kernels       the neon path" in said and "MB/s" in said
    assert states(vm, "fademon-edge") == ["active"]


def test_it_survives_a_reboot_and_waits_for_the_vendors_load(vm):
    boot = boot_of(vm)
    vm.reboot()
    assert heard(vm, boot_other_than=boot).tally.samples
    events = vm.output("cut -d' ' -f1 /run/fpga-loads").split()
    assert events == ["begin", "end", "read", "begin", "end"]
    assert states(vm, "redpitaya_nginx") == ["inactive"]
    vm.output("rm /tmp/loaded_fpga.inf")  # as Ubuntu does in time
    assert make(vm, "status")[0] == 0


def test_an_upgrade_that_crashes_falls_back(vm, tmp_path):
    working, boot = release(vm), boot_of(vm)
    flawed = shutil.copytree(Path(fademon_edge.__file__).parent, tmp_path / "fademon_edge")
    with (flawed / "daemon/loop.py").open("a") as daemon:
        daemon.write("\nDaemon.run = lambda *_: 1 / 0\n")
    status, said = make(vm, "deploy", f"BOARD={vm.board}", PYTHONPATH=str(tmp_path))
    assert status != 0 and "runs again" in said and "ZeroDivisionError" in said
    assert release(vm) == working
    assert heard(vm, boot_other_than=boot).tally.samples


def test_a_bitstream_without_the_core_falls_back(vm, tmp_path):
    working, boot = release(vm), boot_of(vm)
    (tmp_path / "no core.bit.bin").write_bytes(bytes.fromhex("ffffffff 665599aa"))
    status, said = make(vm, "deploy", f"BITSTREAM={tmp_path}/no core.bit.bin")
    assert status != 0 and "runs again" in said and "holds no fademon core" in said
    loads = vm.output("grep end /run/fpga-loads").splitlines()
    assert loads[-3:] == ["end v0.94", "end fpga.bit.bin", "end v0.94"]
    assert release(vm) == working
    assert heard(vm, boot_other_than=boot).tally.samples


def test_deploying_again_uses_the_boards_gcc_and_keeps_the_settings(vm):
    before, key = release(vm), resolve_board(vm.board).server_key
    vm.output("mv /usr/bin/gcc.hidden /usr/bin/gcc")
    status, said = make(vm, "deploy", f"BOARD={vm.board}")
    assert status == 0 and "with the board's gcc" in said
    assert release(vm) != before and resolve_board(vm.board).server_key == key
    block = heard(vm).blocks[-1]
    assert block.tally.settings.cutoff_hz == 1000 and block.receiver.dark_noise_v


def test_doctor_reads_the_whole_board_into_a_report_that_replays(vm, tmp_path):
    path, boot = tmp_path / "report.zip", boot_of(vm)
    _, said = as_a_user(vm, fademon("doctor", "--report", path))
    for name in ("ssh", "board", "packages", "service", "vendor", "stream", "dark", "range"):
        assert f"ok    {name} " in said
    assert "lacks" not in said and boot_of(vm) == boot
    with zipfile.ZipFile(path) as archive:
        assert b"Started fademon" in archive.read("log.txt")
        whole = b"".join(map(archive.read, archive.namelist()))
    keys = [vm.output("cat /etc/fademon/board.key"), resolve_board(vm.board).server_key]
    assert not any(key.encode() in whole for key in [*keys, *host_keys()])

    report, (counts,) = read_report(path)
    assert report.board["registers"]["0x40100014"] == "0x00000032"
    (scale,) = report.snapshots
    mean_v = (counts.mean() - scale.offset_counts) * scale.volts_per_count - scale.dark_v
    with EmulatedBoard(report=path) as replay:
        toml = (replay.root / "etc/fademon/edge.toml").read_text()
        toml = toml.replace('[network]\nlisten = "127.0.0.1"\n', "")
        with (
            daemon_on(replay.root, tmp_path, toml=toml) as daemon,
            subscribed(daemon.address, "tally") as tallies,
        ):
            second = [next(tallies) for _ in range(3)][1:]
    assert sum(block.tally.mean for block in second) / 2 == pytest.approx(mean_v, rel=1e-4)


def test_undeploy_restores_the_vendors_services(vm):
    assert make(vm, "undeploy")[0] == 0
    found = states(vm, "fademon-edge", "redpitaya_nginx", "redpitaya_scpi")
    assert found == ["inactive", "active", "active"]
    assert vm.output("find /opt /usr/local /etc/systemd -name '*fademon*'") == ""
    assert vm.fpga.samples_written() == 0  # the writer has been reset
    assert not registered_boards()


def test_an_upgrade_from_the_first_release_keeps_the_settings_the_keys_and_the_dark_level(vm):
    vm.output("rm -r /etc/fademon /var/lib/fademon")
    old = {"PYTHONPATH": released_environment()["PYTHONPATH"]}
    assert as_a_user(vm, fademon("deploy", vm.board), **old)[0] == 0
    edits = 's/^# cutoff_hz.*/cutoff_hz = 1000/; s/^# name = "tank"/name = "tank"/'
    vm.output(f"sed -i '{edits}' /etc/fademon/edge.toml")
    with beam_blocked(vm):
        print(vm.output("fademon-edge dark --seconds 2"))
    before = heard(vm)
    assert (before.reports[-1].version, before.reports[-1].header.link) == ("0.1.0", "tank")
    assert "too old" in as_a_user(vm, fademon("configure"))[1]
    kept = "sha256sum /etc/fademon/* /var/lib/fademon/dark.json"
    files, key = vm.output(kept), resolve_board(vm.board).server_key

    status, said = make(vm, "deploy")
    assert status == 0 and "must be measured again" in said
    assert (vm.output(kept), resolve_board(vm.board).server_key) == (files, key)
    after = heard(vm)
    assert (after.reports[-1].version, after.reports[-1].header.link) == (__version__, "tank")
    assert after.blocks[-1].receiver == before.blocks[-1].receiver
    assert after.tally.settings == before.tally.settings

    with beam_blocked(vm):
        assert as_a_user(vm, fademon("dark", "--seconds=2", "--yes"))[0] == 0
    assert heard(vm).reports[-1].notices == ()
