"""Writes the files for a manuscript into a folder or a zip file."""

from __future__ import annotations

import hashlib
import io
import os
import re
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from fademon.array_files import replacing
from fademon.figures.charts import CHARTS
from fademon_protocol.errors import InputError

_FIGURES = "|".join(chart.name for chart in CHARTS)
_OURS = re.compile(
    rf"(?:(?:{_FIGURES})(?:-\d+)?|[a-z-]+-against-[a-z0-9-]+)\.(?:pdf|csv)"
    r"|table-(?:fades|power|pdf-fit|cdf-fits|ber|comparison|records-\d+)\.tex"
    r"|results\.(?:csv|mat)|methods\.tex|references\.bib|preview\.tex"
)
_CHECKSUMS = ".fademon-checksums"  # of what was written, which alone may be replaced
_MOST_BYTES = 1 << 30  # a larger file is a recording
_WARNINGS = "warnings.txt"  # in a zip file, which has no terminal to tell them on


class Folder(NamedTuple):
    """The contents of each file, by name, and what the user should know about them."""

    files: dict[str, bytes]
    warnings: list[str]


def zipped(folder: Folder) -> bytes:
    """The folder as one zip file."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as opened:
        for name, content in folder.files.items():
            opened.writestr(name, content)
        if folder.warnings:
            opened.writestr(_WARNINGS, "".join(f"{each}\n" for each in folder.warnings))
    return archive.getvalue()


def unzipped(content: bytes) -> Folder:
    """The folder that `zipped` packed."""
    with zipfile.ZipFile(io.BytesIO(content)) as opened:
        files = {name: opened.read(name) for name in opened.namelist()}
    return Folder(files, files.pop(_WARNINGS, b"").decode(errors="replace").splitlines())


def check_folder(folder: Path, recordings: Iterable[Path] = ()) -> None:
    """Raises InputError if writing there could replace a recording, or anything of the user's."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file: give a folder for the figures")
    kept, written = set(map(os.path.realpath, recordings)), _checksums(folder)
    for path in _existing(folder):
        if os.path.realpath(path) in kept:
            raise InputError(f"{path} is one of the recordings: write somewhere else")
        if _checksum_of(path) not in written:
            raise InputError(
                f"{path} could be replaced, and is your own or was edited: "
                "move it, or choose another folder"
            )


def save_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Writes each file whole or not at all, and deletes older ones, which are out of date."""
    check_folder(folder)
    named = {Path(name).name: content for name, content in files.items()}
    fresh = [_checksum(name, content) for name, content in named.items()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # First with the old ones too, so that a write that is cut short can be repeated.
        _write(folder / _CHECKSUMS, "\n".join([*_checksums(folder), *fresh, ""]).encode())
        for name, content in named.items():
            _write(folder / name, content)
        for path in _existing(folder):
            if path.name not in named:
                path.unlink()
        _write(folder / _CHECKSUMS, "\n".join([*fresh, ""]).encode())
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror}; choose another place") from None


def _write(path: Path, content: bytes) -> None:
    with replacing(path, len(content), "make room") as file:
        file.write(content)


def _existing(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*") if _OURS.fullmatch(path.name))


def _checksum(name: str, content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()}  {name}"


def _checksum_of(path: Path) -> str | None:
    try:
        if path.is_file() and path.stat().st_size < _MOST_BYTES:
            return _checksum(path.name, path.read_bytes())
    except OSError:
        pass  # what cannot be read cannot be known as ours
    return None


def _checksums(folder: Path) -> list[str]:
    try:
        return (folder / _CHECKSUMS).read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return []
