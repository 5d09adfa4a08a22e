"""Numbers, tables, warnings' marks and other people's text, made fit for a terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable

from fademon.figures.numbers import si_prefix
from fademon.figures.table import Table
from fademon.figures.warning_words import explained

LINE_LETTERS = 100
_IN_ASCII = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹\N{MICRO SIGN}\N{EN DASH}", "-0123456789u-")


def printable(text: str) -> str:
    """The text with a terminal's control codes escaped. Names come from files and boards."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def marked(text: str, codes: Iterable[str]) -> str:
    """The text, followed by the codes of the warnings that bear on it."""
    listed = ", ".join(map(printable, dict.fromkeys(codes)))
    return f"{text}  ! {listed}" if listed else text


def mark_key(codes: Iterable[str]) -> str:
    """A line for each code that `marked` was given, with its cause and its remedy."""
    return "\n".join(f"! {printable(code)}: {explained(code)}" for code in dict.fromkeys(codes))


def number(value: float | None) -> str:
    """A number to three significant digits, or a dash where it is undefined."""
    if value is None:
        return "-"
    return f"{value:.0f}" if 999.5 <= abs(value) < 1e7 else f"{value:.3g}"


def quantity(value: float | None, unit: str) -> str:
    """A number with its unit and an SI prefix, in ASCII: 0.00284 s is 2.84 ms."""
    if value is None:
        return "-"
    power, prefix = _ascii_prefix(value)
    return f"{float(f'{value:.3g}') / 10**power:.3g} {prefix}{unit}"


def to_digits(value: float | None, digits: int) -> str:
    """A number to so many significant digits. Trailing zeros stay, since they are among them."""
    if not value:
        return number(value)
    scientific = f"{value:.{digits - 1}e}"
    power = int(scientific.partition("e")[2])
    return f"{value:.{max(0, digits - 1 - power)}f}" if -5 < power < 7 else scientific


def seconds_to_digits(value_s: float | None, digits: int) -> str:
    """A time with an SI prefix, to so many significant digits."""
    if not value_s:
        return quantity(value_s, "s")
    power, prefix = _ascii_prefix(value_s) if value_s < 1 else (0, "")
    return f"{to_digits(value_s / 10**power, digits)} {prefix}s"


def _ascii_prefix(value: float) -> tuple[int, str]:
    power, prefix = si_prefix(value)
    return power, prefix.replace("\N{MICRO SIGN}", "u")


def table(rows: list[list[str]]) -> str:
    """The rows as lines of text, with each column aligned to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)


def wrapped(sentences: str) -> str:
    """A page's sentences as lines of a terminal."""
    return textwrap.fill(_one_line(sentences), LINE_LETTERS, break_on_hyphens=False)


def table_text(page_table: Table) -> str:
    """A page's table as lines of text, with each row's warnings after it and their key below."""
    texts = page_table.text_columns
    rows = [[_one_line(cell) for cell in page_table.head]]
    for row in page_table.rows:
        cells = [*row.cells[:texts], *map(_ascii_number, row.cells[texts:])]
        rows.append([_one_line(cell) for cell in cells])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    marks = [[], *([x for codes in row.marks.values() for x in codes] for row in page_table.rows)]
    lines = [
        marked("  ".join(map(str.ljust, row, widths)), codes).rstrip()
        for row, codes in zip(rows, marks, strict=True)
    ]
    if key := mark_key(note.code for note in page_table.notes):
        lines += ["", key]
    return "\n".join(lines)


def _one_line(text: str) -> str:
    return printable(" ".join(text.split()).replace("\N{MINUS SIGN}", "-"))


def _ascii_number(cell: str) -> str:
    return cell.replace("\N{MULTIPLICATION SIGN}10", "e").translate(_IN_ASCII)
