"""Warnings as the pages show them: in full at the top, and in a few words beside a figure."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from fademon.figures.warning_words import explained, words_for

if TYPE_CHECKING:
    from fademon.figures.labelled import Labelled

_MOST_NAMED = 4


@dataclass(frozen=True)
class Note:
    """A warning's code, and words for it."""

    code: str  # empty in a Summary from a release that had no codes
    text: str


class Place(NamedTuple):
    """A record, or one of its thresholds."""

    label: str  # empty where only one record is shown
    threshold: str = ""  # its name


def full_warnings(labelled: Labelled) -> list[Note]:
    """Every Summary's warnings. Among several, each starts with its Summary's label."""
    return [
        Note(code, f"{label}: {text}" if len(labelled) > 1 else text)
        for label, summary in labelled
        for text, code in itertools.zip_longest(
            summary.warnings, summary.warning_codes, fillvalue=""
        )
    ]


def causes(codes: Iterable[str]) -> list[Note]:
    """Each code once with its cause alone, for where there is little room."""
    return [Note(code, words_for(code).cause) for code in dict.fromkeys(codes)]


def explanations(codes: Iterable[str]) -> list[Note]:
    """Each code once, with its cause and its remedy."""
    return [Note(code, explained(code)) for code in dict.fromkeys(codes)]


def placed_causes(found: Iterable[tuple[str, Place]]) -> list[Note]:
    """Each code once, with its cause and the records and thresholds where it was found."""
    places: dict[str, list[Place]] = {}
    for code, place in found:
        places.setdefault(code, []).append(place)
    return [
        Note(code, words_for(code).cause + (f" ({named(where)})" if named(where) else ""))
        for code, where in places.items()
    ]


def named(places: Sequence[Place]) -> str:
    """Where something holds, such as "in tap at -3 dB"; empty for the whole of a lone record."""
    phrases = []
    for label, group in itertools.groupby(places, lambda place: place.label):
        levels = [threshold for _, threshold in group if threshold]
        at = f"{len(levels)} thresholds" if len(levels) > _MOST_NAMED else ", ".join(levels)
        phrases.append(f"{label and f'in {label}'} {at and f'at {at}'}".strip())
    return "; ".join(phrases)
