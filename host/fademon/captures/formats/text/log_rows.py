"""Rewrites a log as a table with tabs, line for line, so that an error names the user's line."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TextIO

from fademon.captures.formats.text.cells import is_comment
from fademon.captures.formats.text.log_lines import MAX_LOG_LINE_CHARS, TRAILING_WORDS
from fademon.captures.formats.text.log_pattern import LogPattern
from fademon.captures.formats.text.rows import BLOCK_CHARS, rest_of_line

_DECIMAL_COMMA = re.compile(r"(?<=:\d\d),(?=\d)")


class LogRewriter:
    """Lines that hold no reading become comments, and are counted in `warnings`."""

    def __init__(self, pattern: LogPattern) -> None:
        self._pattern = pattern
        self._numbered = {label for label, part in pattern.parts.items() if part.has_numbers}
        self._record: dict[str, str] = {}  # with no stamps, one record may take several lines
        self._held: list[str] = []  # what stands for the lines after that record's first
        self._stamp = ""
        self._skipped: list[int] = []  # the count, then the first line's number
        self._cut = False

    def blocks(self, text: TextIO) -> Iterator[str]:
        """The table's text, a block at a time."""
        number, last = 1, ""
        while block := text.read(BLOCK_CHARS):
            *lines, last = (block + rest_of_line(text, number)).split("\n")
            yield "".join(self._take(line, at) for at, line in enumerate(lines, number))
            number += len(lines)
        # A last line with no end may be cut short. The table's reader looks at its digits.
        last = last.strip("\0\x1a ")
        labels = self._pattern.parser.parse(last)[1].keys() & self._pattern.parts.keys()
        self._cut = bool(labels) and labels < self._record.keys() and not self._held
        rows = self._flush() if self._cut else self._take(last, number) + self._flush()
        yield rows.removesuffix("\n") if labels and not self._cut else rows

    @property
    def warnings(self) -> list[str]:
        """What the lines so far left out."""
        warnings = ["it is cut short: left out its last line"] * self._cut
        if self._skipped:
            count, first = self._skipped
            warnings.append(f"skipped {count} of its lines, from line {first}, as not samples")
        return warnings

    def _take(self, line: str, number: int) -> str:
        """The rows that this line completes."""
        line = line.strip("\0\ufeff")
        stamp, fields = ("", {}) if is_comment(line) else self._pattern.parser.parse(line)
        if not fields.keys() <= self._pattern.parts.keys():
            fields = {self._known(label): text for label, text in fields.items()}
        if not self._is_samples(stamp, fields):
            if self._record and re.search(r"\w", line) and not is_comment(line):
                first = self._skipped[1] if self._skipped else number
                self._skipped = [self._skipped[0] + 1 if self._skipped else 1, first]
            remark = line if is_comment(line) else f"# {self._remark(line)}"
            if not self._record:
                return f"{remark}\n"
            self._held.append("#")
            return ""
        fields = {label: text for label, text in fields.items() if label in self._pattern.parts}
        if self._record and not stamp and not fields.keys() & self._record.keys():
            self._record |= fields
            self._held.append("#")
            return ""
        rows = self._flush()
        self._stamp, self._record = stamp, fields
        return rows

    def _known(self, label: str) -> str:
        """The label as the other lines spell it."""
        parts = self._pattern.parts
        alike = (each for each in parts if each.casefold() == label.casefold())
        return label if label in parts or len(label) < 2 else next(alike, label)

    def _remark(self, line: str) -> str:
        """Without its stamp, since it may state the rate or the unit."""
        return re.sub(r"^\W+", "", self._pattern.parser.split_stamp(line[:MAX_LOG_LINE_CHARS])[1])

    def _is_samples(self, stamp: str, fields: dict[str, str]) -> bool:
        pattern = self._pattern
        if (pattern.parser.stamp and not stamp) or not fields.keys() & self._numbered:
            return False
        if "" not in fields or "" not in pattern.parts:
            return True
        # With no label to go by, `3 retries left` and half a line differ only in their shape.
        part, ending = pattern.parts[""], fields.get(TRAILING_WORDS, "")
        return ending in pattern.endings and len(part.dialect.split(fields[""])) == part.width

    def _flush(self) -> str:
        if not self._record:
            return ""
        stamp = _DECIMAL_COMMA.sub(".", self._stamp)  # so that ISO 8601 takes the fast way
        cells = [stamp] if self._pattern.parser.stamp else []
        for label, part in self._pattern.parts.items():
            text = self._record.get(label, "")
            own = part.dialect.split(text) if part.width > 1 else [text.replace("\t", " ")]
            cells += own if len(own) == part.width else [""] * part.width
        lines = ["\t".join(cells).replace('"', "'"), *self._held]
        self._record, self._held = {}, []
        return "\n".join(lines) + "\n"
