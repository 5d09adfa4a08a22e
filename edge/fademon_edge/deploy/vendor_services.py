"""Holds back the vendor's services that reload the FPGA, and lets them go again.

They cannot be masked, as their unit files lie in /etc. Each gets a condition instead, so that
whether it is enabled stays as its owner left it.
"""

from __future__ import annotations

import contextlib
from pathlib import Path

from fademon_edge.atomic_write import write_whole
from fademon_edge.deploy.layout import UNIT, VENDOR_SERVICES
from fademon_edge.systemd import UNITS, is_started, systemctl, unit_property

_HOLD = f"""# This would reload the FPGA under fademon. `fademon undeploy` lets it run again.
[Unit]
ConditionPathExists=!/{UNIT}
"""
_WAS_RUNNING = "# It was running.\n"


def hold_back(root: Path) -> None:
    """Stops the vendor's services. From systemd's next reload, they cannot start either."""
    for unit in VENDOR_SERVICES:
        running = is_started(root, unit)
        if not _drop_in(root, unit).exists():
            write_whole(_drop_in(root, unit), _HOLD + _WAS_RUNNING * running)
        if running:
            systemctl(root, "stop", unit)


def let_go(root: Path) -> list[str]:
    """Frees the vendor's services. It starts, and names, those that ran before or are enabled."""
    wanted = []
    for unit in VENDOR_SERVICES:
        drop_in = _drop_in(root, unit)
        with contextlib.suppress(FileNotFoundError):
            was_running = _WAS_RUNNING in drop_in.read_text()
            if was_running or unit_property(root, unit, "UnitFileState") == "enabled":
                wanted.append(unit)
            drop_in.unlink()
        with contextlib.suppress(OSError):  # it may hold its owner's files
            drop_in.parent.rmdir()
    systemctl(root, "daemon-reload")
    if wanted:
        systemctl(root, "start", *wanted)
    return wanted


def _drop_in(root: Path, unit: str) -> Path:
    return root / UNITS / f"{unit}.d/fademon.conf"
