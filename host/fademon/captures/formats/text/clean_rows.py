"""The fast ways to parse lines that are all plain rows of samples. Each gives None otherwise."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from fademon.captures.formats.text.cells import NumberStyle, WordStyle
from fademon.captures.formats.text.datetimes import MomentReader
from fademon.captures.formats.text.decimals import DecimalParser
from fademon.captures.formats.text.dialect import SPACES
from fademon.captures.formats.text.layout import Field, Layout
from fademon.captures.stores import Values

_TEXT_CHARS = 48
_TEXT = f"U{_TEXT_CHARS}"
_SWAP_MARKS = str.maketrans(",.", ".,")
_PATIENCE = 4  # blocks


class CleanRows:
    """Parses many lines at once into an array with a row for each wanted field."""

    def __init__(
        self, layout: Layout, wanted: Sequence[Field], moments: Mapping[int, MomentReader]
    ) -> None:
        self._layout = layout
        self._wanted = wanted
        self._moments = moments
        self._record = self._record_type()
        marks = {
            field.style.decimal or "." for field in wanted if isinstance(field.style, NumberStyle)
        }
        self._decimal_comma = "," in marks
        delimiter, decimal = layout.dialect.delimiter, "," if self._decimal_comma else "."
        self._decimals = DecimalParser(delimiter, decimal, len(layout.fields))
        self._mixed_marks = len(marks) > 1
        only_numbers = all(isinstance(field.style, NumberStyle) for field in wanted)
        plain = only_numbers and not self._mixed_marks and delimiter != decimal
        self._credit = _PATIENCE if plain else 0

    def parse_decimals(self, block: str) -> Values | None:
        """Parses whole lines that hold only numbers, apart from empty columns on either side."""
        if self._credit <= 0:  # the file's numbers are too long, or it has other columns
            return None
        layout = self._layout
        delimiter = layout.dialect.delimiter
        first, last = layout.fields[0].place, layout.fields[-1].place
        before, after = delimiter * first, delimiter * (layout.width - 1 - last)
        text = block.replace(f"{delimiter} ", delimiter) if " " in block else block
        if before or after:
            seam = f"{after}\n{before}"
            text = f"{after}\n{text}{before}"
            text = text.replace(seam, "\n")[1:] if text.count(seam) == text.count("\n") else "\n"
        columns = [field.place - first for field in self._wanted]
        contiguous = last - first + 1 == len(layout.fields)
        values = self._decimals.parse(text.encode(), columns) if contiguous else None
        self._credit += -1 if values is None else 1
        return values

    def parse_lines(self, lines: list[str]) -> Values | None:
        """Parses lines by `numpy.loadtxt`, which also takes long numbers, NaN, quotes and words."""
        layout, delimiter = self._layout, self._layout.dialect.delimiter
        if not lines or not lines[0].strip() or self._mixed_marks:
            return None
        if layout.dialect.tabs_are_commas:
            lines = "\n".join(lines).replace("\t", ",").split("\n")
        elif self._decimal_comma:
            lines = "\n".join(lines).translate(_SWAP_MARKS).split("\n")
            delimiter = delimiter.translate(_SWAP_MARKS)
        try:
            separator = None if delimiter == SPACES else delimiter
            table = np.loadtxt(lines, self._record, None, separator, quotechar='"', ndmin=1)
            if len(table) < len(lines) and (layout.width == 1 or '"' in "".join(lines)):
                return None  # a blank line, or a quote that swallowed lines
            if self._record[0].kind == "U" and self._has_labels(table["f0"]):
                return None
            return np.stack([self._column(table, field) for field in self._wanted])
        except ValueError:
            return None

    def _record_type(self) -> np.dtype[np.void]:
        """With a type for every column, loadtxt also checks that each row has them all."""
        types = ["U1"] * self._layout.width
        for field in (self._layout.fields[0], *self._wanted):
            types[field.place] = "f8" if isinstance(field.style, NumberStyle) else _TEXT
            if field.date_place is not None:
                types[field.date_place] = _TEXT
        return np.dtype([(f"f{place}", kind) for place, kind in enumerate(types)])

    def _has_labels(self, first_cells: Values) -> bool:
        starts = set(first_cells.astype("U1").tolist()) - {""}
        return bool(starts if 0 in self._layout.vacant else starts & set("#%!/"))

    def _column(self, table: Values, field: Field) -> Values:
        cells = table[f"f{field.place}"]
        if isinstance(field.style, WordStyle):
            return self._codes(cells, field.style)
        if field.style:
            return cells
        texts = [cell.strip() for cell in cells.tolist()]
        if field.date_place is not None:
            dates = table[f"f{field.date_place}"].tolist()
            texts = [f"{date.strip()} {text}" for date, text in zip(dates, texts, strict=True)]
        if self._decimal_comma:
            texts = [text.translate(_SWAP_MARKS) for text in texts]
        return self._moments[field.place].parse_all(texts)

    def _codes(self, cells: Values, style: WordStyle) -> Values:
        starts = np.flatnonzero(np.append(True, cells[1:] != cells[:-1]))
        words = cells[starts].tolist()
        if self._decimal_comma:
            words = [word.translate(_SWAP_MARKS) for word in words]
        if any(len(word) >= _TEXT_CHARS or '"' in word for word in set(words)):
            raise ValueError  # cut short, or quoted after a space
        codes = [style.parse(word.strip(), None) for word in words]
        return np.repeat(codes, np.diff(starts, append=len(cells)))
