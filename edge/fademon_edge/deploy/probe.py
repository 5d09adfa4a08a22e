"""Prints facts about the board whose root is given, as a line of JSON. It changes nothing.

It is sent over ssh before anything is installed. So it imports nothing of fademon's, and keeps to
the syntax of Python 3.5, or OS 1.04 could not be told why it is refused.
"""

import importlib
import json
import platform
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

UNITS = ("fademon-edge.service", "redpitaya_nginx.service", "redpitaya_scpi.service")
PROPERTIES = "--property=LoadState,ActiveState,SubState,UnitFileState,NRestarts,MemoryCurrent"


def content(path: Path) -> bytes:
    """The file's bytes; none if it cannot be read."""
    try:
        return path.read_bytes()
    except OSError:
        return b""


def output(*command: object) -> str:
    """What the command prints; nothing if it fails."""
    try:
        found = subprocess.check_output(list(map(str, command)), stderr=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError):
        return ""
    return found.decode(errors="replace").strip()


def version_of(module: str) -> str:
    """The version of a Python module; empty if it cannot be imported."""
    try:
        return str(importlib.import_module(module).__version__)
    except Exception:  # a broken package is as good as a missing one
        return ""


def state_of(root: Path, unit: str) -> Any:
    """The properties of a systemd unit, by name."""
    lines = output(root / "bin/systemctl", "show", PROPERTIES, unit).splitlines()
    return dict(line.partition("=")[::2] for line in lines)


def facts(root: Path) -> Any:
    """All that the host asks about the board under `root`, as `remote/facts.py` reads it."""
    current, headers = root / "opt/fademon/current", Path(sysconfig.get_path("include"))
    log = ["--quiet", "--output=cat", "--lines=1", "--identifier=fademon-edge"]
    return {
        "machine": platform.machine(),
        "python": platform.python_version(),
        "eeprom": content(root / "sys/bus/i2c/devices/0-0050/eeprom").hex(),
        "banner": content(root / "opt/redpitaya/version.txt").decode(errors="replace"),
        "design": content(root / "tmp/loaded_fpga.inf").decode(errors="replace").strip(),
        "modules": {name: version_of(name) for name in ("numpy", "_cffi_backend", "zmq")},
        "headers": str(headers) if (headers / "Python.h").exists() else None,
        "tools": [name for name in ("gcc", "apt-get") if shutil.which(name)],
        "free_bytes": shutil.disk_usage(str(root / "opt")).free,
        "release": current.resolve().name if current.exists() else None,
        "has_bitstream": (current / "fpga.bit.bin").exists(),
        "units": {unit: state_of(root, unit) for unit in UNITS},
        "last_words": output(root / "bin/journalctl", *log),
    }


if __name__ == "__main__":
    print(json.dumps(facts(Path(sys.argv[1]))))
