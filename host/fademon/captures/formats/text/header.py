"""Reads the names, units and sample rate from the lines above and beside the samples."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from fademon.captures.columns.header_keys import (
    declared_lost_marks,
    names_interval,
    names_rate,
    names_time_unit,
    names_unit,
    stated_rate_hz,
)
from fademon.captures.formats.text.cells import (
    VALUE_KINDS,
    NumberStyle,
    is_comment,
    kind_of,
    split_number,
    to_float,
    uncommented,
)
from fademon.captures.formats.text.datetimes import has_date
from fademon.captures.formats.text.dialect import SPACES, Dialect
from fademon.captures.formats.text.layout import Layout
from fademon.captures.recording import Found
from fademon.captures.units import fold, is_unit, seconds_in, signal_unit, split_label

_IN_ROWS, _IN_STAMPS = "the rows of samples", "the dates and times"
_SETTING_ROWS = 60  # rows of samples that may have settings beside them
_MAX_LINE_CHARS = 2000
_DIGITS = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)"
_KEY = re.compile(
    r"(?:^|(?<=[,;\t|{])|(?<= )(?=\w+=))"
    r"[\s\"]*([^\W\d][^,;\t|:=\"\d]{0,40})[\s\"]*[,;\t|:=]*[\s\"]*"
)
_BRACKETED = re.compile(r"[(\[{](.*)[)\]}]")


class Heading(NamedTuple):
    """A column's name, which may be empty, and its unit."""

    name: str
    unit: Found[str] | None


def find_headings(layout: Layout, names: Sequence[str] | None = None) -> dict[int, Heading]:
    """The name and the unit of each column, by its place. `names` stand in for a row of them."""
    places = [field.place for field in layout.fields]
    units: Sequence[str] = ()
    if names is None:
        names, units = _names_and_units(layout)
    by_column = _units_by_column(layout, names)
    headings = {}
    for place in range(layout.width):
        unit = _BRACKETED.sub(r"\1", _cell(units, place)).strip() if place in places else ""
        found = Found(unit, "the row of units") if unit not in ("", "-") else None
        # A meter's own word beside each reading outranks a heading, and a date has no other unit.
        own = by_column.get(place)
        in_rows = own and own.origin in (_IN_ROWS, _IN_STAMPS)
        name = _cell(names, place) if names else _label_before(layout, place)
        headings[place] = Heading(name, own if in_rows else found or own)
    return headings


def _cell(cells: Sequence[str], place: int) -> str:
    return cells[place] if place < len(cells) else ""


def _label_before(layout: Layout, place: int) -> str:
    """The words that every row has before a value, as in `light 185 temp 23.1`."""
    worded = {field.place for field in layout.word_fields}
    words: list[str] = []
    while place not in (*worded, *layout.vacant) and (at := place - 1 - len(words)) in worded:
        word, *others = {_cell(row, at) for row in layout.rows}
        if others or is_unit(word) or not word[:1].isalpha():
            break
        words.insert(0, word)
    return " ".join(words)


def _names_and_units(layout: Layout) -> tuple[Sequence[str], Sequence[str]]:
    """The row of names and the row of units below it. Campbell's loggers add a third."""
    above = layout.preamble[: len(layout.preamble) - layout.lines_below_names]
    lines = [line for line in above if re.search(r"[\w#]", uncommented(line))]
    rows: list[list[str]] = []
    for line in lines[-3:]:
        cells = _header_cells(line, layout)
        rows = [] if cells is None else [*rows, cells]
    for names, below in pairwise(rows):
        units = [below[field.place] for field in layout.fields]
        parts_of_time = len({seconds_in(unit) for unit in units} - {None}) > 2  # hour, minute, ...
        mostly_units = sum(map(_is_unit, units)) > len(units) / 2 and not parts_of_time
        if units[0] == "TS" or (mostly_units and below is rows[-1]):
            return names, below
    return (rows[-1] if rows else ()), ()


def _is_unit(cell: str) -> bool:
    known = is_unit(cell) or _BRACKETED.fullmatch(cell)
    return bool(known) or fold(cell) in ("", "-", "sequence", "k", "hz", "m", "a.u.")


def _header_cells(line: str, layout: Layout) -> list[str] | None:
    """The line's cells, if it could name the columns."""
    last = layout.fields[-1].place
    for cells in _splittings(uncommented(line), layout):
        dated = [field.place for field in layout.fields if field.date_place is not None]
        if dated and layout.dialect.delimiter == SPACES and len(cells) == layout.width - 1:
            cells.insert(dated[0], cells[dated[0] - 1])  # one name over the date and the time
        loose = layout.dialect.delimiter == SPACES or is_comment(line)
        keyed = all(field.place for field in layout.word_fields)
        if keyed and any(names_time_unit(key) or names_unit(key) for key in cells[:1]):
            return None
        if len(cells) <= last or (loose and any(cells[layout.width :])):
            continue
        if _are_names([cells[field.place] for field in layout.fields], line, layout):
            return cells
    return None


def _splittings(line: str, layout: Layout) -> Iterator[list[str]]:
    if layout.dialect.delimiter != SPACES:
        yield layout.dialect.split(line)
    if layout.width == 1:
        return
    for delimiter in "\t,;":
        if len(cells := Dialect(delimiter).split(line)) == layout.width:
            yield cells
    if layout.dialect.delimiter == SPACES or len(line.split()) == layout.width:
        yield re.split(r"\s{2,}", line.strip())
        yield [
            cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])*', line)
        ]


