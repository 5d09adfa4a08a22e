"""Makes an uploaded release the running one, or leaves the board as it was."""

from __future__ import annotations

import compileall
import contextlib
import os
import shutil
from collections.abc import Callable
from pathlib import Path

from fademon_edge.atomic_write import write_whole
from fademon_edge.deploy import layout, vendor_services
from fademon_edge.deploy.fpga_loader import load_fpga
from fademon_edge.selftest.known_answers import check_kernels
from fademon_edge.systemd import PROBATION_S, SERVICE, start_and_watch, systemctl
from fademon_protocol.errors import FademonError

Say = Callable[[str], None]


def install(root: Path, release: Path, say: Say, probation_s: float = PROBATION_S) -> None:
    """Switches the service to an uploaded release, and falls back if it does not stay up.

    The release before this one is kept, and any older is deleted.
    """
    kernels = check_kernels()
    if kernels.verdict != "ok":
        raise FademonError(f"{kernels.finding}: {kernels.remedy}")
    compileall.compile_dir(release, quiet=2)  # the service itself writes nothing
    current = root / layout.CURRENT
    previous = current.resolve() if current.exists() and (root / layout.UNIT).exists() else None
    try:
        _switch_to(root, release, probation_s)
    except (FademonError, OSError) as error:
        outcome = _fall_back(root, previous, say)
        shutil.rmtree(release)
        raise FademonError(f"the new release did not come up, {outcome}. Cause: {error}") from None
    for other in (root / layout.RELEASES).iterdir():
        if other.resolve() not in (release.resolve(), previous):
            shutil.rmtree(other)


def uninstall(root: Path, say: Say) -> None:
    """Removes the service and every release, and restores the vendor's services.

    The configuration, the keys and the dark level are kept.
    """
    _remove_service(root, say)
    shutil.rmtree(root / layout.HOME)


def _switch_to(root: Path, release: Path, probation_s: float) -> None:
    if (root / layout.UNIT).exists():
        systemctl(root, "stop", SERVICE)
    os.sync()  # the release must be whole on the card before anything points to it
    _link(root / layout.CURRENT, release)
    _link(root / layout.LAUNCHER, root / layout.CURRENT / "fademon-edge")
    write_whole(root / layout.UNIT, (release / "fademon_edge/deploy" / SERVICE).read_text())
    vendor_services.hold_back(root)
    systemctl(root, "enable", SERVICE)  # which also reloads the units
    os.sync()
    start_and_watch(root, probation_s)


def _fall_back(root: Path, previous: Path | None, say: Say) -> str:
    if previous is None:
        _remove_service(root, say)
        return "so it was removed again"
    say(f"falling back to {previous.name}")
    try:
        _switch_to(root, previous, probation_s=0)
    except FademonError:
        return f"and neither does {previous.name}, which is back in place and keeps trying"
    return f"so {previous.name} runs again"


def _remove_service(root: Path, say: Say) -> None:
    if (root / layout.UNIT).exists():
        systemctl(root, "disable", "--now", SERVICE)
        with contextlib.suppress(FademonError):  # it may never have failed
            systemctl(root, "reset-failed", SERVICE)
    try:
        load_fpga(root)
    except FademonError as error:  # the vendor's services must come back all the same
        say(f"could not reload the stock bitstream: {error}")
    for path in (layout.UNIT, layout.LAUNCHER, layout.CURRENT):
        (root / path).unlink(missing_ok=True)
    for unit in vendor_services.let_go(root):
        say(f"started {unit} again")


def _link(path: Path, target: Path) -> None:
    draft = path.with_name(f".{path.name}.new")
    draft.parent.mkdir(parents=True, exist_ok=True)
    draft.unlink(missing_ok=True)
    draft.symlink_to(target)
    draft.replace(path)
