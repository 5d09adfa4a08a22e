"""What a report or a folder of figures is made from: records, each with its label and settings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

from fademon.analysis import Query
from fademon.analysis.summary import Summary
from fademon.figures.labelled import Labelled, distinct
from fademon.figures.numbers import iso_time
from fademon_protocol.errors import InputError

if TYPE_CHECKING:
    from fademon.monitor.views import LinkSummary

Settings = Mapping[str, object]
Entry = tuple[str, Summary, Settings]


def labelled_summaries(entries: Sequence[Entry]) -> Labelled:
    """The entries' Summaries under distinct labels. Raises InputError if there are none."""
    if not entries:
        raise InputError("there is nothing to report: give at least one Summary")
    return distinct([(label, summary) for label, summary, _ in entries])


def stored_settings(summary: LinkSummary, run: int | None, notes: str, query: Query) -> Settings:
    """The settings to list for a run, or for an interval of a link."""
    return {
        "Run": run,
        "Link": summary.link,
        "Data": "simulated" if summary.simulated else None,
        "Start": iso_time(summary.interval.start),
        "End": iso_time(summary.interval.end),
        "Notes": notes or None,
        **asdict(query),
    }
