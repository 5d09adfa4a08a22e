"""Reads a text file: finds its table from the first lines, then parses it once."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import TextIO

import numpy as np

from fademon.captures.channels import check_channel_count
from fademon.captures.columns.axes import Column
from fademon.captures.columns.header_keys import names_unit
from fademon.captures.columns.table import ColumnTable, read_table
from fademon.captures.formats.redpitaya.log import TransferLog, read_log
from fademon.captures.formats.text.cells import WordStyle
from fademon.captures.formats.text.datetimes import MomentReader
from fademon.captures.formats.text.decoding import find_encoding, not_text, open_text
from fademon.captures.formats.text.dialect import Dialect, find_dialect
from fademon.captures.formats.text.header import (
    find_headings,
    find_lost_marks,
    find_rate,
    find_unit,
    setting_lines,
)
from fademon.captures.formats.text.layout import Field, Layout, find_layout
from fademon.captures.formats.text.log_pattern import LogPattern, find_log_pattern
from fademon.captures.formats.text.log_rows import LogRewriter
from fademon.captures.formats.text.long_rows import first_long_row, read_long_rows
from fademon.captures.formats.text.octave import is_octave, read_octave
from fademon.captures.formats.text.quoted_breaks import whole_rows
from fademon.captures.formats.text.rows import MAX_LINE_CHARS, RowParser
from fademon.captures.recording import Found, Recording, SourceFile
from fademon.captures.stores import ColumnStore, Spool, TemporaryFile, Values
from fademon.captures.units import fold
from fademon_protocol.errors import InputError

HEAD_CHARS = 1 << 20
_LINES_PER_WRITE = 100


def read_text(source: SourceFile) -> Recording:
    """The chosen channel of a text file, whatever its encoding, delimiter and header."""
    options = source.options
    encoding = find_encoding(source)
    lines, head = _first_lines(source, encoding)
    if is_octave(lines):
        return read_octave(source, encoding)
    if '"' in head and "".join(_rejoined(io.StringIO(head))) != head:
        source, encoding = _rewritten(source, encoding, _rejoined), "utf-8"
        lines, head = _first_lines(source, encoding)
    marker = fold(options.missing) if isinstance(options.missing, str) else None
    log = read_log(source.path)
    if not log and (pattern := find_log_pattern(lines, marker, options.decimal)):
        return read_table(_log_table(source, encoding, pattern, marker), options)
    dialect = find_dialect(lines, marker, options.decimal, from_board=log is not None)
    if dialect is None:
        raise _no_table(head)
    file_chars = source.size if len(head) == HEAD_CHARS else 0
    first = first_long_row(lines, dialect, file_chars)
    if first is not None:
        with open_text(source, encoding) as text:
            table = read_long_rows(source, text, dialect, lines[:first], marker)
    else:
        layout = find_layout(lines, dialect, marker, options.decimal)
        table = _table(source, encoding, layout, log)
    return read_table(table, options)


def _first_lines(source: SourceFile, encoding: str) -> tuple[list[str], str]:
    with open_text(source, encoding) as text:
        head = text.read(HEAD_CHARS)
    lines = head.rstrip("\0\x1a").replace("\0", " ").split("\n")
    if len(head) == HEAD_CHARS and len(lines[-1]) < HEAD_CHARS / 16:
        lines.pop()  # it is partial, and not the start of one long row
    return lines, head


def _rejoined(text: TextIO) -> Iterable[str]:
    lines = whole_rows(iter(partial(text.readline, MAX_LINE_CHARS), ""))
    return iter(lambda: "".join(islice(lines, _LINES_PER_WRITE)), "")


def _rewritten(
    source: SourceFile, encoding: str, rewrite: Callable[[TextIO], Iterable[str]]
) -> SourceFile:
    """A temporary copy in UTF-8 of what `rewrite` makes of the text."""
    copy = TemporaryFile(source.cleanup)
    with open_text(source, encoding) as text:
        for piece in rewrite(text):
            copy.write(piece.encode())
    return source._replace(file=copy.file, size=copy.file.tell())


def _log_table(
    source: SourceFile, encoding: str, pattern: LogPattern, marker: str | None
) -> ColumnTable:
    """Writes the log out as a table, line for line, and reads that."""
    rewriter = LogRewriter(pattern)
    source = _rewritten(source, encoding, rewriter.blocks)
    lines, _ = _first_lines(source, "utf-8")
    layout = find_layout(lines, Dialect("\t"), marker, source.options.decimal)
    layout.warnings += rewriter.warnings
    return _table(source, "utf-8", layout, None, pattern.names)


def _no_table(head: str) -> InputError:
    if head.count("\ufffd") or "\0" in head:
        return not_text()
    if not head.strip():
        return InputError("it is blank: check that the recording was saved")
    return InputError(
        "it has no row of numbers in its first megabyte: export the samples as CSV, "
        "or if they are bare binary samples, give --raw-type"
    )


def _table(
    source: SourceFile,
    encoding: str,
    layout: Layout,
    log: TransferLog | None,
    names: Sequence[str] | None = None,
) -> ColumnTable:
    check_channel_count(layout.width)
    headings = find_headings(layout, names)
    named = any(headings[field.place].name for field in layout.fields)
    _refuse_split_decimals(layout, named, source)
    settings = setting_lines(layout)
    # The heading of a column of units is no setting.
    has_unit_column = any(names_unit(heading.name) for heading in headings.values())
    unit = None if has_unit_column else find_unit(settings)
    shared = Column(
        "",
        lambda: np.empty(0),
        shared_unit=unit or (_board_unit(layout) if log else None),
        shared_time_unit=find_unit(settings, of_time=True),
        lost_marks=find_lost_marks(settings),
    )
    fields = sorted([*layout.fields, *layout.word_fields], key=lambda field: field.place)
    columns = [
        replace(
            shared,
            name=headings[field.place].name,
            first_values=partial(_head, layout, field),
            stated_unit=headings[field.place].unit,
            words=field.style.words if isinstance(field.style, WordStyle) else None,
        )
        for field in fields
    ]
    warnings = [*layout.warnings, *_doubtful_times(layout), *(log.warnings if log else [])]

    def load(wanted: Sequence[int]) -> list[ColumnStore]:
        parser = RowParser(layout, [fields[at] for at in wanted])
        spools = [Spool(np.float64, source.cleanup) for _ in wanted]
        with open_text(source, encoding) as text:
            for block in parser.blocks(text):
                for spool, values in zip(spools, block, strict=True):
                    spool.append(values)
        warnings.extend(parser.warnings)
        return [spool.finish() for spool in spools]

    rate = find_rate(settings, layout.decimal) or (log.rate_hz if log else None)
    return ColumnTable("text", columns, load, lambda _: rate, warnings)


def _head(layout: Layout, field: Field) -> Values:
    cells = [row[field.place] if field.place < len(row) else "" for row in layout.rows]
    parse = (
        partial(field.style.parse, marker=layout.marker) if field.style else MomentReader().parse
    )
    return np.array([parse(cell) for cell in cells], np.float64)


def _doubtful_times(layout: Layout) -> list[str]:
    places = [
        field.place for field in layout.fields if field.style is None and field.date_place is None
    ]
    first = [cell for place in places for cell in layout.rows[0][place : place + 1]]
    return [
        f"took {cell} as minutes and seconds: give --rate if it is hours and minutes"
        for cell in first
        if re.fullmatch(r"(?:[01]?\d|2[0-3]):\d\d", cell)
    ]


def _board_unit(layout: Layout) -> Found[str]:
    place = layout.fields[-1].place
    whole = not any(re.search("[.e]", "".join(row[place : place + 1])) for row in layout.rows)
    return Found("counts" if whole else "V", "the sample type")


def _refuse_split_decimals(layout: Layout, named: bool, source: SourceFile) -> None:
    """`0,001,1,25` is what a comma for both purposes leaves. It would read as four columns."""
    if layout.dialect.delimiter != "," or named or source.options.decimal == ".":
        return
    rows = [row for row in layout.rows if len(row) > 2]
    fractions = sum(any(re.match(r"0\d", cell) for cell in row[1:]) for row in rows)
    padded = any(re.match(r"0\d", row[0]) for row in rows)
    dated = all(re.search(r"(?:^|,)20\d\d,\d\d?,\d\d?,\d\d?,", ",".join(row)) for row in rows)
    if fractions and not (padded or dated) and not any("." in cell for row in rows for cell in row):
        raise InputError(
            "commas seem to mark both its decimals and its columns: export it with semicolons, "
            "or give --decimal . if the cells are whole numbers"
        )
