"""Finds the table in the first lines of a file: where it starts, and what each column holds."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from fademon.captures.columns.axes import HEAD_ROWS
from fademon.captures.columns.header_keys import names_rate
from fademon.captures.formats.text.cells import (
    VALUE_KINDS,
    Kind,
    NumberStyle,
    WordStyle,
    find_style,
    is_comment,
    kind_of,
    shown_decimal,
)
from fademon.captures.formats.text.datetimes import has_clock, has_date
from fademon.captures.formats.text.dialect import Dialect
from fademon.captures.units import split_label
from fademon_protocol.errors import InputError

_JUDGED_ROWS = 200
_HEAD_CELLS = 40_000
_LONGEST_NUMERIC_PREAMBLE = 40  # rows
_MOST_LINES_BELOW_NAMES = 3
_PLAIN_TIME_NAME = re.compile(r"(?i)(?:date ?)?time(?:stamp)?|t")


@dataclass(frozen=True)
class Field:
    """A column of values or of words."""

    place: int
    style: NumberStyle | WordStyle | None  # None: dates or times of day
    date_place: int | None = None  # the column that dates these times of day


@dataclass
class Layout:
    """Where a text file's table starts, and what each of its columns holds."""

    dialect: Dialect
    marker: str | None  # the user's word for a missing value
    first_line: int  # counted from 0
    width: int
    fields: list[Field]  # of values
    word_fields: list[Field]
    vacant: list[int]  # columns that the rows of samples leave empty
    preamble: Sequence[str]
    rows: list[list[str]]  # the first rows of samples
    decimal: str | None
    lines_below_names: int = 0  # those at the end of the preamble, such as `start,1.5`
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Row:
    cells: list[str]
    kinds: list[Kind]

    def kind(self, place: int) -> Kind:
        return self.kinds[place] if place < len(self.kinds) else Kind.EMPTY

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""

    @property
    def has_value(self) -> bool:
        return any(kind in VALUE_KINDS for kind in self.kinds)


