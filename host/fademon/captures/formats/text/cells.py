"""What one cell of text holds."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from fademon.captures.columns.words import Vocabulary
from fademon.captures.formats.text.datetimes import is_moment
from fademon.captures.units import conversion, fold, is_unit
from fademon_protocol.errors import InputError

_MISSING = re.compile(
    r"(?i)[-+]?(?:nan|-+|\u2013|\u2014|\?|n/?a|<na>|nat|null|none|nil|unavailable"
    r"|nan ?(?:[mun]?[wva]|db[mw]?)|1\.#(?:qnan|ind)0*|nan\(ind\)"
    r"|#(?:n/a|nv|div/0!|value!|wert!|num!|ref!|name\?))"
)
_INFINITE = re.compile(r"(?i)([-+]?)(?:inf|infinity|\u221e|1\.#inf0*)")
_NUMBER = re.compile(
    r"([-+]?(?:(?:[1-9][0-9]{0,2}(?:[ '][0-9]{3})+|[1-9][0-9]{0,2}(?:,[0-9]{3})+(?=\.)"
    r"|[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?=,)|[0-9]+)(?:\.[0-9]*|,[0-9]+)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r" ?(°?[^\W\d_]{1,12}(?: DC)?|%)?"
)
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_COMMENT = re.compile(r"\s*(?!\"#\")\"?(?:[#%!]|//|```|; [^\W\d][^;]*$)")
MAX_CELL_CHARS = 400


class Kind(Enum):
    """What a cell of text holds."""

    EMPTY = auto()
    MISSING = auto()  # a mark that stands for a number
    NUMBER = auto()
    MOMENT = auto()  # a date, a time of day, or both
    WORDS = auto()


VALUE_KINDS = (Kind.NUMBER, Kind.MOMENT)


def _plain(cell: str) -> str:
    if cell.isascii():
        return cell
    return unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")


def split_number(cell: str) -> tuple[str, str] | None:
    """The digits and the unit, which may be empty, of a cell such as `1.25 mW`."""
    match = _NUMBER.fullmatch(_plain(cell)) if len(cell) < MAX_CELL_CHARS else None
    if not match or (match[2] and not is_unit(match[2])):
        return None
    return match[1], match[2] or ""


def kind_of(cell: str, marker: str | None) -> Kind:
    """What the cell holds. `marker` is the user's word for a missing value, folded."""
    if not cell:
        return Kind.EMPTY
    if split_number(cell):
        # As a number, 20240131115950.001 would lose its last digit.
        return (
            Kind.MOMENT
            if cell[:14].isdigit() and len(cell) > 13 and is_moment(cell)
            else Kind.NUMBER
        )
    if _MISSING.fullmatch(cell) or _INFINITE.fullmatch(_plain(cell)) or fold(cell) == marker:
        return Kind.MISSING
    return Kind.MOMENT if is_moment(cell) else Kind.WORDS


def is_comment(line: str) -> bool:
    """Whether the line is a comment. A spreadsheet's error value, such as #N/A, is not."""
    return bool(_COMMENT.match(line)) and not _MISSING.match(line.lstrip(' "'))


def uncommented(line: str) -> str:
    """The line without its comment mark, if it has one."""
    return re.sub(r"^\s*(?:[#%!]+|//|;) *", "", line) if is_comment(line) else line


@dataclass(frozen=True)
class NumberStyle:
    """How one column writes its numbers."""

    decimal: str | None  # None: it has shown only whole numbers
    unit: str = ""  # written beside the first number; its other prefixes are converted

    def parse(self, cell: str, marker: str | None) -> float | None:
        """The value, NaN if it is missing, or None if it is not a number in this style."""
        if parts := split_number(cell):
            digits, unit = parts
            value, factor = to_float(digits, self.decimal), conversion(unit or self.unit, self.unit)
            return None if value is None or factor is None else value * factor
        if infinite := _INFINITE.fullmatch(_plain(cell)):
            return float(infinite[1] + "inf")
        return math.nan if kind_of(cell, marker) in (Kind.EMPTY, Kind.MISSING) else None


class WordStyle(Vocabulary):
    """A column of words."""

    def parse(self, cell: str, marker: str | None) -> float:
        """The word's code."""
        return self.code(cell)


def to_float(digits: str, decimal: str | None) -> float | None:
    """The number that these digits spell, given the file's decimal mark if it is known.

    None for 1,234 where nothing says whether that is near one or over a thousand.
    """
    digits = digits.replace(" ", "").replace("'", "")
    marks = [mark for mark in digits if mark in ".,"]
    if len(marks) > 1:
        digits = digits.replace(marks[0], "")
    elif marks and marks[0] != (decimal or ".") and _THOUSANDS.fullmatch(digits):
        return float(digits.replace(marks[0], "")) if decimal else None
    return float(digits.replace(",", "."))


def shown_decimal(cells: Sequence[str]) -> str | None:
    """The decimal mark of the numbers among these cells that leave no doubt about it."""
    numbers = [parts[0] for cell in cells if (parts := split_number(cell))]
    plain = [digits for digits in numbers if not _THOUSANDS.fullmatch(digits)]
    marks = [max(".,", key=digits.rfind) for digits in plain if "." in digits or "," in digits]
    return max(".,", key=marks.count) if marks else None


def find_style(cells: Sequence[str], file_decimal: str | None, stated: str | None) -> NumberStyle:
    """How a column's cells write numbers. Raises InputError if their decimal mark is in doubt.

    `file_decimal` is the mark that the whole file shows, and `stated` the one that the user gave.
    """
    numbers = [parts for cell in cells if (parts := split_number(cell))]
    unit = next((unit for _, unit in numbers if unit), "")
    decimal = stated or shown_decimal(cells)
    doubtful = [digits for digits, _ in numbers if _THOUSANDS.fullmatch(digits)]
    if decimal or not doubtful:
        return NumberStyle(decimal or file_decimal, unit)
    mark = doubtful[0][-4]
    # Beside 987, 1,234 is probably a larger count; beside 2 it is probably a fraction.
    hundreds = any(len(digits.lstrip("+-")) == 3 for digits, _ in numbers)
    if file_decimal == mark or (mark == "." and not (file_decimal or hundreds)):
        return NumberStyle(mark, unit)
    if hundreds or file_decimal:
        raise InputError(
            f"the {mark!r} in {doubtful[0]} may mark decimals or thousands: "
            "give the decimal mark with --decimal . or --decimal ,"
        )
    return NumberStyle(mark, unit)
