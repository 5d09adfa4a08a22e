"""Picks the channel that the user means."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence

from fademon.captures.units import fold, split_label
from fademon_protocol.errors import InputError

MAX_CHANNELS = 4096
_LISTED = 12


def listing(names: Sequence[str]) -> str:
    """Names for a message, quoted so that no control character reaches the terminal."""
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(repr(name[:80]) for name in names[:_LISTED]) + more


def check_channel_count(count: int) -> None:
    """Raises InputError for more channels than MAX_CHANNELS."""
    if count > MAX_CHANNELS:
        raise InputError(
            f"it has {count} channels, past the limit of {MAX_CHANNELS}: save the one you need"
        )


def distinct(names: Sequence[str]) -> list[str]:
    """The names, with a number after each repeat."""
    seen: Counter[str] = Counter()
    result = []
    for name in names:
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return result


def choose_channel(names: Sequence[str], wanted: str | int | None) -> int:
    """The index of the wanted channel. A name wins over a position; the default is the first."""
    if not names:
        raise InputError("it holds no signal: give a file with at least one series of numbers")
    if wanted is None:
        return 0
    if isinstance(wanted, str) and (named := _named(names, wanted)) is not None:
        return named
    position = str(wanted).strip()
    if re.fullmatch(r"[0-9]{1,9}", position) and 1 <= int(position) <= len(names):
        return int(position) - 1
    raise InputError(
        f"it has no channel {wanted!r}: give --channel one of {listing(names)}, "
        f"or a position from 1 to {len(names)}"
    )


def _named(names: Sequence[str], wanted: str) -> int | None:
    path = _path(wanted)
    tests: list[Callable[[str], bool]] = [
        lambda name: name == wanted,
        lambda name: fold(name) == fold(wanted),
        lambda name: _path(split_label(name)[0]) == path,
        lambda name: _path(name)[-len(path) :] == path,  # without its group
        lambda name: _path(name.removesuffix("[1]")) == path,  # a matrix: its first channel
        lambda name: _path(name.partition("(")[0]) == path,
    ]
    for test in tests:
        matches = [index for index, name in enumerate(names) if test(name)]
        if len(matches) > 1:
            raise InputError(
                f"channel {wanted!r} could be {listing([names[index] for index in matches])}: "
                "give --channel the whole name"
            )
        if matches:
            return matches[0]
    return None


def _path(name: str) -> list[str]:
    return [part.strip("' ") for part in fold(name).strip("/").split("/")]