def find_layout(
    lines: Sequence[str], dialect: Dialect, marker: str | None, decimal: str | None
) -> Layout:
    """The layout of the table in a file's first lines. Raises InputError if they hold none."""

    def parse(line: str) -> _Row:
        cells = [] if is_comment(line) else dialect.split(line)
        return _Row(cells, [kind_of(cell, marker) for cell in cells])

    last_rows = _last_rows(lines, parse)
    places, vacant = _value_places(last_rows)
    first_line = _first_line(lines, parse, places, vacant)
    rows: list[_Row] = []
    for line in lines[
        first_line : first_line + max(min(HEAD_ROWS, _HEAD_CELLS // len(places)), 50)
    ]:
        if _is_samples(row := parse(line), places):
            rows.append(row)
    usual_width = Counter(len(row.cells) for row in last_rows).most_common(1)[0][0]
    places = sorted({*places, *_early_places(rows, vacant, usual_width)})
    vacant = [place for place in vacant if place not in places]
    width = max(usual_width, places[-1] + 1)
    judged = [*rows[:_JUDGED_ROWS], *(row for row in last_rows if _is_samples(row, places))]
    file_decimal = decimal or shown_decimal([row.cell(at) for row in judged for at in places])
    if file_decimal is None and dialect.delimiter == ",":
        file_decimal = "."
    fields = _fields(judged, places, file_decimal, decimal)
    words = [
        Field(place, WordStyle())
        for place in range(width)
        if place not in places
        and sum(row.kind(place) is Kind.WORDS for row in judged) > len(judged) / 2
    ]
    cells = [row.cells for row in rows]
    preamble = lines[:first_line]
    layout = Layout(
        dialect, marker, first_line, width, fields, words, vacant, preamble, cells, file_decimal
    )
    layout.warnings += _unread_columns(judged, places, width)
    if any(_is_samples(row := parse(line), places) and _is_bare(row) for line in preamble[-50:]):
        layout.warnings.append(f"took the numbers above line {first_line + 1} for a header")
    nearest = [parse(line) for line in preamble[-_MOST_LINES_BELOW_NAMES - 1 :]]
    below = _rows_below_names(nearest, places)
    layout.lines_below_names = len(below)
    layout.warnings += [
        f"skipped line {number}, which has {row.cell(places[0])[:40]!r} in place of a number"
        for number, row in enumerate(below, first_line + 1 - len(below))
        if not names_rate(row.cell(places[0]))
    ]
    return layout


def _rows_below_names(preamble: Sequence[_Row], places: Sequence[int]) -> Sequence[_Row]:
    """Rows such as `start,1.5` between the samples and what are plainly the columns' names."""
    for count, row in enumerate(reversed(preamble)):
        kinds = [row.kind(place) for place in places]
        if not row.has_value:
            names = [row.cell(place) for place in places]
            plain = _PLAIN_TIME_NAME.fullmatch(names[0]) or any(split_label(n)[1] for n in names)
            return preamble[-count:] if count and plain and all(names) else []
        if kinds[0] is not Kind.WORDS or set(kinds[1:]) != {Kind.NUMBER}:
            break
    return []


def _last_rows(lines: Sequence[str], parse: Callable[[str], _Row]) -> list[_Row]:
    """Rows with values from the end of the lines, as far as possible from any preamble."""
    rows: list[_Row] = []
    cells = 0
    for line in reversed(lines):
        row = parse(line)
        if row.has_value:
            rows.append(row)
            cells += len(row.cells)
        elif Kind.WORDS in row.kinds and rows and len(rows) >= (3 if _is_bare(rows[-1]) else 10):
            break  # the header, or a note among the samples
        if len(rows) >= _JUDGED_ROWS or cells > _HEAD_CELLS:
            break
    if len(rows) < 3 and not any(map(_is_bare, rows)):
        raise InputError("it holds no table of numbers: export the samples as CSV")
    return rows[::-1]


def _is_bare(row: _Row) -> bool:
    return Kind.WORDS not in row.kinds


def _value_places(rows: Sequence[_Row]) -> tuple[list[int], list[int]]:
    """The columns of values, and the columns that are empty apart from settings."""
    bare = [row for row in rows if _is_bare(row)]
    if len(bare) >= len(rows) / 10:  # the others hold settings, notes or a footer
        rows = bare
    places, vacant = [], []
    for place in range(max(len(row.cells) for row in rows)):
        counts = Counter(row.kind(place) for row in rows)
        values = counts[Kind.NUMBER] + counts[Kind.MOMENT]
        in_width = sum(place < len(row.cells) for row in rows) >= len(rows) / 2
        if in_width and (values or counts[Kind.MISSING]) and values >= counts[Kind.WORDS]:
            places.append(place)
        elif in_width and not counts[Kind.WORDS]:
            vacant.append(place)
    if not places:
        raise InputError("none of its columns holds numbers throughout: export it as CSV")
    return places, vacant


def _early_places(rows: Sequence[_Row], vacant: Sequence[int], width: int) -> list[int]:
    """Columns that hold values at first and then stop. A value beside a word is a setting."""
    places = []
    for place in range(width):
        counts = Counter(row.kind(place) for row in rows[:_JUDGED_ROWS])
        labelled = place > 0 and any(row.kind(place - 1) is Kind.WORDS for row in rows[:10])
        most_words = 0 if place in vacant else counts[Kind.NUMBER]
        if counts[Kind.NUMBER] and counts[Kind.WORDS] <= most_words and not labelled:
            places.append(place)
    return places


def _is_samples(row: _Row, places: Sequence[int]) -> bool:
    """A word in a later column is a bad cell, and left for the reader to report."""
    kinds = [row.kind(place) for place in places]
    filled = any(kind is not Kind.EMPTY and kind is not Kind.WORDS for kind in kinds)
    return filled and kinds[0] is not Kind.WORDS


def _first_line(
    lines: Sequence[str], parse: Callable[[str], _Row], places: Sequence[int], vacant: Sequence[int]
) -> int:
    """The start of the first run of sample rows that is not a few settings above a header."""
    run: list[tuple[int, _Row]] = []
    titled = False  # words stand above the run
    last = _Row([], [])
    for number, line in enumerate(lines):
        row = parse(line)
        whole = len(row.cells) > places[-1] or bool(run)
        above = _is_header(row, places, titled) or _is_setting(row, last, places, vacant)
        last = row if row.cells else last
        if whole and _is_samples(row, places) and (run or not above):
            run.append((number, row))
            if len(run) > _LONGEST_NUMERIC_PREAMBLE:
                break
        elif run and Kind.WORDS in row.kinds:
            labelled = all(Kind.WORDS in row.kinds for _, row in run) and (0 in vacant)
            continued = line.count('"') % 2  # the rest of a quoted remark
            header = not (row.has_value or continued) and len(row.cells) > places[-1]
            if labelled or (header and len(run) < 3 and (len(places) > 1 or not titled)):
                run = []
        titled = titled or (not run and Kind.WORDS in row.kinds)
    if not run:
        raise InputError("it holds no table of numbers: export the samples as CSV")
    first = run[0][0]
    if first == 0 and _numbers_its_columns([row for _, row in run]):
        return run[1][0]
    return first - 1 if first and _is_spoilt(parse(lines[first - 1]), places) else first


def _is_setting(row: _Row, above: _Row, places: Sequence[int], vacant: Sequence[int]) -> bool:
    """A value under the name of a rate, or after a key where samples leave the first cell empty."""
    keyed = places[0] == 1 and 0 in vacant and row.kind(0) is above.kind(0) is Kind.WORDS
    return keyed or (len(places) == 1 and not above.has_value and names_rate(above.cell(0)))


def _numbers_its_columns(rows: Sequence[_Row]) -> bool:
    """pandas heads nameless columns `0,1`. As samples, that 0 would be a repeat or an outlier."""
    if len(rows) < 10 or rows[0].cells != [str(place) for place in range(len(rows[0].cells))]:
        return False
    if not all(re.fullmatch(r"-?\d+\.\d+(?:e[-+]\d+)?", row.cell(0)) for row in rows[1:]):
        return False
    sizes = [abs(float(row.cell(0))) for row in rows[1:]]
    return sizes[0] == 0 or (sizes != sorted(sizes) and min(sizes) > max(sizes) / 20)


def _is_spoilt(row: _Row, places: Sequence[int]) -> bool:
    """A row of samples with a bad first cell, such as `about 0.5`. It is no header."""
    cell = row.cell(places[0])
    if len(places) == 1 or any(row.kind(place) is not Kind.NUMBER for place in places[1:]):
        return bool(re.fullmatch(r"[^\w#%!]*\d[\d\W]*", cell)) and len(row.cells) > places[-1]
    return row.kind(places[0]) is Kind.WORDS and bool(re.search(r"(?:^|\W)\d", cell))


def _is_header(row: _Row, places: Sequence[int], titled: bool) -> bool:
    """Such as the `,0,1` of pandas, which leaves its index unnamed, or dashes for no units."""
    worded = any(row.kind(place) is Kind.WORDS for place in places)
    counted = [row.cell(place) for place in places[1:]] == [str(n) for n in range(len(places) - 1)]
    dashes = titled and {row.cell(place) for place in places} - {""} == {"-"}
    return dashes or (row.kind(places[0]) is Kind.EMPTY and (counted or worded))


def _fields(
    rows: Sequence[_Row],
    places: Sequence[int],
    file_decimal: str | None,
    stated: str | None,
) -> list[Field]:
    fields: list[Field] = []
    date_place = None
    for place in places:
        cells = [row.cell(place) for row in rows]
        moments = [row.cell(place) for row in rows if row.kind(place) is Kind.MOMENT]
        if len(moments) > len(rows) / 2:
            fields.append(Field(place, None))
            if not has_clock(moments[0]):
                date_place = place
            continue
        fields.append(Field(place, find_style(cells, file_decimal, stated)))
    return [
        replace(each, date_place=date_place)
        if each.style is None and not any(has_date(row.cell(each.place)) for row in rows)
        else each
        for each in fields
    ]


def _unread_columns(rows: Sequence[_Row], places: Sequence[int], width: int) -> list[str]:
    """A column of numbers in a spelling that we do not read must not pass for mere words."""
    return [
        f"left out column {place + 1}, since {rows[-1].cell(place)[:40]!r} is not a number"
        for place in range(width)
        if place not in places
        and all(re.match(r"\W{0,2}\d", row.cell(place)) for row in rows[-10:])
    ]
