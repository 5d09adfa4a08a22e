"""Summaries of runs or intervals, as files for other programs."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fademon.analysis import Query
from fademon.figures.conditions import Conditions, conditions_of
from fademon.figures.csv_text import csv_text
from fademon.figures.entries import Entry, stored_settings
from fademon.figures.numbers import iso_time
from fademon.monitor.views import LinkSummary
from fademon.paper.saving import zipped
from fademon.report import render_report

_OF_SUMMARY = ("observed_s", "lost_samples", "clipped_samples", "mean", "scintillation_index")
_OF_THRESHOLD = (
    *("threshold_db", "outage", "lcr_hz", "lcr_std_hz", "afd_s", "afd_std_s"),
    *("lcr_a1_hz", "afd_a1_s", "lcr_a2_hz", "afd_a2_s", "lcr_channel_hz"),
)
_OF_PACKET = ("empirical", "markov", "multistate")


class Measurement(NamedTuple):
    """One Summary to download, with its label and the query that made it."""

    run: int | None  # None for a plain interval
    label: str
    notes: str
    summary: LinkSummary
    query: Query
    conditions: dict[str, str]


def as_json(measurements: Sequence[Measurement]) -> str:
    """The measurements as a JSON list, each with its run, label, notes, conditions and Summary."""
    listed = [
        {
            "run": run,
            "label": label,
            "notes": notes,
            "conditions": conditions,
            "summary": summary.to_dict(),
        }
        for run, label, notes, summary, _, conditions in measurements
    ]
    return json.dumps(listed, indent=2) + "\n"


def as_csv(measurements: Sequence[Measurement]) -> str:
    """The measurements as CSV, a row for each threshold. An undefined value is an empty cell."""
    conditions = _conditions(measurements).items()
    rows = [
        row | {f"condition_{name}": values[index] for name, values in conditions}
        for index, measurement in enumerate(measurements)
        for row in _rows(measurement)
    ]
    return csv_text([rows[0].keys(), *(row.values() for row in rows)])


def as_html(measurements: Sequence[Measurement]) -> str:
    """The measurements side by side, as a report's page."""
    return render_report(_entries(measurements), conditions=_conditions(measurements))


def as_zip(measurements: Sequence[Measurement]) -> bytes:
    """The figures, tables and methods for a manuscript, as a zip file."""
    from fademon.paper.folder import paper_folder  # only now, because it loads matplotlib

    return zipped(paper_folder(_entries(measurements), _conditions(measurements)))


def _entries(measurements: Sequence[Measurement]) -> list[Entry]:
    return [
        (each.label, each.summary, stored_settings(each.summary, each.run, each.notes, each.query))
        for each in measurements
    ]


def _conditions(measurements: Sequence[Measurement]) -> Conditions:
    return conditions_of([each.conditions for each in measurements])


def _rows(measurement: Measurement) -> Iterator[dict[str, object]]:
    summary = measurement.summary
    for threshold in summary.thresholds:
        low_hz, high_hz = threshold.lcr_ci_hz or (None, None)
        channel_low_hz, channel_high_hz = threshold.lcr_channel_ci_hz or (None, None)
        yield {
            "run": measurement.run,
            "label": measurement.label,
            "link": summary.link,
            "simulated": str(summary.simulated).lower(),
            "start": iso_time(summary.interval.start),
            "end": iso_time(summary.interval.end),
            **{name: getattr(summary, name) for name in _OF_SUMMARY},
            **{name: getattr(threshold, name) for name in _OF_THRESHOLD},
            "lcr_ci_low_hz": low_hz,
            "lcr_ci_high_hz": high_hz,
            **{
                f"pop_{kind}_{packet.packet_s!r}s": getattr(packet, kind)
                for packet in threshold.pop
                for kind in _OF_PACKET
            },
            "warnings": " ".join(summary.warnings),
            "notes": measurement.notes,
            # Newer columns come last, for scripts that read the others by position.
            "lcr_channel_ci_low_hz": channel_low_hz,
            "lcr_channel_ci_high_hz": channel_high_hz,
            "afd_channel_s": threshold.afd_channel_s,
            "plateau_cutoff_hz": threshold.plateau_cutoff_hz,
            "warning_codes": " ".join(summary.warning_codes),
            "threshold_warning_codes": " ".join(threshold.warning_codes),
        }
