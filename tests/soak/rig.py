"""The parts under test: boards with their daemons and cables, and a host with its disk."""

import contextlib
import os
import shutil
import subprocess
import time
from pathlib import Path

import psutil

from fademon.simulation.process import EmulatedBoard
from support.daemon import daemon_on, subscribed
from support.host import host_on
from support.proxy import Cable
from support.webhook import Webhook

_MOST_STARTS = 60


def faketime_library():
    return next(Path("/usr/lib").glob("**/faketime/libfaketimeMT.so.1"), None)


class Service:
    """A process that can be killed and started again, with a wall clock and a log of its own."""

    def __init__(self, name, folder, journal):
        self.name, self.journal = name, journal
        self.folder = folder / name
        self.folder.mkdir()
        self.running = None
        self._life = contextlib.ExitStack()
        self._clock_file = self.folder / "clock"
        self.set_clock(0)
        self._plain_sleep = self.folder / "plain_sleep.so"
        source = Path(__file__).with_name("plain_sleep.c")
        subprocess.run(["cc", "-shared", "-fPIC", "-o", self._plain_sleep, source], check=True)

    def __enter__(self):
        with contextlib.ExitStack() as held:
            # Through a pipe, because a limit on the size of files would cut the log short.
            log = held.enter_context((self.folder / "log").open("w"))
            self._log = held.enter_context(
                subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=log)
            )
            self._prepare(held)
            held.enter_context(self._life)
            self.start()
            self._held = held.pop_all()
        return self

    def __exit__(self, *_):
        self._held.close()

    def set_clock(self, offset_s):
        draft = self._clock_file.with_suffix(".new")
        draft.write_text(f"{offset_s:+d}\n")
        draft.replace(self._clock_file)

    def start(self):
        """Tries again as systemd would. Each refusal is noted."""
        environment = os.environ | {
            "LD_PRELOAD": f"{self._plain_sleep} {faketime_library()}",
            "FAKETIME_TIMESTAMP_FILE": str(self._clock_file),
            "FAKETIME_CACHE_DURATION": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",
            "NO_FAKE_STAT": "1",
            "FADEMON_CONFIG_DIR": str(self.folder),
        }
        for _ in range(_MOST_STARTS):
            with contextlib.suppress(AssertionError):
                return self._launch(env=environment, stderr=self._log.stdin)
            self.journal.note("refused", self.name)
            time.sleep(2)
        raise RuntimeError(f"{self.name} does not start: see {self.folder / 'log'}")

    def stop(self, *, kill=False):
        process, self.running = self.running.process, None
        self.journal.note("ended", self.name, died=process.poll() is not None, wall_s=time.time())
        if kill:
            process.kill()
        self._life.close()

    def processes(self):
        """With its workers; none while it is down."""
        if running := self.running:
            with contextlib.suppress(psutil.NoSuchProcess):
                main = psutil.Process(running.process.pid)
                return [main, *main.children()]
        return []


class Station(Service):
    """An emulated board, its daemon, and its cable to the host. The link has the same name."""

    def __init__(self, name, folder, journal, **signal):
        super().__init__(name, folder, journal)
        self.board = EmulatedBoard(**signal)
        self.cable = None
        self._port = 0
        journal.note("signal", name, settings=signal)

    def _prepare(self, held):
        held.enter_context(self.board)
        self._cables = held.enter_context(contextlib.ExitStack())

    def _launch(self, **options):
        toml = f'[[links]]\nname = "{self.name}"'
        daemon = daemon_on(self.board.root, self.folder, port=self._port, toml=toml, **options)
        launched_s = time.monotonic()
        self.running = self._life.enter_context(daemon)
        self._port = self.running.port
        self.cable = self.cable or self._cables.enter_context(Cable(self._port))
        with subscribed(self.running.address, "health") as messages:
            boot = next(messages).header.boot
        self.journal.note("boot", self.name, boot=boot, launched_s=launched_s)


class _Journalled:
    def __init__(self, journal):
        self._journal = journal

    def append(self, body):
        facts = {key: body[key] for key in ("id", "rule", "event", "text")}
        self._journal.note("told", body["link"], **facts)


class Host(Service):
    def __init__(self, folder, journal, stations, disk_bytes):
        super().__init__("host", folder, journal)
        self.data_dir = self.folder / "data"
        self.mounted = False  # whether `data_dir` is a small file system that may be filled
        self._stations, self._disk_bytes = stations, disk_bytes

    def _prepare(self, held):
        self._webhook = held.enter_context(Webhook())
        self._webhook.accepted = _Journalled(self.journal)
        self.data_dir.mkdir()
        mount = ["mount", "-t", "tmpfs", "-o", f"size={self._disk_bytes}", "soak", self.data_dir]
        if os.geteuid() == 0 and subprocess.run(mount, capture_output=True).returncode == 0:
            self.mounted = True
            held.callback(self._unmount)

    def _unmount(self):
        kept = self.folder / "kept"
        try:
            shutil.copytree(self.data_dir, kept, ignore=shutil.ignore_patterns("ballast"))
        finally:
            subprocess.run(["umount", "--lazy", self.data_dir], check=True)
        kept.replace(self.data_dir)

    def _launch(self, **options):
        addresses = [station.cable.address for station in self._stations]
        # Every block is checked, and its trace.
        toml = "[retention]\nblock_hours = 100000\nminute_days = 10000\ntrace_disk_share = 1"
        # Every outage is checked too, and here they come so often that all would be flapping.
        toml += f"\n[delivery]\nflap_s = 0\n[[delivery.webhooks]]\nurl = '{self._webhook.url}'"
        self.running = self._life.enter_context(
            host_on(self.folder, *addresses, toml=toml, **options)
        )
        self.journal.note("boot", self.name)
