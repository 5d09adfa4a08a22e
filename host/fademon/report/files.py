"""Writes reports and curves to disk."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from fademon.figures.drawing import summary_figures
from fademon.report.page import Entry, labelled_summaries, render_report
from fademon_protocol.errors import InputError


def write_report(path: str | os.PathLike[str], entries: Sequence[Entry]) -> None:
    """Writes one HTML page with the warnings, tables and figures of one or more Summaries.

    Each entry is a label, a Summary, and a mapping of the settings to list for it. The page opens
    with no network, and replaces any file at `path`. Raises InputError if it cannot be written.
    """
    _write(Path(path), render_report(entries))


def write_curves(folder: str | os.PathLike[str], entries: Sequence[Entry]) -> None:
    """Writes a CSV file of each figure's data into `folder`, the same that the report offers.

    The entries are those of `write_report`. Raises InputError if a file cannot be written.
    """
    for figure in summary_figures(labelled_summaries(entries)):
        _write(Path(folder) / f"{figure.name}.csv", figure.csv)


def _write(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # A file's name may hold bytes that are not UTF-8.
        path.write_text(text, encoding="utf-8", errors="replace", newline="")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