def _are_names(cells: Sequence[str], line: str, layout: Layout) -> bool:
    """False for a setting, such as `Gain,2.5`, and for a remark."""
    numbers = [cell for cell in cells if kind_of(cell, None) in VALUE_KINDS]
    if any(not re.fullmatch(r"\d{1,2}", cell) for cell in numbers):
        return bool(re.match(r"(?i)(?:time|t|x-axis)\b", cells[0])) and not has_date(cells[-1])
    states_rate = names_rate(cells[0]) and cells[-1][:1].isdigit()
    if not any(cells) or states_rate:
        return False
    if len(cells) == 1 and re.search(r"[:=]|[,;]\s*[-+.\d]", cells[0]):
        return False
    if is_comment(line) and len(cells) > 1:
        labelled = any(split_label(cell)[1] or re.match(r"(?i)t\b|time", cell) for cell in cells)
        return labelled or (layout.dialect.delimiter != SPACES and " " not in "".join(cells))
    return not is_comment(line) or " " not in cells[0] or split_label(cells[0])[1] is not None


def _units_by_column(layout: Layout, names: Sequence[str]) -> dict[int, Found[str]]:
    """From a channel's own part of the preamble, a row such as `Y_Unit_Label`, or the samples."""
    units: dict[int, Found[str]] = {}
    section = None
    for line in layout.preamble:  # `;Channel A:Details`, and `;Units:W` some lines below
        title = re.split(r"[:\]]", line[:_MAX_LINE_CHARS].lstrip(";#![ "))[0].strip()
        section = names.index(title) if title and title in names else section
        if section is not None and (stated := find_unit([line])):
            units.setdefault(section, stated)
    for line in layout.preamble:
        key, *cells = layout.dialect.split(line[:_MAX_LINE_CHARS]) or [""]
        if names_unit(key) and sum(map(bool, cells)) > 1 and [key, *cells] != names:
            for place, cell in enumerate(cells, 1):
                if unit := cell.rpartition(":")[2].strip():
                    units[place] = Found(unit, f"{key!r} in the header")
    for field in layout.fields:
        if field.style is None:
            units[field.place] = Found("s", _IN_STAMPS)
        elif isinstance(field.style, NumberStyle) and field.style.unit:
            units[field.place] = Found(field.style.unit, _IN_ROWS)
    return units


def setting_lines(layout: Layout) -> list[str]:
    """The preamble, and whatever stands in the columns beside the first samples."""
    beside = [
        "\t".join(row[place] for place in layout.vacant if place < len(row)).strip()
        for row in layout.rows[:_SETTING_ROWS]
    ]
    above = []
    rows = [layout.dialect.split(line[:_MAX_LINE_CHARS]) for line in layout.preamble[-3:]]
    for keys, values in pairwise(rows):  # a key with its value below it
        pairs = zip(keys, values, strict=False)
        above += [
            f"{key}\t{value}"
            for key, value in pairs
            if split_number(value) and not split_number(key)
        ]
    return [*layout.preamble, *beside, *above]


def _settings(lines: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each key in these lines, with the rest of its line."""
    for line in lines:
        line = uncommented(line[:_MAX_LINE_CHARS])
        for match in _KEY.finditer(line):
            yield match[1].strip(), line[match.end() :]


def find_rate(lines: Sequence[str], decimal: str | None) -> Found[float] | None:
    """The sample rate in Hz that these header lines state; None if they state none.

    An interval wins over a rate, which a scope may give for more samples than it exported.
    """
    found = {}
    comma = r"(?:\.\d{3})*,\d+" if decimal == "," else r"(?:,\d{3})+(?!\d)(?:\.\d+)?|,\d+(?=[eE ])"
    value = re.compile(
        rf"(?a:(\d+(?:{comma})|{_DIGITS})((?: \d{{3}}\b)*)([eE][-+]?\d+)?)"
        r"(?: *(?!\w+=)([^\W\d][\w/ ]*)|[\s,;\"]*(?!\w+=)([^\W\d][\w/]*))?"
    )
    for key, rest in _settings(lines):
        if not names_rate(key) or not (match := value.match(rest)):
            continue
        digits, groups, exponent, unit, next_cell = (part or "" for part in match.groups())
        if digits.count(",") > 1:
            digits = digits.replace(",", "")
        number = to_float(digits + groups + exponent, decimal or ".") or 0.0
        candidates = [unit.strip(), unit.split()[0]] if unit else [next_cell, ""]
        if rate_hz := next(
            filter(None, (stated_rate_hz(key, number, u) for u in candidates)), None
        ):
            found[key] = Found(rate_hz, f"{key!r} in the header")
    return found[max(found, key=names_interval)] if found else None


def find_unit(lines: Sequence[str], of_time: bool = False) -> Found[str] | None:
    """The unit that a setting gives for all signals, or for the time column."""
    names, known = (names_time_unit, seconds_in) if of_time else (names_unit, signal_unit)
    for key, rest in _settings(lines):
        unit = re.split(r"[,;\t|\"]| \w+=", rest)[0].rpartition(":")[2].strip()
        if names(key) and unit and (known(unit) or not of_time):
            return Found(unit, f"{key!r} in the header")
    return None


def find_lost_marks(lines: Sequence[str]) -> list[Found[float]]:
    """The numbers that these header lines declare to stand for no reading."""
    marks = (mark for line in lines for mark in declared_lost_marks(line[:_MAX_LINE_CHARS]))
    return [Found(mark, "the header") for mark in marks]
