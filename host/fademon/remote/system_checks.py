"""Judges what a board says of itself over ssh."""

from __future__ import annotations

from collections.abc import Iterator

from fademon.remote.deploying import LEAST_FREE_BYTES
from fademon.remote.facts import Facts
from fademon_edge.checks import Check, failure
from fademon_edge.deploy.layout import VENDOR_SERVICES
from fademon_edge.systemd import SERVICE
from fademon_protocol import __version__
from fademon_protocol.errors import FademonError

_DEPLOY = "run `fademon deploy`"


def system_checks(facts: Facts) -> Iterator[Check]:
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
    yield Check("bitstream", f"{facts.design or 'unknown'}{core}").unless(
        facts.design.startswith("v0.94"),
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
