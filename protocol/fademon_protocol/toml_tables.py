"""Reads configuration files, with errors that say which key is wrong and what to write."""

from __future__ import annotations

import codecs
import difflib
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any

from fademon_protocol.errors import InputError

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_MAX_FILE_BYTES = 2**20


def read_toml(path: Path) -> dict[str, Any]:
    """The top table of a TOML file in UTF-8 or UTF-16. Raises InputError if it is unfit."""
    text = read_toml_text(path)
    try:
        table = tomllib.loads(text)
        _refuse_huge_integers(table, "")
        return table
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}; correct that line") from None


def read_toml_text(path: Path) -> str:
    """The text of such a file, unparsed and with Unix line ends. Raises InputError."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if len(data) > _MAX_FILE_BYTES:
        raise InputError(f"{path} is over 1 MiB, too large for a configuration: check the path")
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as Notepad may save
    try:
        text = data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text: save it as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _refuse_huge_integers(value: object, key: str) -> None:
    """TOML allows 64 bits. Python's reader takes any length, but cannot print the longest."""
    if isinstance(value, dict):
        for inner_key, inner in value.items():
            _refuse_huge_integers(inner, inner_key)
    elif isinstance(value, list):
        for inner in value:
            _refuse_huge_integers(inner, key)
    elif isinstance(value, int) and value.bit_length() > 64:
        raise ValueError(f"{key!r:.60} holds a whole number of over 64 bits")


class TomlTable:
    """One TOML table. Read each key it may have, then call `finish` to refuse any other."""

    def __init__(self, values: dict[str, Any], where: str) -> None:
        self._values = values
        self._where = where
        self._known: list[str] = []

    def error(self, key: str, remedy: str) -> InputError:
        """An error that names the file, the table, the key and its value, and then the remedy."""
        found = f"is {self._values[key]!r:.60}" if key in self._values else "is missing"
        return InputError(f"{self._where}: {key} {found}; {remedy}")

    def value(self, key: str, default: Any, kind: type, remedy: str) -> Any:
        """The key's value, which must be of that type, or `default` if the key is absent."""
        self._known.append(key)
        if key in self._values and type(self._values[key]) is not kind:
            raise self.error(key, remedy)
        return self._values.get(key, default)

    def flag(self, key: str, default: bool = False) -> bool:
        """The key's value, which must be true or false."""
        return bool(self.value(key, default, bool, "write true or false, without quotes"))

    def text(self, key: str, default: str = "") -> str:
        """The key's value, which must be printable text."""
        text = str(self.value(key, default, str, "write text in quotes"))
        if not text.isprintable():
            raise self.error(key, "use printable characters only")
        return text

    def texts(self, key: str) -> tuple[str, ...]:
        """The key's list of texts; empty if the key is absent."""
        remedy = 'write a list of texts, like ["a", "b"]'
        values = self.value(key, [], list, remedy)
        if not all(isinstance(value, str) for value in values):
            raise self.error(key, remedy)
        return tuple(values)

    def choice(self, key: str, default: str, choices: Collection[str]) -> Any:
        """The one of `choices` that the key names, in any letter case."""
        remedy = "write " + " or ".join(f'"{choice}"' for choice in choices)
        text = self.value(key, default, str, remedy).strip().lower()
        for choice in choices:
            if choice.lower() == text:
                return choice
        raise self.error(key, remedy)

    def integer(self, key: str, default: int, low: int, high: int) -> int:
        """The key's whole number, which must lie from `low` to `high`."""
        remedy = f"write a whole number from {low} to {high}"
        value = int(self.value(key, default, int, remedy))
        if not low <= value <= high:
            raise self.error(key, remedy)
        return value

    def optional_number(self, key: str, low: float, high: float) -> float | None:
        """The key's number, which must lie from `low` to `high`; None if the key is absent."""
        self._known.append(key)
        if key not in self._values:
            return None
        if not _is_number_within(self._values[key], low, high):
            raise self.error(key, f"write a number from {low:g} to {high:g}, without quotes")
        return float(self._values[key])

    def number(self, key: str, default: float, low: float, high: float) -> float:
        """The key's number, which must lie from `low` to `high`."""
        value = self.optional_number(key, low, high)
        return default if value is None else value

    def numbers(
        self, key: str, default: tuple[float, ...], low: float, high: float, most: int
    ) -> tuple[float, ...]:
        """The key's list of at most `most` numbers, each from `low` to `high`."""
        remedy = f"write a list, in [ ], of at most {most} numbers from {low:g} to {high:g}"
        values = self.value(key, default, list, remedy)
        if len(values) > most or not all(_is_number_within(v, low, high) for v in values):
            raise self.error(key, remedy)
        return tuple(map(float, values))

    def table(self, key: str) -> TomlTable:
        """The `[key]` table; an empty one if it is absent."""
        return TomlTable(
            self.value(key, {}, dict, f"start it with [{key}]"), f"{self._where}, [{key}]"
        )

    def mappings(self, key: str) -> list[dict[str, Any]]:
        """The `[[key]]` tables as plain dictionaries, for a caller that checks them itself."""
        remedy = f"start each with [[{key}]]"
        values = self.value(key, [], list, remedy)
        if not all(isinstance(value, dict) for value in values):
            raise self.error(key, remedy)
        return list(values)

    def tables(self, key: str) -> list[TomlTable]:
        """The `[[key]]` tables, in order."""
        numbered = enumerate(self.mappings(key), start=1)
        return [
            TomlTable(values, f"{self._where}, [[{key}]] {number}") for number, values in numbered
        ]

    def finish(self) -> None:
        """Raises InputError for any key that has not been read, and suggests the nearest."""
        for key in self._values:
            if key not in self._known:
                raise InputError(
                    f"{self._where}: unknown key {key!r:.60}; {suggest(key, self._known)}"
                )


def suggest(word: str, known: Collection[str], otherwise: str = "the keys here are") -> str:
    """The remedy for a mistyped word: the nearest known one, or else all, after `otherwise`."""
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"{otherwise} {', '.join(known)}"


def _is_number_within(value: object, low: float, high: float) -> bool:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return False
    return low <= value <= high
