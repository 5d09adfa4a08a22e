"""Gathers what a board needs into a folder, and packs it."""

from __future__ import annotations

import importlib.util
import io
import shutil
import tarfile
from pathlib import Path

from fademon_edge.deploy.layout import BITSTREAM
from fademon_protocol.errors import FademonError, InputError

# The last two run as pure Python, so this computer's copies do for any board.
_PACKAGES = ("fademon_edge", "fademon_protocol", "msgpack", "tomli")
_SOURCE_SUFFIXES = {".py", ".c", ".h", ".service", ".toml"}
_LAUNCHER = "fademon-edge"
_SYNC_WORD = bytes.fromhex("aa995566")  # opens a Xilinx bitstream; bootgen reverses its bytes
_MOST_BITSTREAM_BYTES = 16 << 20


def gather_release(folder: Path, bitstream: bytes | None = None) -> None:
    """Copies the board's packages, its launcher and any bitstream into `folder`."""
    for name in _PACKAGES:
        spec = importlib.util.find_spec(name)
        if spec is None or spec.origin is None:
            raise FademonError(f"the package {name} is missing here: install fademon again")
        package = Path(spec.origin).parent
        for path in package.rglob("*"):
            if path.suffix in _SOURCE_SUFFIXES and path.is_file():
                copy = folder / name / path.relative_to(package)
                copy.parent.mkdir(parents=True, exist_ok=True)
                # Git on Windows may have added carriage returns, which would break the launcher.
                copy.write_bytes(path.read_bytes().replace(b"\r\n", b"\n"))
    shutil.copyfile(folder / "fademon_edge/launcher.py", folder / _LAUNCHER)
    if bitstream:
        (folder / BITSTREAM).write_bytes(bitstream)


def pack_release(folder: Path, destination: str) -> bytes:
    """The folder as a gzipped tar file, which unpacks to `destination` from the board's root."""
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        for path in sorted(path for path in folder.rglob("*") if path.is_file()):
            entry = tarfile.TarInfo(f"{destination}/{path.relative_to(folder).as_posix()}")
            entry.size, entry.mode = path.stat().st_size, 0o755 if path.name == _LAUNCHER else 0o644
            with path.open("rb") as file:
                archive.addfile(entry, file)
    return packed.getvalue()


def read_bitstream(path: Path) -> bytes:
    """The file's bytes. Raises InputError unless it is a bitstream that a Zynq can load."""
    remedy = "give the .bit.bin file that `make bitstream` writes"
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BITSTREAM_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}): {remedy}") from None
    if _SYNC_WORD in content[:1024]:
        raise InputError(f"{path} is as Vivado wrote it, and bootgen must convert it: {remedy}")
    if _SYNC_WORD[::-1] not in content[:1024] or len(content) > _MOST_BITSTREAM_BYTES:
        raise InputError(f"{path} is not a Zynq's bitstream: {remedy}")
    return content
