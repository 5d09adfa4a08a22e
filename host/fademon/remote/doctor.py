"""`fademon doctor`: checks a board from the login to the signal's level."""

from __future__ import annotations

import platform
from collections.abc import Iterator
from contextlib import ExitStack

from fademon.boards import Board, ssh_host
from fademon.remote.deploying import LEAST_FREE_BYTES
from fademon.remote.facts import Facts, gather_facts
from fademon.remote.listening import Heard, listen
from fademon.remote.signal_checks import signal_checks
from fademon.remote.ssh import Ssh, logged_in
from fademon_edge.checks import BUSY_SHARE, LIGHTEN, Check, failure
from fademon_edge.deploy.layout import VENDOR_SERVICES
from fademon_edge.systemd import SERVICE
from fademon_protocol import __version__
from fademon_protocol.errors import FademonError
from fademon_protocol.messages import HealthMessage

_LISTEN_S = 2
_PATIENCE_S = 10

_DEPLOY = "run `fademon deploy`"


class Diagnosis:
    """Checks a board, in a `with` block, and keeps what it learns and its login for a report."""

    def __init__(self, board: Board) -> None:
        self.board = board
        self.made: list[Check] = []
        self.links: dict[str, Heard] = {}
        self.ssh: Ssh | None = None
        self.facts: Facts | None = None
        self._held = ExitStack()

    def __enter__(self) -> Diagnosis:
        return self

    def __exit__(self, *exception: object) -> None:
        self._held.close()

    def checks(self) -> Iterator[Check]:
        """Each check in turn: the login, the system, the stream and each link's signal.

        It changes nothing, and monitoring goes on.
        """
        for check in self._checks():
            self.made.append(check)
            yield check

    def _checks(self) -> Iterator[Check]:
        system = f"Python {platform.python_version()}, {platform.system()} {platform.machine()}"
        yield Check("computer", f"fademon {__version__}, {system}")
        stream = self._listen()
        if any(heard.blocks[-1].receiver.simulated for heard in self.links.values()):
            yield Check("ssh", "an emulated board has none", "skip")
        else:
            yield from self._over_ssh(ssh_host(self.board))
        yield stream
        for name, heard in self.links.items():
            yield from link_checks(name, heard)

    def _listen(self) -> Check:
        board = self.board
        try:
            self.links = listen(board, _LISTEN_S, _PATIENCE_S)
        except FademonError as error:
            remedy = "" if board.server_key else f"this computer has no key for it: {_DEPLOY}"
            return failure("stream", error)._replace(remedy=remedy)
        secrecy = "encrypted" if board.server_key else "not encrypted"
        return Check("stream", f"{board.address}, {secrecy}")

    def _over_ssh(self, host: str) -> Iterator[Check]:
        try:
            self.ssh = self._held.enter_context(logged_in(host))
            self.facts = gather_facts(self.ssh)
        except FademonError as error:
            yield failure("ssh", error)
        else:
            yield Check("ssh", f"root@{host}")
            yield from system_checks(self.facts)


def system_checks(facts: Facts) -> Iterator[Check]:
    """Checks a board's model, its packages and its free space, and then its service."""
    try:
        yield Check("board", facts.describe_supported())
    except FademonError as error:
        yield failure("board", error)
        return
    found = [f"{name} {version or 'missing'}" for name, version in facts.modules.items()]
    found.append("gcc" if facts.can_compile else "no compiler")
    yield Check("packages", ", ".join(found)).unless(
        not facts.missing_packages, "FAIL", f"{_DEPLOY}, which fetches what is missing"
    )
    yield Check("card", f"{facts.free_bytes >> 20} MiB free").unless(
        facts.free_bytes >= LEAST_FREE_BYTES, "warn", "make room, or the next deploy will fail"
    )
    yield from service_checks(facts)


def service_checks(facts: Facts) -> Iterator[Check]:
    """Checks the installed release, its service, the vendor's services and the FPGA's design."""
    if facts.release is None:
        yield Check("release", "fademon is not installed", "FAIL", _DEPLOY)
        return
    yield Check("release", facts.release).unless(
        facts.release.startswith(f"{__version__}-"),
        "warn",
        f"this computer has {__version__}: {_DEPLOY} to match it",
    )
    yield from _monitor(facts)
    running = [u for u in VENDOR_SERVICES if facts.units[u].get("ActiveState") == "active"]
    yield Check(
        "vendor", ", ".join(running) + " running" if running else "web and SCPI off"
    ).unless(not running, "FAIL", f"that can reload the FPGA: {_DEPLOY} to hold it back")
    core = ", with fademon's core" if facts.has_bitstream else ""
    # Ubuntu clears the loader's note from /tmp in time. The monitor checks the design itself.
    design = facts.design or "not named, as the loader's note is gone from /tmp"
    yield Check("bitstream", f"{design}{core}").unless(
        not facts.design or facts.design.startswith("v0.94"),
        "FAIL",
        "stop what loaded another, then run `systemctl restart fademon-edge` on the board",
    )


def _monitor(facts: Facts) -> Iterator[Check]:
    unit = facts.units[SERVICE]
    state, restarts = unit.get("ActiveState", "unknown"), unit.get("NRestarts", "0")
    finding = f"{state} ({unit.get('SubState', 'unknown')}), {restarts} restarts"
    if state != "active" and facts.last_words:
        finding += f"; it last said: {facts.last_words}"
    yield (
        Check("service", finding)
        .unless(state != "inactive", "FAIL", "run `systemctl start fademon-edge` on the board")
        .unless(state == "active", "FAIL", "if it is not just starting, see `fademon logs`")
        .unless(unit.get("UnitFileState") == "enabled", "warn", f"to start it at boot, {_DEPLOY}")
        .unless(restarts == "0", "warn", "`fademon logs` says why it was restarted")
    )
    if state == "active" and not unit.get("MemoryCurrent", "").isdigit():
        yield Check("memory limit", "not enforced, as this kernel keeps no account of it", "warn")


def link_checks(name: str, heard: Heard) -> Iterator[Check]:
    """Checks one link's load, losses, dark level and signal, from what it published."""
    health = heard.reports[-1]
    yield Check(
        "link",
        f"{name}: fademon {health.version}, the {health.source} driver, {health.kernels} kernels, "
        f"{health.calibration}",
    )
    yield _load(name, heard.reports)
    yield _losses(name, heard)
    yield from signal_checks(name, heard)
    for notice in health.all_notices:
        cause, _, remedy = notice.partition(": ")
        yield Check("notice", f"{name}: {cause}", "warn", remedy)


def _load(name: str, reports: list[HealthMessage]) -> Check:
    cpu_share = sum(report.cpu_share for report in reports) / len(reports)
    headroom = min(report.ring_headroom for report in reports)
    finding = (
        f"{name}: {cpu_share:.0%} of one core, {reports[-1].memory_bytes >> 20} MiB, "
        f"{headroom:.0%} of the ring free"
    )
    return Check("load", finding).unless(cpu_share < BUSY_SHARE and headroom > 0.5, "warn", LIGHTEN)


def _losses(name: str, heard: Heard) -> Check:
    health = heard.reports[-1]
    finding = f"{name}: {health.lost_samples} samples lost in {health.stream_s:.0f} s"
    return (
        Check("losses", "; ".join([finding, *health.faults]))
        .unless(not health.faults, "warn", "stop whatever else uses the FPGA; see `fademon logs`")
        .unless(not heard.tally.lost_samples, "FAIL", f"it is losing some now: {LIGHTEN}")
        .unless(not health.lost_samples, "warn", f"if that grows, {LIGHTEN}")
    )
