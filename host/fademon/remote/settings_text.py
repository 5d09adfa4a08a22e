"""Changes keys in the text of a board's configuration, and keeps its comments and its layout."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Table

from fademon_protocol.errors import InputError
from fademon_protocol.toml_tables import suggest

_TABLES = ("links", "filter", "statistics", "network", "fade_pin")


def parse_assignment(assignment: str) -> tuple[str, Any]:
    """The key and the value in TABLE.KEY=VALUE. A value that is no TOML is taken as text."""
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not (key and equals and text):
        raise InputError(
            f"--set {assignment!r} is incomplete: write it as filter.cutoff_hz=2000, "
            "or remove a key with --unset"
        )
    try:
        return key, tomlkit.parse(f"value = {text}").unwrap()["value"]
    except TOMLKitError:
        return key, text


def with_changes(text: str, changes: Mapping[str, Any], link_index: int = 0) -> str:
    """The text with each TABLE.KEY set to its value, or removed for None.

    `links` means the link of that index. Keys and values are not checked: the board does that.
    """
    try:
        document = tomlkit.parse(text)
        for dotted, value in changes.items():
            name, _, key = dotted.rpartition(".")
            table = _table(document, name, link_index) if name else document
            if value is not None:
                _set(table, key, value)
            elif key in table:
                del table[key]
            else:
                raise InputError(
                    f"{dotted} is not set in the file: check the name, or leave it out"
                )
        return tomlkit.dumps(document)
    except (TOMLKitError, TypeError, AttributeError, LookupError):
        raise InputError(
            "the board's file is not laid out as options need it: change it with --edit"
        ) from None


def _table(document: tomlkit.TOMLDocument, name: str, link_index: int) -> Any:
    if name not in _TABLES:
        hint = "change rules with --edit" if name == "rules" else suggest(name, _TABLES, "use")
        raise InputError(f"options cannot change a table {name!r}: {hint}")
    if name != "links":
        return document.setdefault(name, tomlkit.table())
    links = document.setdefault(name, tomlkit.aot())
    if not links:
        links.append(tomlkit.table())
    return links[link_index]


def _set(table: Any, key: str, value: Any) -> None:
    """A new key goes above the closing comments, which may hold examples of other tables."""
    closing = []
    if isinstance(table, Table) and key not in table:
        body = table.value.body
        while body and body[-1][0] is None:
            closing.append(body.pop())
    table[key] = value
    if closing:
        table.value.body.extend(reversed(closing))
