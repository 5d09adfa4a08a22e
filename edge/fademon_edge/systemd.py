"""The daemon as a systemd service: reporting to systemd, and commanding it."""

from __future__ import annotations

import contextlib
import logging
import os
import socket
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from fademon_protocol.errors import FademonError

SERVICE = "fademon-edge.service"
UNITS = "etc/systemd/system"
PROBATION_S = 5.0  # a daemon that has started must also stay up

_log = logging.getLogger(__name__)


def report_alive() -> None:
    """Tells systemd that the service is ready, and feeds its watchdog.

    Elsewhere it does nothing.
    """
    if address := os.environ.get("NOTIFY_SOCKET"):
        if address.startswith("@"):
            address = "\0" + address[1:]
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as peer, contextlib.suppress(OSError):
            peer.sendto(b"READY=1\nWATCHDOG=1", socket.MSG_DONTWAIT, address)


def systemctl(root: Path, *arguments: str) -> str:
    """What systemctl prints on the board under `root`. Raises FademonError if it fails."""
    return _run(root, "systemctl", *arguments)


def _last_words(root: Path, since_s: float) -> str:
    """The service's own last line, if it has logged any since that Unix time."""
    # Not --lines=1: with --since, some versions then give the first line.
    options = ["--quiet", "--output=cat", f"--since=@{since_s:.6f}", "--identifier=fademon-edge"]
    with contextlib.suppress(FademonError):
        _run(root, "journalctl", "--sync")
        return _run(root, "journalctl", *options).rpartition("\n")[2].removeprefix("fademon-edge: ")
    return ""


def log_command(lines: int) -> list[str]:
    """The command that prints that many of the last lines of the service's log."""
    return ["journalctl", "--no-pager", f"--lines={lines}", f"--unit={SERVICE}"]


def unit_property(root: Path, unit: str, name: str) -> str:
    """One property of a systemd unit, as text."""
    return systemctl(root, "show", "--value", f"--property={name}", unit)


def is_started(root: Path, unit: str) -> bool:
    """Whether a systemd unit is running or starting."""
    return unit_property(root, unit, "ActiveState") in ("active", "activating")


def start_and_watch(root: Path, probation_s: float) -> None:
    """Starts the daemon's service. Unless it stays up that long, raises with its last words."""
    since_s = time.time()
    try:
        systemctl(root, "start", SERVICE)
        process = unit_property(root, SERVICE, "MainPID")
        time.sleep(probation_s)
        if process == "0" or unit_property(root, SERVICE, "MainPID") != process:
            raise FademonError("it stopped soon after starting")
    except FademonError as error:
        raise FademonError(_last_words(root, since_s) or str(error)) from None


@contextlib.contextmanager
def service_paused(root: Path) -> Iterator[None]:
    """Stops the daemon's service within the block, as only one program can acquire at a time."""
    if not (root / UNITS / SERVICE).exists() or not is_started(root, SERVICE):
        yield
        return
    _log.info("stopping the monitor meanwhile; its history will show a gap")
    try:
        systemctl(root, "stop", SERVICE)
        yield
    finally:
        systemctl(root, "start", SERVICE)
        _log.info("the monitor runs again")


def _run(root: Path, tool: str, *arguments: str) -> str:
    """Takes the tool under `root`, so that an emulated board never commands its host's systemd."""
    try:
        done = subprocess.run(
            [root / "bin" / tool, *arguments], capture_output=True, text=True, errors="replace"
        )
    except OSError as error:
        raise FademonError(f"cannot run {tool} ({error.strerror}): use the stock OS") from None
    if done.returncode:
        reason = done.stderr.strip().partition("\n")[0].rstrip(".")
        raise FademonError(f"`{tool} {' '.join(arguments)}` failed ({reason}): see `fademon logs`")
    return done.stdout.strip()
