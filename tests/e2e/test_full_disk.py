"""`fademon serve` starts on a disk that is already full, alarms, and stores all once it can."""

import contextlib
import os
import resource
import subprocess

import pytest

from support.host import host_on, stored_payloads
from support.processes import wait_for
from support.scripted_board import ScriptedBoard, simulated_tallies
from support.webhook import Webhook

pytestmark = pytest.mark.toolchain

RULE = {"metric": "mean_v", "below": 0.01, "window_s": 1}
BRIGHT, DIM = simulated_tallies(2), simulated_tallies(2, brightness=0.05)


class SizeLimit:
    """The kernel refuses every write to a file."""

    def fill(self):
        self._usual = usual = resource.getrlimit(resource.RLIMIT_FSIZE)
        return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, usual[1]))}

    def free(self, host):
        resource.prlimit(host.process.pid, resource.RLIMIT_FSIZE, self._usual)


class SmallDisk:
    def __init__(self, folder):
        self._ballast = folder / "ballast"

    def fill(self):
        with self._ballast.open("wb", buffering=0) as file, contextlib.suppress(OSError):
            while True:
                file.write(bytes(4096))
        return {}

    def free(self, _):
        self._ballast.unlink()


@pytest.fixture(params=["size limit", "small disk"])
def disk(request, tmp_path):
    if request.param == "size limit":
        yield SizeLimit()
        return
    (folder := tmp_path / "data").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=4m", "full", folder]
    if os.geteuid() or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("only root can make a small file system")
    yield SmallDisk(folder)
    subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.mark.parametrize("before", ["nothing", "stopped", "killed"])
def test_it_starts_with_all_that_it_had(tmp_path, disk, before):
    with ScriptedBoard() as board, Webhook() as webhook:
        toml = f"[[delivery.webhooks]]\nurl = '{webhook.url}'"
        if before != "nothing":
            with host_on(tmp_path, board.address, toml=toml) as host:
                host.http.put("/rules/dim", json=RULE).raise_for_status()
                board.play(BRIGHT)
                wait_for(lambda: stored_payloads(host.data_dir, "tank") == board.sent["tank"], "it")
                if before == "killed":
                    host.process.kill()
        options = disk.fill() | {"stderr": subprocess.PIPE}
        with host_on(tmp_path, board.address, toml=toml, **options) as host:
            if before == "nothing":
                host.http.put("/rules/dim", json=RULE).raise_for_status()
            board.play(DIM * 20)
            webhook.hears("dim", "tank")
            webhook.hears("disk-full", "")
            assert host.get("/alarms/history", rule="dim", notable_only=True)
            for path in ("/links/tank/summary", "/links/tank/trend", "/runs"):
                assert host.http.get(path).status_code in (200, 503)
            disk.free(host)
            webhook.hears("disk-full", "", "resolved")
            assert stored_payloads(host.data_dir, "tank") == board.sent["tank"]
        with host.process.stderr as log:
            assert "Traceback" not in log.read()
