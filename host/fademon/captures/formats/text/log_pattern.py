"""Tells a log from a plain table, and finds the columns that its lines make."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise

from fademon.captures.formats.text.cells import VALUE_KINDS, Kind, is_comment, kind_of
from fademon.captures.formats.text.dialect import SPACES, Dialect, find_dialect
from fademon.captures.formats.text.log_lines import (
    FRAMING,
    LEADING_WORDS,
    MAX_LOG_LINE_CHARS,
    TRAILING_WORDS,
    LineParser,
    find_stamp,
)
from fademon.captures.units import is_unit
from fademon_protocol.errors import InputError

_JUDGED_LINES = 40
_SAMPLED_LINES = 1500  # from each end of the first megabyte
_LEAST_SHARE = 0.02  # of the lines; a rarer label belongs to a message
_WHOLE = Dialect("\t")
_LABELLED = re.compile(r"[^\W\d].*[:=]['\"]? *(?:[-+]?\.?\d|$)")
_HIDDEN_NUMBER = re.compile(r"(?<![\w.#-])[-+]?\d+(?:\.\d+)?(?![\w.]|-\d)")


@dataclass(frozen=True)
class Part:
    """What stands under one label: `width` cells, which `dialect` separates."""

    dialect: Dialect
    width: int
    has_numbers: bool


@dataclass(frozen=True)
class LogPattern:
    """How a log's lines become rows: a stamp if `parser` knows one, then each label's cells."""

    parser: LineParser
    parts: dict[str, Part]
    endings: frozenset[str]  # the words that may follow a value with no label
    names: list[str]


def find_log_pattern(
    lines: Sequence[str], marker: str | None, decimal: str | None
) -> LogPattern | None:
    """The pattern of these first lines; None if they are a plain table, or hold no readings."""
    if len(lines) > 2 * _SAMPLED_LINES:
        lines = [*lines[:_SAMPLED_LINES], *lines[-_SAMPLED_LINES:]]
    judged = list(islice(filter(_may_hold_a_reading, reversed(lines)), _JUDGED_LINES))[::-1]
    if any(len(line) > MAX_LOG_LINE_CHARS for line in judged) or len(judged) < 3:
        return None
    stamp, count = Counter(map(find_stamp, judged)).most_common(1)[0]
    parser = LineParser(stamp if count > len(judged) / 2 else None)
    parser = LineParser(parser.stamp, _has_comma_fraction(parser, judged))
    if not _is_log(lines, judged, parser, marker, decimal):
        return None
    lines = [line for line in lines if len(line) <= MAX_LOG_LINE_CHARS]
    return _pattern(lines, parser, marker, decimal)


def _may_hold_a_reading(line: str) -> bool:
    """A terminal stamps blank lines too."""
    bare_stamp = kind_of(line.strip(" ->"), None) is Kind.MOMENT and "," not in line
    return bool(re.search(r"\d", line)) and not (is_comment(line) or bare_stamp)


def _has_comma_fraction(parser: LineParser, lines: Sequence[str]) -> bool:
    """Whether the number after `11:59:50,` moves as milliseconds do, and no reading would."""
    split = [parser.split_stamp(line) for line in lines]
    stamps = [match for stamp, _ in split if (match := re.fullmatch(r"(.*),(\d+)\D*", stamp))]
    if len(stamps) < len(lines) / 2 or len({len(match[2]) for match in stamps}) > 1:
        return False
    rests = [rest for stamp, rest in split if stamp]
    if not any(re.search(r"\d", rest) for rest in rests):
        return False
    if not all(rest.startswith((",", ".")) for rest in rests):
        return True
    whole = 10 ** len(stamps[0][2])
    steps = [((int(b[2]) - int(a[2])) / whole, a[1] == b[1]) for a, b in pairwise(stamps)]
    within = [step for step, same in steps if same]
    if len(within) >= 5:
        return sum(step < 0 for step in within) <= len(within) / 50 and any(within)
    return whole >= 1000 and all(step % 1 < 0.05 for step, _ in steps) and rests[0][0] == ","


def _is_log(
    lines: Sequence[str],
    judged: Sequence[str],
    parser: LineParser,
    marker: str | None,
    decimal: str | None,
) -> bool:
    """Whether splitting at one delimiter would cut the stamp, or leave values among words."""
    if sum('{"' in line for line in judged) > len(judged) / 2 and "{" in judged[-2][:60]:
        return not _has_header(lines, Dialect(","), judged[-2], marker)
    try:
        dialect = find_dialect(lines, marker, decimal, from_board=False)
    except InputError:
        return parser.stamp is not None
    if dialect is None:
        return True
    hidden = [_hidden(line, dialect, parser, marker) for line in judged]
    if sum(map(bool, hidden)) <= len(judged) / 2 or _has_header(lines, dialect, judged[-2], marker):
        return False
    return len(set(hidden) - {""}) > 1  # a constant remark beside a table is no log


def _hidden(line: str, dialect: Dialect, parser: LineParser, marker: str | None) -> str:
    """The line if its stamp is not in cells of its own; else its words that hide a value."""
    cells = dialect.split(line)
    kinds = [kind_of(cell, marker) for cell in cells]
    stamp, rest = parser.split_stamp(line)
    moments = "".join(cell for cell, kind in zip(cells, kinds, strict=True) if kind is Kind.MOMENT)
    if stamp and re.sub(r"[\s,]", "", stamp) not in re.sub(r"[\s,]", "", moments):
        return line
    if stamp and dialect.delimiter == SPACES and re.search(r"\d,\d|^ (?:-|-?>) ", rest):
        return line  # the comma may be a second delimiter, and the dash is no lost sample
    if stamp and FRAMING.search(rest):
        return line
    words = [cell for cell, kind in zip(cells, kinds, strict=True) if kind is Kind.WORDS]
    if any(cell.endswith((":", "=")) for cell in words):
        return line
    return "".join(cell for cell in words if _LABELLED.match(cell) or _HIDDEN_NUMBER.search(cell))


def _has_header(lines: Sequence[str], dialect: Dialect, row: str, marker: str | None) -> bool:
    """Whether one of the first lines gives a name to each cell of that row."""
    width = len(dialect.split(row))
    for line in lines[:_SAMPLED_LINES]:
        cells = dialect.split(line[:MAX_LOG_LINE_CHARS]) if not is_comment(line) else []
        named = [cell for cell in cells if cell and not re.search(r"[:=]|^\W*\d", cell)]
        if len(cells) == width > 1 and len(named) >= max(width - 1, 2) and not find_stamp(line):
            kinds = {kind_of(cell, marker) for cell in cells}
            if dialect.delimiter != SPACES and not kinds & set(VALUE_KINDS):
                return True
    return False


def _pattern(
    lines: Sequence[str], parser: LineParser, marker: str | None, decimal: str | None
) -> LogPattern | None:
    parsed = [("", {}) if is_comment(line) else parser.parse(line) for line in lines]
    labels = {label for _, fields in parsed for label in fields if label[-1:].isdigit()}
    if parser.numbered_labels and len(labels) > len(lines) / 2:
        return _pattern(lines, replace(parser, numbered_labels=False), marker, decimal)
    records = [fields for stamp, fields in parsed if fields and (stamp or not parser.stamp)]
    if not any(stamp for stamp, _ in parsed):  # such as a time within JSON
        parser, records = replace(parser, stamp=None), [fields for _, fields in parsed if fields]
    least = max(_LEAST_SHARE * len(records), 3)
    texts = defaultdict(list)
    for fields in records:
        for label, text in fields.items():
            texts[label].append(text)
    endings = Counter(fields.get(TRAILING_WORDS, "") for fields in records if "" in fields)
    header = _header(lines, parser) if "" in texts else ""
    parts = {
        label: _part([header, *values] if label == "" else values, marker, decimal)
        for label, values in texts.items()
        if len(values) >= least
        and label != TRAILING_WORDS
        and (label != LEADING_WORDS or len(set(values)) > 1)
    }
    if not any(part.has_numbers for part in parts.values()):
        return None
    names = [
        label.strip() + (f"[{number + 1}]" if label.strip() and part.width > 1 else "")
        for label, part in parts.items()
        for number in range(part.width)
    ]
    if not any(names):
        names = _header_names(header, parts[""].dialect, len(names)) or names
    usual = frozenset(words for words, count in endings.items() if count >= least)
    return LogPattern(parser, parts, usual | {""}, parser.stamp_names + names)


def _part(texts: Sequence[str], marker: str | None, decimal: str | None) -> Part:
    if sum(bool(re.match(r"\W?\d", text)) for text in texts) < len(texts) / 10:
        return Part(_WHOLE, 1, has_numbers=False)
    if all(kind_of(text, marker) is not Kind.WORDS and "," not in text for text in texts[-200:]):
        return Part(_WHOLE, 1, has_numbers=True)
    dialect = find_dialect(texts, marker, decimal, from_board=False) or _WHOLE
    width = Counter(len(dialect.split(text)) for text in texts).most_common(1)[0][0]
    return Part(dialect, width, has_numbers=True)


def _header(lines: Sequence[str], parser: LineParser) -> str:
    """The last line of words above the first few rows of bare numbers, without its stamp."""
    header, rows = "", 0
    for line in lines:
        if "" in parser.parse(line)[1]:
            rows += 1
        elif re.search(r"[^\W\d]", rest := parser.split_stamp(line)[1]):
            header, rows = re.sub(r"^\W+(?:[A-Z]{4,8} [-:|] )?", "", rest).strip(), 0
        if rows > 3:
            break
    return header


def _header_names(header: str, dialect: Dialect, count: int) -> list[str] | None:
    """A header may also name the stamp. A message, such as `Setup done`, names nothing."""
    delimiter = next((mark for mark in "\t;|," if mark in header), dialect.delimiter)
    cells = Dialect(delimiter).split(header)
    while len(cells) > count and re.match(r"(?i)date|time|stamp", cells[0]):
        del cells[0]
    worded = count == 1 or delimiter == SPACES
    plain = all(re.search(r"[_(\[]", cell) or is_unit(cell) or " " not in cell for cell in cells)
    timed = len(cells) < len(Dialect(delimiter).split(header))
    named = timed or not worded or (plain and bool(re.search(r"[_(\[]", header)))
    return cells if len(cells) == count and named else None
