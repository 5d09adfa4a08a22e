"""Parses the rows of a table: clean blocks by `numpy.loadtxt`, the others line by line."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from typing import TextIO

import numpy as np

from fademon.captures.stores import Values
from fademon.captures.text.cells import VALUE_KINDS, Kind, is_comment, kind_of
from fademon.captures.text.datetimes import MomentReader
from fademon.captures.text.dialect import SPACES
from fademon.captures.text.layout import Field, Layout
from fademon.captures.units import fold
from fademon_protocol.errors import InputError

BLOCK_CHARS = 1 << 17
MAX_LINE_CHARS = 1 << 20
OVERRANGE = 9.9e37  # what SCPI instruments write for infinity and for "not a number"
_FEWEST_LINES_TO_HALVE = 24
_MOMENT_CHARS = 48
_SWAP_MARKS = str.maketrans(",.", ".,")


class RowParser:
    """Parses the wanted fields, the signal first. Lines that are no samples go in `warnings`."""

    def __init__(self, layout: Layout, wanted: Sequence[Field], has_clock: bool) -> None:
        self._layout = layout
        self._wanted = wanted
        self._has_clock = has_clock
        self._moments = {field.place: MomentReader() for field in wanted if field.style is None}
        self._record = self._record_type()
        self._header_keys = {self._key(line) for line in layout.preamble}
        self._settings_beside = any(layout.rows[0][at : at + 1] > [""] for at in layout.vacant)
        self._empty_rows = 0  # held back, since those at the end are not samples
        self._odd_line: tuple[int, str] | None = None  # an error, unless it starts a footer
        self._skipped: list[int] = []  # the count, then the first line's number
        self._blank_lines = self._inner_blank_lines = self._rows = 0
        self._cut = False

    def blocks(self, text: TextIO) -> Iterator[Values]:
        """Arrays with a row for each wanted field."""
        for _ in range(self._layout.first_line):
            text.readline()
        number, recent = self._layout.first_line + 1, list[str]()
        while block := text.read(BLOCK_CHARS):
            rest = text.readline(MAX_LINE_CHARS)
            if len(rest) == MAX_LINE_CHARS and rest.strip("\0"):
                raise InputError(
                    f"a line after line {number} is past the limit of {MAX_LINE_CHARS} characters: "
                    "remove it, or export the file again"
                )
            lines = (block + rest).split("\n")
            last = lines.pop().strip("\0\x1a")  # a crash leaves zeros, and DOS an end mark
            recent = [*recent, *lines[-50:]][-50:]
            self._cut = self._cut or self._is_cut(last, recent)
            if last and not self._cut:
                lines.append(last)
            for values in self._parse(lines, number):
                self._rows += values.shape[1]
                yield without_overrange(values)
            number += len(lines)

    @property
    def warnings(self) -> list[str]:
        warnings = ["it is cut short: left out its last line"] if self._cut else []
        if self._skipped:
            count, first = self._skipped
            warnings.append(f"skipped {count} of its lines, from line {first}, as not samples")
        if 0 < self._inner_blank_lines < self._rows - 1:
            warnings.append(
                f"skipped {self._inner_blank_lines} of its lines as blank: "
                "if they stand for lost samples, give --missing ''"
            )
        return warnings

    def _is_cut(self, last: str, recent: Sequence[str]) -> bool:
        """Whether a last line with no line end has lost digits that all lines before it have."""
        cells = self._layout.dialect.split(last)
        if not cells or not re.fullmatch(r"[-+.,\d]+(?:[eE][-+\d]*)?|", cells[-1]):
            return False
        endings = {_ending(self._layout.dialect.split(line)) for line in recent if line.strip()}
        count, decimals = _ending(cells)
        if not any(cells) or len(recent) < 3:
            return False
        fewer_cells = all(count < other for other, _ in endings)
        fewer_digits = len(endings) == 1 and len(recent) >= 10 and decimals < min(endings)[1]
        return (
            fewer_cells
            or fewer_digits
            or (cells[-1].endswith(("-", "+", "e", "E"))
            and (any(map(str.isdigit, cells[-1]))))
        )

    def _parse(self, lines: list[str], number: int) -> Iterator[Values]:
        values = self._parse_clean(lines)
        if values is not None:
            yield from self._resume()
            yield values
        elif len(lines) >= _FEWEST_LINES_TO_HALVE:
            half = len(lines) // 2
            yield from self._parse(lines[:half], number)
            yield from self._parse(lines[half:], number + half)
        else:
            yield from self._parse_each(lines, number)

    def _record_type(self) -> np.dtype[np.void]:
        """With a type for every column, loadtxt also checks that each row has them all."""
        types = ["U1"] * self._layout.width
        for field in (self._layout.fields[0], *self._wanted):
            types[field.place] = "f8" if field.style else f"U{_MOMENT_CHARS}"
            for place in (field.date_place, field.unit_place):
                if place is not None:
                    types[place] = f"U{_MOMENT_CHARS}"
        return np.dtype([(f"f{place}", kind) for place, kind in enumerate(types)])

    def _parse_clean(self, lines: list[str]) -> Values | None:
        """None unless every line is a plain row of samples."""
        layout, delimiter = self._layout, self._layout.dialect.delimiter
        if not lines or not lines[0].strip():
            return None
        if layout.dialect.tabs_are_commas:
            lines = "\n".join(lines).replace("\t", ",").split("\n")
        elif any(field.style and field.style.decimal == "," for field in self._wanted):
            lines = "\n".join(lines).translate(_SWAP_MARKS).split("\n")
            delimiter = delimiter.translate(_SWAP_MARKS)
        try:
            separator = None if delimiter == SPACES else delimiter
            table = np.loadtxt(lines, self._record, None, separator, quotechar='"', ndmin=1)
            if len(table) < len(lines) and (layout.width == 1 or '"' in "".join(lines)):
                return None  # a blank line, or a quote that swallowed lines
            labels = table["f0"] if self._record[0].kind == "U" else np.empty(0, "U1")
            if np.isin(labels, list("#%!/")).any() or (0 in layout.vacant and any(labels)):
                return None
            return np.stack([self._clean_column(table, field) for field in self._wanted])
        except ValueError:
            return None

    def _clean_column(self, table: Values, field: Field) -> Values:
        cells = table[f"f{field.place}"]
        if field.unit_place and (np.char.strip(table[f"f{field.unit_place}"]) != field.unit).any():
            raise ValueError
        if field.style:
            return cells
        if field.date_place is not None:
            cells = np.char.add(
                np.char.add(np.char.strip(table[f"f{field.date_place}"]), " "), cells
            )
        if any(other.style and other.style.decimal == "," for other in self._wanted):
            cells = np.char.translate(cells, _SWAP_MARKS)
        return self._moments[field.place].parse_all(cells)

    def _parse_each(self, lines: Sequence[str], first_number: int) -> Iterator[Values]:
        rows: list[list[float]] = []
        for number, line in enumerate(lines, first_number):
            row = self._parse_line(line.strip("\0\x1a\ufeff"), number)
            if row is None:
                continue
            if self._empty_rows or self._odd_line or self._blank_lines:
                yield np.array(rows).reshape(-1, len(row)).T
                yield from self._resume()
                rows = []
            rows.append(row)
        yield np.array(rows).reshape(-1, len(self._wanted)).T

    def _resume(self) -> Iterator[Values]:
        """Samples follow, so what was held back was no footer."""
        if self._odd_line:
            raise bad_cell(*self._odd_line)
        self._inner_blank_lines += self._blank_lines
        empty, self._empty_rows, self._blank_lines = self._empty_rows, 0, 0
        for done in range(0, empty, BLOCK_CHARS):
            yield np.full((len(self._wanted), min(BLOCK_CHARS, empty - done)), np.nan)

    def _parse_line(self, line: str, number: int) -> list[float] | None:
        layout = self._layout
        if is_comment(line):
            return None
        cells = layout.dialect.split(line)
        if not any(cells):
            self._note_empty(line)
            return None
        kinds = [kind_of(cell, layout.marker) for cell in cells]
        if self._is_words(kinds, number):
            self._note_words(line, cells, kinds, number)
            return None
        if any(kind is Kind.NUMBER for kind in kinds[layout.width :]):
            raise InputError(
                f"line {number} has {len(cells)} cells where the others have {layout.width}: "
                "mend or remove that line"
            )
        if layout.dialect.delimiter == SPACES and len(cells) <= layout.fields[-1].place:
            return [math.nan] * len(self._wanted)  # nothing says which cell is absent
        cells += [""] * (layout.width + 1 - len(cells))
        return [self._parse_cell(cells, field, number) for field in self._wanted]

    def _is_words(self, kinds: Sequence[Kind], number: int) -> bool:
        layout = self._layout
        own = [kinds[field.place] for field in layout.fields if field.place < len(kinds)]
        if Kind.WORDS not in kinds:
            return False
        beside = self._settings_beside and number <= layout.first_line + 100
        labelled = kinds[0] is Kind.WORDS and 0 in layout.vacant and not beside
        return labelled or not set(own) - {Kind.EMPTY} or own[0] is Kind.WORDS

    def _note_empty(self, line: str) -> None:
        if self._has_clock:
            return
        if line.strip(" ") or self._layout.marker == "":
            self._empty_rows += 1
        elif self._layout.width == 1:
            self._blank_lines += 1

    def _note_words(self, line: str, cells: list[str], kinds: list[Kind], number: int) -> None:
        """A repeated header or a remark is skipped. Other words may stand for a sample."""
        self._skipped = [self._skipped[0] + 1, self._skipped[1]] if self._skipped else [1, number]
        remark = self._layout.width > 1 and not set(kinds) & set(VALUE_KINDS)
        if self._key(line) in self._header_keys:
            self._empty_rows = 0  # they set the header apart
        elif not (remark and self._has_clock):
            self._odd_line = self._odd_line or (number, cells[kinds.index(Kind.WORDS)])

    def _key(self, line: str) -> str:
        return fold(next(filter(None, self._layout.dialect.split(line[:200])), ""))

    def _parse_cell(self, cells: Sequence[str], field: Field, number: int) -> float:
        cell, marker = cells[field.place], self._layout.marker
        if field.style:
            value = field.style.parse(cell, marker)
        elif kind_of(cell, marker) in (Kind.EMPTY, Kind.MISSING):
            value = math.nan
        else:
            date = "" if field.date_place is None else cells[field.date_place]
            value = self._moments[field.place].parse(f"{date} {cell}".strip())
        if value is None:
            raise bad_cell(number, cell)
        if field.unit_place and math.isfinite(value) and cells[field.unit_place] != field.unit:
            raise InputError(
                f"the unit changes from {field.unit!r} to {cells[field.unit_place][:20]!r} "
                f"on line {number}: export it in one unit"
            )
        return value


def _ending(cells: Sequence[str]) -> tuple[int, int]:
    """How many cells a row has, and how many characters follow its last decimal mark."""
    fraction = re.search(r"[.,][^.,]*$", cells[-1]) if cells else None
    return len(cells), len(fraction[0]) if fraction else 0


def bad_cell(number: int, cell: str) -> InputError:
    return InputError(
        f"line {number} has {cell[:40]!r} where the others have a number: mend it, "
        "or if it marks a lost sample, give it with --missing"
    )


def without_overrange(values: Values) -> Values:
    values[values >= OVERRANGE] = np.inf
    values[values <= -OVERRANGE] = -np.inf
    return values
