"""`make test-board`: the real commands, against an ARM virtual machine with ssh and systemd.

The tests share one machine, and each starts from where the one before left it.
"""

import contextlib
import dataclasses
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fademon_edge
from fademon.boards import registered_boards, resolve_board
from fademon.remote.listening import listen
from fademon.simulation.detector import MEAN_LEVEL
from fademon.simulation.scenarios import SCENARIOS
from fademon_protocol.errors import FademonError
from support.host import host_on
from support.processes import fademon, run, wait_for
from support.tools import ROOT, require_tool
from support.vm import booted

pytestmark = pytest.mark.timeout(1800)

DARK_V = 0.004
TOOLS = {
    "qemu-system-arm": "qemu-system-arm",
    "arm-linux-gnueabihf-gcc": "gcc-arm-linux-gnueabihf",
    "cpio": "cpio",
    "depmod": "kmod",
    "dpkg-scanpackages": "dpkg-dev",
    "mke2fs": "e2fsprogs",
    "openssl": "openssl",
    "ssh": "openssh-client",
}


@pytest.fixture(scope="module")
def vm(tmp_path_factory):
    for command, package in TOOLS.items():
        require_tool(command, package)
    folder = tmp_path_factory.mktemp("vm")
    with booted(folder, scenario="small-tap", noise_rms=0.01, dark_v=DARK_V) as machine:
        yield machine
    for large in ("disk.img", "ram"):
        (folder / large).unlink()


def make(vm, *arguments, **environment):
    """Its exit status and all that it printed. It must ask for the password once."""
    prompts = vm.password_prompts
    programs = f"BIN={Path(sys.executable).parent}"
    command = ["make", "-s", "-C", ROOT, "-o", ".venv/installed", programs, *arguments]
    not_inherited = dict.fromkeys(["MAKEFLAGS", "ARGS", "BOARD", "BITSTREAM"], "")
    done = subprocess.run(
        command,
        env=vm.user_environment | not_inherited | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    print(f"\n$ make {' '.join(arguments)}\n{done.stdout}")
    assert vm.password_prompts == prompts + 1
    return done.returncode, done.stdout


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


def test_deploy_takes_a_stock_machine_to_true_statistics(vm):
    vm.output("systemctl start redpitaya_scpi")
    status, said = make(vm, "deploy", f"BOARD={vm.board}")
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


def test_a_killed_daemon_is_restarted_with_the_present_settings(vm):
    """These also leave more of qemu's time for the tests that follow."""
    boot = boot_of(vm)
    vm.output("sed -i 's/^# cutoff_hz.*/cutoff_hz = 1000/' /etc/fademon/edge.toml")
    vm.output("systemctl kill --signal=KILL fademon-edge")
    assert heard(vm, boot_other_than=boot).tally.settings.cutoff_hz == 1000


def test_a_frozen_daemon_is_restarted_by_the_watchdog(vm):
    boot = boot_of(vm)
    vm.output("systemctl kill --signal=STOP fademon-edge")
    assert heard(vm, boot_other_than=boot).tally.samples
    assert "Watchdog timeout" in make(vm, "logs")[1]


def test_dark_works_beside_the_service(vm):
    vm.fpga.block_beam(True)
    try:
        print(vm.output("fademon-edge dark --seconds 2"))
    finally:
        vm.fpga.block_beam(False)
    receiver = heard(vm).blocks[-1].receiver
    assert receiver.dark_v == pytest.approx(DARK_V, abs=2e-5)
    assert receiver.dark_noise_v and receiver.dark_slope_v_per_s


def test_selftest_works_beside_the_service(vm):
    said = vm.shell("fademon-edge selftest --seconds 5").stdout  # qemu may be too slow to pass
    print(said)
    assert "ok    kernels       the neon path" in said and "MB/s" in said
    assert states(vm, "fademon-edge") == ["active"]


def test_it_survives_a_reboot_and_waits_for_the_vendors_load(vm):
    boot = boot_of(vm)
    vm.reboot()
    assert heard(vm, boot_other_than=boot).tally.samples
    assert vm.output("cut -d' ' -f1 /run/fpga-loads").split() == ["begin", "end"] * 2
    assert states(vm, "redpitaya_nginx") == ["inactive"]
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


def test_doctor_reads_the_whole_board(vm):
    said = run(fademon("doctor"), env=vm.user_environment).stdout
    print(said)
    for name in ("ssh", "board", "packages", "service", "vendor", "stream", "dark", "signal"):
        assert f"ok    {name} " in said


def test_undeploy_restores_the_vendors_services(vm):
    assert make(vm, "undeploy")[0] == 0
    found = states(vm, "fademon-edge", "redpitaya_nginx", "redpitaya_scpi")
    assert found == ["inactive", "active", "active"]
    assert vm.output("find /opt /usr/local /etc/systemd -name '*fademon*'") == ""
    assert vm.fpga.samples_written() == 0  # the writer has been reset
    assert not registered_boards()
