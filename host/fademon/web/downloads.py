"""Summaries of runs or intervals, as files for other programs."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import NamedTuple

from fademon.analysis import Query
from fademon.figures.csv_text import csv_text
from fademon.figures.numbers import iso_time
from fademon.monitor.views import LinkSummary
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


def as_json(measurements: Sequence[Measurement]) -> str:
    """The measurements as a JSON list, each with its run, label, notes and Summary."""
    listed = [
        {"run": run, "label": label, "notes": notes, "summary": summary.to_dict()}
        for run, label, notes, summary, _ in measurements
    ]
    return json.dumps(listed, indent=2) + "\n"


def as_csv(measurements: Sequence[Measurement]) -> str:
    """The measurements as CSV, a row for each threshold. An undefined value is an empty cell."""
    rows = [row for measurement in measurements for row in _rows(measurement)]
    return csv_text([rows[0].keys(), *(row.values() for row in rows)])


def as_html(measurements: Sequence[Measurement]) -> str:
    """The measurements side by side, as a report's page."""
    return render_report([(each.label, each.summary, _settings(each)) for each in measurements])


def _settings(measurement: Measurement) -> dict[str, object]:
    summary = measurement.summary
    return {
        "Run": measurement.run,
        "Link": summary.link,
        "Data": "simulated" if summary.simulated else None,
        "Start": iso_time(summary.interval.start),
        "End": iso_time(summary.interval.end),
        "Notes": measurement.notes or None,
        **asdict(measurement.query),
    }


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
