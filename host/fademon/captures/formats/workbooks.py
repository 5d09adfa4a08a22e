"""Excel and OpenDocument workbooks. Each sheet becomes text, for the text reader."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from fademon.captures.formats.archives import Member
from fademon.captures.formats.libraries import check_size, on_disk, run_isolated, scratch_folder
from fademon.captures.formats.parts import Part, read_parts
from fademon.captures.formats.text.reader import read_text
from fademon.captures.options import ReadOptions
from fademon.captures.recording import Recording, SourceFile, refusing_damage
from fademon.captures.stores import BLOCK_BYTES

XLS_MAGIC = b"\xd0\xcf\x11\xe0"
MAX_BYTES = 1 << 29  # a full sheet of ten columns is about 400 MiB of XML

_KINDS = {"xl/workbook.xml": "Excel", "xl/workbook.bin": "Excel", "content.xml": "OpenDocument"}
_REMEDY = "save the sheet as CSV"


def workbook_kind(members: Sequence[Member]) -> str | None:
    """The kind of workbook that a zip with these members is, if it is one."""
    return next((_KINDS[member.name] for member in members if member.name in _KINDS), None)


def read_workbook(source: SourceFile, kind: str, members: Sequence[Member] = ()) -> Recording:
    """The chosen channel among a workbook's sheets. An .xls is no zip, so has no `members`."""
    size_bytes = max(source.size, sum(member.size_bytes for member in members))
    check_size(size_bytes, "it is a workbook that unpacks to", _REMEDY, MAX_BYTES)
    for member in members:  # calamine stops short of the checksums, so would read damaged cells
        with refusing_damage(kind), member.open() as packed:
            while packed.read(BLOCK_BYTES):
                pass
    with scratch_folder() as folder, on_disk(source) as path:
        run_isolated("sheets.py", kind, size_bytes, path, folder)
        sheets = json.loads((folder / "sheets.json").read_bytes())
        parts = [
            Part(name, partial(_read_sheet, source, folder / file, has_fractions))
            for name, file, has_fractions in sheets
        ]
        return read_parts(kind, parts, source.options)


def _read_sheet(
    source: SourceFile, path: Path, has_fractions: bool, options: ReadOptions
) -> Recording:
    """Only numbers that were typed as text leave the decimal mark in doubt."""
    options = replace(options, decimal=".") if has_fractions else options
    with path.open("rb") as file:
        return read_text(SourceFile(path, file, path.stat().st_size, options, source.cleanup))
