"""Puts a row back on one line where a quoted cell breaks it, as a spreadsheet's cell may."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from fademon.captures.formats.text.cells import VALUE_KINDS, is_comment, kind_of

_MOST_LINES = 50
_SEPARATOR = re.compile(r'[,;\t|\n"]')
_QUOTED_CELL = re.compile(r'(?<![^,;\t|])"((?:[^"]|"")*+)"(?=[,;\t|]|$)')
_OPEN_CELL = re.compile(r'(?<![^,;\t|])"(?:[^"]|"")*+$')


def whole_rows(lines: Iterable[str]) -> Iterator[str]:
    """The lines, with their ends, and with a space for each break within a quoted cell.

    Comment lines go before a joined row, so that messages give the file's own line numbers.
    """
    held: list[str] = []
    quotes = 0
    for line in lines:
        if not held and not _opens_a_cell(line):
            yield line
            continue
        held.append(line)
        quotes += line.count('"')
        if quotes % 2 == 0 or len(held) == _MOST_LINES:
            yield from _joined(held)
            held, quotes = [], 0
    yield from held


def _opens_a_cell(line: str) -> bool:
    return line.count('"') % 2 == 1 and not is_comment(line) and bool(_OPEN_CELL.search(line))


def _joined(lines: Sequence[str]) -> Sequence[str]:
    row, breaks = "".join(lines), len(lines) - 1
    broken = [cell for cell in _QUOTED_CELL.findall(row) if "\n" in cell]
    # Two stray quotes, such as ditto marks, look like a cell around the samples between them.
    stray = any(map(_has_value, broken)) and sum(map(_has_value, lines)) > 1
    if stray or sum(cell.count("\n") for cell in broken) != breaks:
        return lines
    return ["#\n"] * breaks + [row.replace("\n", " ", breaks)]


def _has_value(text: str) -> bool:
    return any(kind_of(piece.strip(), None) in VALUE_KINDS for piece in _SEPARATOR.split(text))
