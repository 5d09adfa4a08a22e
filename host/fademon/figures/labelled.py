"""Summaries with the labels that tell them apart."""

from __future__ import annotations

from collections.abc import Sequence

from fademon.analysis.summary import Summary

Labelled = Sequence[tuple[str, Summary]]


def distinct(labelled: Labelled) -> Labelled:
    """The same Summaries, with a number after each label that is already taken."""
    named: dict[str, Summary] = {}
    for label, summary in labelled:
        unique, count = label, 1
        while unique in named:
            count += 1
            unique = f"{label} ({count})"
        named[unique] = summary
    return list(named.items())
