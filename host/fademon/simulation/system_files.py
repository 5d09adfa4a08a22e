"""The files of Red Pitaya OS that the driver reads, laid out under the emulator's root."""

from __future__ import annotations

import struct
from pathlib import Path

from fademon.simulation.frontend import eeprom_image
from fademon.simulation.settings import PROFILES, BoardSettings
from fademon_edge.board import registers
from fademon_edge.operating_system import grow_sparsely
from fademon_protocol.errors import InputError

EEPROM = "sys/bus/i2c/devices/0-0050/eeprom"
_MARK = "emulated"


def lay_out(root: Path, settings: BoardSettings, own_files: dict[str, bytes] | None = None) -> None:
    """Writes an emulated board's files under `root`, which must hold nothing else.

    `own_files` are by path under the root, and take the place of any of the same name.
    """
    if root.exists() and any(root.iterdir()) and not (root / _MARK).is_file():
        raise InputError(f"{root} holds other files: give the emulator a new or empty folder")
    profile, memory = PROFILES[settings.profile], settings.memory(str(root))
    files = {
        _MARK: b"This folder is the root of a board emulated by fademon.\n",
        EEPROM: eeprom_image(settings),
        f"sys/firmware/devicetree/base/reserved-memory/{profile.ring_node}/reg": struct.pack(
            ">II", memory.ring_start, memory.ring_bytes
        ),
        "sys/class/fpga_manager/fpga0/state": b"operating\n",
        "opt/redpitaya/version.txt": (
            f"# Emulated\n# Version: {profile.version}-0000000\n# Build: {profile.build}\n"
        ).encode(),
    }
    for name, content in (files | (own_files or {})).items():
        _write(root / name, content)
    if settings.placement is None:
        (root / "dev").mkdir(exist_ok=True)
        Path(memory.file).touch()
        with Path(memory.file).open("r+b") as file:  # not emptied: a driver may have it mapped
            grow_sparsely(file, registers.BASE + 0x80_0000)  # all eight slots


def note_loaded_design(root: Path, name: str | None) -> None:
    """Leaves the note that the vendor's loader does, with the design's name. None deletes it."""
    note = root / "tmp/loaded_fpga.inf"
    if name is None:
        note.unlink(missing_ok=True)
    else:
        _write(note, name.encode())


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
