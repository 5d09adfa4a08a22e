"""Writes reports and curves to disk."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from fademon.figures.charts import CHARTS
from fademon.figures.conditions import Conditions
from fademon.figures.drawing import summary_figures
from fademon.figures.entries import Entry, labelled_summaries
from fademon.figures.waveforms import RECORD_WAVEFORM, record_figure
from fademon.report.page import render_report
from fademon_protocol.errors import InputError


def write_report(
    path: str | os.PathLike[str],
    entries: Sequence[Entry],
    *,
    conditions: Conditions | None = None,
    statistics: Sequence[str] = (),
    against: Sequence[str] = (),
) -> None:
    """Writes one HTML page with the warnings, tables and figures of one or more Summaries.

    Each entry is a label, a Summary, and a mapping of the settings to list for it. The page opens
    with no network, and replaces any file at `path`. Raises InputError if it cannot be written.

    `conditions` gives each entry's value as text, by name: {"air": ["1 L/min", "2 L/min"]}. Each of
    `statistics` is plotted against each of `against`: by default LCR, AFD and outage, against every
    numeric condition.
    """
    page = render_report(entries, conditions=conditions, statistics=statistics, against=against)
    _write(Path(path), page)


def write_curves(folder: str | os.PathLike[str], entries: Sequence[Entry]) -> None:
    """Writes a CSV file of each figure's data into `folder`, the same that the report offers.

    The entries are those of `write_report`. Raises InputError if a file cannot be written.
    """
    labelled = labelled_summaries(entries)
    for figure in summary_figures(labelled):
        _write(Path(folder) / f"{figure.name}.csv", figure.csv)
    first, *others = (record_figure(*record).csv for record in labelled)
    rows = [first, *(each.partition("\n")[2] for each in others)]
    _write(Path(folder) / f"{RECORD_WAVEFORM}.csv", "".join(rows))


def curve_paths(folder: Path) -> list[Path]:
    """Every file that `write_curves` may write there."""
    return [folder / f"{name}.csv" for name in (RECORD_WAVEFORM, *(c.name for c in CHARTS))]


def _write(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # A file's name may hold bytes that are not UTF-8.
        path.write_text(text, encoding="utf-8", errors="replace", newline="")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
