"""`fademon doctor`: checks a board from the login to the signal's level."""

from __future__ import annotations

import math
import platform
from collections.abc import Iterator

from fademon.boards import Board, ssh_host
from fademon.remote.deploying import LEAST_FREE_BYTES
from fademon.remote.facts import Facts, gather_facts
from fademon.remote.listening import Heard, listen
from fademon.remote.ssh import logged_in
from fademon_edge.board.calibration import FULL_SCALE_V
from fademon_edge.checks import BUSY_SHARE, LIGHTEN, Check, failure
from fademon_edge.deploy.layout import VENDOR_SERVICES
from fademon_edge.systemd import SERVICE
from fademon_protocol import __version__
from fademon_protocol.errors import FademonError
from fademon_protocol.messages import HealthMessage, Receiver
from fademon_protocol.tally import Tally

_LISTEN_S = 2
_PATIENCE_S = 10

_DEPLOY = "run `fademon deploy`"

# Shares of full scale
_OFFSET_DOUBT = 2e-3  # how far an unmeasured dark level may lie from zero
_DARK_DRIFT = 1e-4  # and a measured one from where it was
_WEAK = 0.01  # 82 counts
_NOISE_DEVIATIONS = 5


def diagnose(board: Board) -> Iterator[Check]:
    """Each check of a board in turn: the login, the system, the stream and each link's signal.

    It changes nothing, and monitoring goes on. Keys are never shown.
    """
    system = f"Python {platform.python_version()}, {platform.system()} {platform.machine()}"
    yield Check("computer", f"fademon {__version__}, {system}")
    links: dict[str, Heard] = {}
    try:
        links = listen(board, _LISTEN_S, _PATIENCE_S)
        secrecy = "encrypted" if board.server_key else "not encrypted"
        stream = Check("stream", f"{board.address}, {secrecy}")
    except FademonError as error:
        stream = failure("stream", error)
        if not board.server_key:
            stream = stream._replace(remedy="this computer has no key for it: run `fademon deploy`")
    if any(heard.blocks[-1].receiver.simulated for heard in links.values()):
        yield Check("ssh", "an emulated board has none", "skip")
    else:
        yield from _over_ssh(ssh_host(board))
    yield stream
    for name, heard in links.items():
        yield from link_checks(name, heard)


def _over_ssh(host: str) -> Iterator[Check]:
    try:
        with logged_in(host) as ssh:
            facts = gather_facts(ssh)
    except FademonError as error:
        yield failure("ssh", error)
    else:
        yield Check("ssh", f"root@{host}")
        yield from system_checks(facts)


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


def link_checks(name: str, heard: Heard) -> Iterator[Check]:
    """Checks one link's load, losses, dark level and signal, from what it published."""
    health, receiver = heard.reports[-1], heard.blocks[-1].receiver
    yield Check(
        "link",
        f"{name}: fademon {health.version}, the {health.source} driver, {health.kernels} kernels, "
        f"{health.calibration}",
    )
    yield _load(name, heard.reports)
    yield _losses(name, heard)
    if receiver.dark_noise_v is None:
        remedy = "cover the detector, and run `fademon-edge dark` on the board"
        yield Check("dark", f"{name}: not measured with these settings", "warn", remedy)
    else:
        level_mv, noise_mv = 1e3 * receiver.dark_v, 1e3 * receiver.dark_noise_v
        yield Check("dark", f"{name}: {level_mv:.3f} mV, with {noise_mv:.3f} mV rms of noise")
    scale_v = FULL_SCALE_V["HV" if health.calibration.endswith("HV") else "LV"]
    yield _signal(name, heard.tally, receiver, scale_v)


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


def _signal(name: str, tally: Tally, receiver: Receiver, scale_v: float) -> Check:
    if tally.counted is None or tally.mean is None:
        return Check("signal", f"{name}: nothing was counted", "FAIL", "see `fademon logs`")
    mean_v, clipped = tally.mean, tally.clipped_samples / tally.input_samples
    doubt_v = _OFFSET_DOUBT * scale_v
    if receiver.dark_noise_v is not None:
        doubt_v = max(_DARK_DRIFT * scale_v, _NOISE_DEVIATIONS * receiver.dark_noise_v)
    finding = (
        f"{name}: mean {mean_v:.4f} V, from {tally.counted.minimum:.4f} to "
        f"{tally.counted.maximum:.4f} V on the {scale_v:g} V range"
    )
    if clipped:
        finding += f"; {100 * clipped:.2g} % clipped"
    dim = "lower the detector's gain" + (', or set the jumpers and range to "HV"' * (scale_v == 1))
    depth_db = 10 * math.log10(max(mean_v / doubt_v, 1))
    return (
        Check("signal", finding)
        .unless(clipped < 1e-3, "FAIL", f"it clips: {dim}")
        .unless(mean_v > -doubt_v, "FAIL", "it is below dark: change the link's `invert`")
        .unless(mean_v > doubt_v, "FAIL", "there is no light: check the beam, cable and input")
        .unless(not clipped, "warn", f"its peaks clip: {dim}")
        .unless(
            mean_v > _WEAK * scale_v,
            "warn",
            f"it is weak, so fades past {depth_db:.0f} dB are in doubt: raise the detector's gain",
        )
    )
