"""Finds what separates the cells of a line."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

from fademon.captures.formats.text.cells import VALUE_KINDS, Kind, is_comment, kind_of
from fademon_protocol.errors import InputError

SPACES = " "
_DELIMITERS = ("\t", ";", "|", ",", SPACES)  # the rarer within a cell, the earlier
_JUDGED_LINES = 60
_SAMPLED_LINES = 2000
_JUDGED_CHARS = 2000
_DIGIT = re.compile(r"\d")
_ALPHANUMERIC = re.compile(r"[\w-]")
_WHOLE_CELLS = re.compile(r"(?:\d{1,18}\t)?(-?\d{1,18}|-),(-?\d{1,18}|-)")
_INDEX_THEN_COMMAS = re.compile(r"\d+\t[-+0-9.e]+(?:,[-+0-9.e]+)+")


@dataclass(frozen=True)
class Dialect:
    """What separates the cells of a line."""

    delimiter: str
    tabs_are_commas: bool = False  # one Red Pitaya release puts a tab after the index

    def split(self, line: str) -> list[str]:
        """The line's cells, without their quotes and the spaces around them."""
        if self.tabs_are_commas:
            line = line.replace("\t", ",")
        if self.delimiter == SPACES:
            return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
        if '"' not in line or len(line) > csv.field_size_limit():
            return [cell.strip() for cell in line.split(self.delimiter)]
        rows = csv.reader([line], delimiter=self.delimiter, skipinitialspace=True)
        return [cell.strip() for cell in next(rows)]


def find_dialect(
    lines: Sequence[str], marker: str | None, decimal: str | None, from_board: bool
) -> Dialect | None:
    """The dialect in which the last of these lines hold values, or None if there is none."""
    judged = [_shortened(line) for line in _content(reversed(lines), _JUDGED_LINES, _DIGIT)][::-1]
    lines = _content(lines, _SAMPLED_LINES, _ALPHANUMERIC)
    scores = {
        delimiter: sum(_score(Dialect(delimiter).split(line), marker) for line in judged)
        for delimiter in _DELIMITERS
    }
    indexed = sum(bool(_INDEX_THEN_COMMAS.fullmatch(line)) for line in judged) > len(judged) / 2
    best = max(scores.values())
    if indexed and scores["\t"] == 0:
        return Dialect(",", tabs_are_commas=True)
    delimiter = next(delimiter for delimiter, score in scores.items() if score >= best / 2)
    _refuse_mixed_separators(judged, Dialect(delimiter), marker)
    if best == 0:
        return None
    if indexed and lines[0].startswith("1\t"):
        separate = from_board or _commas_separate(lines, decimal)
        return Dialect(",", tabs_are_commas=True) if separate else Dialect("\t")
    pairs = sum(bool(_WHOLE_CELLS.fullmatch(line.strip())) for line in judged) > len(judged) / 2
    if pairs and "\t" not in judged[len(judged) // 2].strip():
        return Dialect("," if from_board or _commas_separate(lines, decimal) else "\t")
    return Dialect(delimiter)


def _content(lines: Iterable[str], count: int, needed: re.Pattern[str]) -> list[str]:
    kept = (line for line in lines if needed.search(line) and not is_comment(line))
    return list(islice(kept, count))


def _refuse_mixed_separators(lines: Sequence[str], dialect: Dialect, marker: str | None) -> None:
    numeric = [line for line in lines if _is_joined(line.replace('"', ""))]
    unread = [line for line in numeric if not _score(dialect.split(line), marker)]
    if len(unread) > max(len(numeric) / 2, 2):
        raise InputError(
            f"no one separator splits {unread[-1][:60]!r} into numbers: export it as plain CSV"
        )


def _shortened(line: str) -> str:
    return (
        line
        if len(line) < _JUDGED_CHARS
        else line[:_JUDGED_CHARS].rstrip("-+0123456789.eE").rstrip(",")
    )


def _score(cells: Sequence[str], marker: str | None) -> float:
    """1 for a line of values, less for each cell that hides one, 0 if numbers stay joined."""
    kinds = [kind_of(cell, marker) for cell in cells]
    words = [cell for cell, kind in zip(cells, kinds, strict=True) if kind is Kind.WORDS]
    joined = any(_is_joined(cell) for cell in words)
    if len(cells) == 1 and kinds[0] is Kind.NUMBER:  # 1.234,5 and 1 234 alone are two cells
        joined = bool(re.search(r"\..*,|,.*\.|\d \d", cells[0]))
    values = sum(kind in VALUE_KINDS for kind in kinds)
    if joined or not values:
        return 0
    return 1 / (1 + sum(map(_hides_a_value, words))) ** 2


def _hides_a_value(cell: str) -> bool:
    return any(kind_of(piece, None) in VALUE_KINDS for piece in re.split(r"[\s;|,]+", cell))


def _is_joined(cell: str) -> bool:
    only_numbers = not cell.strip("-+0123456789.eE:/,;| \t")
    return only_numbers and any(mark in cell for mark in _DELIMITERS)


def _commas_separate(lines: Sequence[str], decimal: str | None) -> bool:
    """Whether `12,34` is two whole numbers rather than one with a decimal comma."""
    if decimal:
        return decimal == "."
    matches = [_WHOLE_CELLS.fullmatch(line.strip()) for line in lines]
    pairs = [match.groups() for match in matches if match]
    if any(right.startswith("-") or left == "-" for left, right in pairs):
        return True
    if any(re.match(r"0\d", right) or left == "-0" for left, right in pairs):
        return False
    if not pairs:
        return True
    steps = [int(after[0]) - int(before[0]) for before, after in pairwise(pairs)]
    if steps and sum(step > 0 for step in steps) > 0.9 * len(steps):
        return True  # an index or a time
    header = lines[max(next(at for at, match in enumerate(matches) if match) - 1, 0)]
    if re.search(r"[^\W\d]", header) and header.count(",") <= 1:
        return "," in header
    if len({left for left, _ in pairs}) >= 10 and sum(len(right) > 1 for _, right in pairs) >= 200:
        return True  # a tenth of so many fractions would start with 0
    raise InputError(
        f"{','.join(pairs[0])} may be two columns or one number: "
        "give --decimal . for two columns, or --decimal , for a decimal comma"
    )
