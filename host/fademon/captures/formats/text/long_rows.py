"""Text with time along its lines: all the values on one row, or one row for each channel."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TextIO

import numpy as np

from fademon.captures.channels import check_channel_count
from fademon.captures.columns.axes import HEAD_ROWS, Column
from fademon.captures.columns.table import ColumnTable
from fademon.captures.formats.text.cells import Kind, find_style, is_comment, kind_of
from fademon.captures.formats.text.dialect import SPACES, Dialect
from fademon.captures.formats.text.header import find_lost_marks, find_rate, find_unit
from fademon.captures.formats.text.rows import BLOCK_CHARS, MAX_LINE_CHARS, bad_cell
from fademon.captures.recording import SourceFile
from fademon.captures.stores import ColumnStore, Scratch, SlicedStore, Spool, Values
from fademon_protocol.errors import InputError

_LONGEST_PREAMBLE = 2000  # lines
_SHORTEST_ROW = 16  # cells, where there are several rows


def first_long_row(lines: Sequence[str], dialect: Dialect, file_chars: int) -> int | None:
    """Where the rows start, if they are longer than they are many and have no names above."""
    rows: list[tuple[int, int]] = []  # line, cells
    header_cells = 0
    for number, line in enumerate(lines[:_LONGEST_PREAMBLE]):
        if is_comment(line) or not line.strip():
            continue
        cells = dialect.split(line)
        numbers = sum(kind_of(cell, None) is Kind.NUMBER for cell in cells[:_SHORTEST_ROW])
        if numbers > max(min(len(cells), _SHORTEST_ROW) / 2, 1):
            rows.append((number, len(cells)))
        elif not rows:
            header_cells = sum(map(bool, cells))
        if rows and (len(rows) >= rows[-1][1] or number > rows[0][0] + 2 * rows[0][1]):
            return None
    if not rows:
        return None
    number, width = max(rows, key=lambda row: row[1])
    few = max(len(rows), file_chars / len(lines[number])) < width or len(rows) == 1
    long = width >= _SHORTEST_ROW or (len(rows) == 1 and width > 2)
    if not (few and long) or header_cells >= width - 1 > 1:
        return None
    return next(number for number, cells in rows if cells >= width / 2)


def read_long_rows(
    source: SourceFile, text: TextIO, dialect: Dialect, preamble: Sequence[str], marker: str | None
) -> ColumnTable:
    """Loads the lines after the preamble, and gives each line as a column."""
    for _ in preamble:
        text.readline()
    spool = Spool(np.float64, source.cleanup)
    rows: list[tuple[str, int, int]] = []  # name, first value, count
    number, total = len(preamble), 0
    while start := text.readline(BLOCK_CHARS):
        number += 1
        if is_comment(start) or not start.strip():
            while not start.endswith("\n") and (start := text.readline(BLOCK_CHARS)):
                continue
            continue
        label, count = "", 0
        for cells in cells_in_blocks(start, text, dialect):
            if count == 0 and cells and kind_of(cells[0], marker) is Kind.WORDS:
                label = cells.pop(0)
            spool.append(_numbers(cells, marker, source.options.decimal, number))
            count += len(cells)
        rows.append((label, total, count))
        total += count
        check_channel_count(len(rows))
    values = spool.finish()
    rows = [row for row in rows if row[2]]
    stores = [SlicedStore(values, first, count) for _, first, count in rows]
    unit, rate = find_unit(preamble), find_rate(preamble, source.options.decimal)
    marks = find_lost_marks(preamble)
    columns = [
        Column(label, partial(_head, store), table=count, shared_unit=unit, lost_marks=marks)
        for (label, _, count), store in zip(rows, stores, strict=True)
    ]
    return ColumnTable(
        "text", columns, lambda wanted: [stores[at] for at in wanted], lambda _: rate
    )


def _head(store: ColumnStore) -> Values:
    return store.read(0, min(HEAD_ROWS, len(store)), Scratch())


def cells_in_blocks(piece: str, text: TextIO, dialect: Dialect) -> Iterator[list[str]]:
    """The cells of the line that starts with `piece`, a block at a time."""
    piece = piece.lstrip("[")
    while not piece.endswith("\n") and (more := text.readline(BLOCK_CHARS)):
        cut = _last_delimiter(piece, dialect)
        if cut >= 0:
            yield dialect.split(piece[:cut])
        piece = piece[cut + 1 :] + more
        if len(piece) > MAX_LINE_CHARS:
            raise InputError(f"a cell is past the limit of {MAX_LINE_CHARS} characters: remove it")
    yield dialect.split(piece.rstrip(f"\n\0 ]{dialect.delimiter}"))


def _last_delimiter(piece: str, dialect: Dialect) -> int:
    if dialect.delimiter == SPACES:
        return max(piece.rfind(" "), piece.rfind("\t"))
    cut = piece.rfind(dialect.delimiter)
    in_quotes = piece.count('"', 0, max(cut, 0)) % 2
    return piece.rfind(dialect.delimiter, 0, cut) if in_quotes else cut


def _numbers(cells: Sequence[str], marker: str | None, decimal: str | None, line: int) -> Values:
    try:
        if decimal == "," or "_" in "".join(cells):  # Python reads 1_0 as ten
            raise ValueError
        values = np.array(cells, np.float64)
    except ValueError:
        style = find_style(cells, None, decimal)
        parsed = [style.parse(cell, marker) for cell in cells]
        if None in parsed or style.unit:
            odd = cells[parsed.index(None)] if None in parsed else style.unit
            raise bad_cell(line, odd) from None
        values = np.array(parsed, np.float64)
    return values
