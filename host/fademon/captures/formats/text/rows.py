"""Parses the rows of a table: clean blocks at once, and the others line by line."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from typing import TextIO

import numpy as np

from fademon.captures.formats.text.cells import (
    VALUE_KINDS,
    Kind,
    NumberStyle,
    is_comment,
    kind_of,
    split_number,
)
from fademon.captures.formats.text.clean_rows import CleanRows
from fademon.captures.formats.text.datetimes import MomentReader
from fademon.captures.formats.text.dialect import SPACES, Dialect
from fademon.captures.formats.text.layout import Field, Layout
from fademon.captures.stores import Values
from fademon.captures.units import fold
from fademon_protocol.errors import InputError

BLOCK_CHARS = 1 << 17
MAX_LINE_CHARS = 1 << 20
_FEWEST_LINES_TO_HALVE = 24
_RECENT_CHARS = 4096


class RowParser:
    """Parses the wanted fields, the signal first. Lines that are no samples go in `warnings`."""

    def __init__(self, layout: Layout, wanted: Sequence[Field]) -> None:
        self._layout = layout
        self._wanted = wanted
        self._has_clock = any(field in layout.fields for field in wanted[1:])
        self._moments = {field.place: MomentReader() for field in wanted if field.style is None}
        self._clean = CleanRows(layout, wanted, self._moments)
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
        number, recent = self._layout.first_line + 1, ""
        while block := text.read(BLOCK_CHARS):
            block += rest_of_line(text, number)
            recent = recent[-_RECENT_CHARS:] + block
            for values in self._parse_block(block, number, recent):
                self._rows += values.shape[1]
                yield values
            number += block.count("\n")

    @property
    def warnings(self) -> list[str]:
        """What the lines parsed so far left out: a cut last line, words, and blank lines."""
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

    def _parse_block(self, block: str, number: int, recent: str) -> Iterator[Values]:
        if block.endswith("\n") and (values := self._clean.parse_decimals(block)) is not None:
            yield from self._resume()
            yield values
            return
        *lines, last = block.split("\n")
        if last := last.strip("\0\x1a"):  # a crash leaves zeros, and DOS an end mark
            self._cut = _is_cut(last, recent.split("\n")[1:-1][-50:], self._layout.dialect)
            lines += [] if self._cut else [last]
        yield from self._parse(lines, number)

    def _parse(self, lines: list[str], number: int) -> Iterator[Values]:
        values = self._clean.parse_lines(lines)
        if values is not None:
            yield from self._resume()
            yield values
        elif len(lines) >= _FEWEST_LINES_TO_HALVE:
            half = len(lines) // 2
            yield from self._parse(lines[:half], number)
            yield from self._parse(lines[half:], number + half)
        else:
            yield from self._parse_each(lines, number)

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
            worded = {field.place for field in self._layout.word_fields}
            odd = [at for at, kind in enumerate(kinds) if kind is Kind.WORDS]
            self._odd_line = self._odd_line or (number, cells[min(odd, key=worded.__contains__)])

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
            old = field.style.unit if isinstance(field.style, NumberStyle) else ""
            if old and (parts := split_number(cell)) and parts[1] not in ("", old):
                raise InputError(
                    f"the unit changes from {old!r} to {parts[1]!r} on line {number}: "
                    "export it in one unit"
                )
            raise bad_cell(number, cell)
        return value


def rest_of_line(text: TextIO, number: int) -> str:
    """What completes a block that began on line `number`. Raises InputError if that is too long."""
    rest = text.readline(MAX_LINE_CHARS)
    if len(rest) == MAX_LINE_CHARS and rest.strip("\0"):
        raise InputError(
            f"a line after line {number} is past the limit of {MAX_LINE_CHARS} characters: "
            "remove it, or export the file again"
        )
    return rest


def _is_cut(last: str, before: Sequence[str], dialect: Dialect) -> bool:
    """Whether a last line with no line end lacks cells or digits that those before it all have."""
    cells = dialect.split(last)
    if (
        len(before) < 3
        or not any(cells)
        or not re.fullmatch(r"[-+.,\d]*(?:[eE][-+\d]*)?", cells[-1])
    ):
        return False
    endings = {_ending(dialect.split(line)) for line in before if line.strip()}
    count, decimals = _ending(cells)
    fewer_cells = all(count < other for other, _ in endings)
    fewer_digits = len(endings) == 1 and len(before) >= 10 and decimals < min(endings)[1]
    return fewer_cells or fewer_digits or bool(re.search(r"\d[eE][-+]?$", cells[-1]))


def _ending(cells: Sequence[str]) -> tuple[int, int]:
    """How many cells a row has, and how many characters follow its last decimal mark."""
    fraction = re.search(r"[.,][^.,]*$", cells[-1]) if cells else None
    return len(cells), len(fraction[0]) if fraction else 0


def bad_cell(number: int, cell: str) -> InputError:
    """The error for a cell on line `number` that should be a number and is not."""
    return InputError(
        f"line {number} has {cell[:40]!r} where the others have a number: mend it, "
        "or if it marks a lost sample, give it with --missing"
    )
