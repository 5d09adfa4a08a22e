"""Takes one line of a log apart: first its time stamp, then each value with its label."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass

from fademon.captures.formats.text.spellings import STAMPS
from fademon.captures.units import is_unit
from fademon_protocol.errors import InputError

MAX_LIST_ITEMS = 8
MAX_LOG_LINE_CHARS = 4000
LEADING_WORDS = "(prefix)"  # the label of words before the first label, which may name a link
TRAILING_WORDS = "\0"  # the label of words after the last value
_JSON = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_LETTERS = re.compile(r"\w+")
_ELAPSED = re.compile(r"^\s*[\[(<]\s*(\d+(?:\.\d+)?(?: ?[mu]?s)?)\s*[\])>]")  # [  12.345678]
_COMMA_FRACTION = re.compile(r"(.*\d\d),\d+")
# What a logging library or a terminal adds: colours, the level, and the place in the source.
FRAMING = re.compile(
    r"\x1b\[[\d;]*m|\\[rn]|\b(?:TRACE|DEBUG|INFO|NOTICE|WARN(?:ING)?|ERROR|CRITICAL|FATAL)\b"
    r"(?:(?<![=:] ERROR)(?<![=:]ERROR))"
    r"|\[(?i:trace|debug|info|warn(?:ing)?|error|[a-z_.]+:\d+)\]"
    r"|[A-Za-z_][\w.]*:[A-Za-z_<][\w>]*:\d+(?= +- )|\w+\.(?:py|c|cpp|ino):\d+|(?<=\w)\[\d+\](?=: )"
)
_DIGITS = r"[-+\N{MINUS SIGN}]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_NO_READING = r"[-+]?(?i:nan|inf|none|null|n/a)\b"
# Not the start of a longer word, nor the end of a label such as `Channel 1:`.
_VALUE = rf"(?:{_DIGITS}|{_NO_READING})(?![\d.]|[^\W\d]+\d|-\d| ?=| ?:(?! *[^\W\d]\w* *[:=]))"
_NUMBERS = re.compile(rf"(?<![\w.#-]){_VALUE}(?:(?:[ \t]*[,;|][,;| \t]*|[ \t]+){_VALUE})*")
_LEADING_NUMBER = re.compile(r"^(\W*\d+(?:\.\d+)?(?: ?ms)?) *(?::|-?>)(?= |[^\W\d])")
_UNIT = re.compile(r" ?(°?[^\W\d_]+|%)(?![\w(\[]| ?[:=])")
_WORD_PAIR = re.compile(
    r"([^\W\d]\w*)['\"]?(?: ?= ?|: ?)['\"]?([^\W\d][\w.-]*)(?![\w.-]| ?[:=(\[])"
)
_LABEL = re.compile(r"[^\W\d_](?:[\w.]|[ /-](?=[\w(\[])|[(\[][^()\[\]]{1,12}[)\]])*")


@dataclass(frozen=True)
class LineParser:
    """Splits lines whose stamp, if they have one, is spelled as `stamp` is."""

    stamp: re.Pattern[str] | None
    comma_fraction: bool = True  # in `11:59:50,215` the 215 is milliseconds, and no reading
    numbered_labels: bool = True  # `A0:` names a channel, whereas `Sample 17:` counts the lines

    @property
    def stamp_names(self) -> list[str]:
        """The name of the stamp's column, if there is one. A bare number must prove to be time."""
        return [] if self.stamp is None else ["" if self.stamp is _ELAPSED else "time"]

    def split_stamp(self, line: str) -> tuple[str, str]:
        """The line's stamp, which may be empty, and the rest of the line."""
        match = self.stamp.search(line) if self.stamp else None
        if not match:
            return "", line
        text, end = match[1] if self.stamp is _ELAPSED else match[0], match.end()
        if not self.comma_fraction and (whole := _COMMA_FRACTION.match(text)):
            text, end = whole[1], match.start() + len(whole[1])
        before = re.sub(r"[\w@]+['\"]? ?[:=] ?['\"]?$", "", line[: match.start()])  # its label
        return text, f"{before} {line[end:]}" if before.strip("[(<\"' ") else line[end:]

    def parse(self, line: str) -> tuple[str, dict[str, str]]:
        """The stamp, and the text of each value by its label. One text may hold several numbers."""
        if len(line) > MAX_LOG_LINE_CHARS:
            return "", {}
        if (start := line.find('{"')) >= 0 and (fields := _json_fields(line[start:])) is not None:
            return self.split_stamp(line[:start])[0], fields
        stamp, rest = self.split_stamp(line)
        fields = {}
        for label, text in _labelled(FRAMING.sub(" ", rest)):
            label = label if self.numbered_labels else label.rstrip("0123456789 ")
            while label in fields:
                label += " "  # a repeat, which is dropped again from the column's name
            fields[label] = text
        return stamp, fields


def find_stamp(line: str) -> re.Pattern[str] | None:
    """The spelling of the line's first time stamp, which may be a number in brackets."""
    found = [(match, each) for each in (*STAMPS, _ELAPSED) if (match := each.search(line))]
    return min(found, key=lambda pair: (pair[0].start(), -pair[0].end()))[1] if found else None


def _labelled(text: str) -> Iterator[tuple[str, str]]:
    """Each run of numbers with the words before it, and each `key=word`."""
    text, done = _LEADING_NUMBER.sub(r"\1 >", text), 0
    while numbers := _NUMBERS.search(text, done):
        before = text[done : numbers.start()]
        pairs = list(_WORD_PAIR.finditer(before)) if re.search(r"[:=]\W*$", before) else []
        pairs = [pair for pair in pairs if re.search(r"\w", before[pair.end() :])]
        yield from ((pair[1], pair[2]) for pair in pairs)
        labels = _LABEL.findall(before, pairs[-1].end() if pairs else 0)
        if not (done or pairs) and len(labels) > 1:
            yield LEADING_WORDS, " ".join(labels[:-1])
        done = _past_unit(text, numbers.end())
        yield (labels[-1].strip() if labels else ""), text[numbers.start() : done]
    rest = text[done:]
    yield from _WORD_PAIR.findall(rest)
    if words := re.findall(r"[^\W\d_]+", _WORD_PAIR.sub("", rest)):
        yield TRAILING_WORDS, " ".join(words)


def _past_unit(text: str, end: int) -> int:
    """Letters that touch a number stay with it, unit or not: `1.2k` must not pass for 1.2."""
    unit = _UNIT.match(text, end)
    if unit and is_unit(unit[1]):
        return unit.end()
    return letters.end() if (letters := _LETTERS.match(text, end)) else end


def _json_fields(text: str) -> dict[str, str] | None:
    try:
        return dict(_flattened("", _JSON.raw_decode(text)[0]))
    except (json.JSONDecodeError, RecursionError):
        return None


def _flattened(name: str, value: object) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flattened(f"{name}/{key}" if name else key, inner)
    elif isinstance(value, list):
        if len(value) > MAX_LIST_ITEMS:
            raise InputError(
                f"{name[:40]!r} is a list of {len(value)} values within one JSON object: "
                "write one object for each sample, or export it as CSV"
            )
        for number, inner in enumerate(value, 1):
            yield from _flattened(f"{name}[{number}]", inner)
    else:
        yield name, "NaN" if value is None else " ".join(str(value).split())
