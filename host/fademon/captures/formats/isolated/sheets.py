"""Writes each sheet of a workbook as tab-separated text: `sheets.py WORKBOOK FOLDER`.

`sheets.json` lists each sheet's name, its file, and whether it holds numbers with fractions.
It runs apart since calamine aborts the process when it cannot allocate a sheet's whole rectangle.
"""

from __future__ import annotations

import json
import sys
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from fademon_edge.operating_system import limit_memory

MAX_CELLS = 1 << 25
_MAX_COLUMNS = 1 << 14
_MAX_MEMORY_BYTES = 1 << 32
_TICK = "microseconds"


def _text(cell: Any, with_clock: bool) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, date) and not isinstance(cell, datetime):
        # Calamine gives midnight as a bare date.
        return _text(datetime.combine(cell, time()), True) if with_clock else cell.isoformat()
    if isinstance(cell, datetime | time):
        return cell.isoformat(timespec=_TICK)
    if isinstance(cell, timedelta):
        return f"{cell.days} days {(datetime.min + cell % timedelta(1)):%H:%M:%S.%f}"
    return " ".join(str(cell).replace('"', "'").split())


def _write(sheet: Any, path: Path) -> bool:
    """Rows keep their numbers, so that a line in a message is the sheet's row."""
    rows = sheet.to_python()
    columns = [set(map(type, column)) for column in zip(*rows, strict=True)]
    with_clock = [datetime in types for types in columns]
    samples = _only_column_of_samples(rows)
    has_fractions = False
    with path.open("w", encoding="utf-8-sig", errors="replace") as file:
        file.write("\n" * sheet.start[0])
        for number, row in enumerate(rows):
            cells = list(map(_text, row, with_clock))
            if samples and number in samples[1] and not cells[samples[0]]:
                cells[samples[0]] = "NaN"
            has_fractions = has_fractions or any(isinstance(c, float) and c % 1 for c in row)
            file.write("\t".join(cells) + "\n")
    return has_fractions


def _only_column_of_samples(rows: list[list[Any]]) -> tuple[int, range] | None:
    """Its place and its rows. A lost sample there leaves a blank line, which text skips."""
    long = []
    for place, column in enumerate(zip(*rows, strict=True)):
        filled = [at for at, cell in enumerate(column) if not isinstance(cell, str)]
        if len(filled) > len(rows) / 4:
            # It starts below the last words of the heading.
            words = (at for at in range(filled[len(filled) // 2]) if isinstance(column[at], str))
            top = max((at for at in words if column[at]), default=-1)
            long.append((place, range(next(at for at in filled if at > top), filled[-1])))
    return long[0] if len(long) == 1 else None


def main(workbook_path: Path, folder: Path) -> None:
    """Hidden sheets come last, and empty ones are left out."""
    limit_memory(_MAX_MEMORY_BYTES)
    with workbook_path.open("rb") as file:  # given a path, calamine would go by its suffix
        workbook = CalamineWorkbook.from_filelike(file)
    described = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    described.sort(key=lambda each: each.visible != SheetVisibleEnum.Visible)
    listed, cells = [], 0
    for number, each in enumerate(described):
        sheet = workbook.get_sheet_by_name(each.name)
        cells += sheet.height * sheet.width
        if sheet.width > _MAX_COLUMNS:
            sys.exit("a sheet is wider than Excel allows")
        if cells > MAX_CELLS:
            sys.exit(f"its sheets span more than the limit of {MAX_CELLS} cells")
        if sheet.height:
            listed.append((each.name, f"{number}.tsv", _write(sheet, folder / f"{number}.tsv")))
    (folder / "sheets.json").write_text(json.dumps(listed), encoding="utf-8")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
