"""The report and the folder of figures, as several commands write them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fademon.cli.terminal import warn
from fademon_protocol.errors import InputError

if TYPE_CHECKING:
    from fademon.figures.conditions import Conditions
    from fademon.figures.entries import Entry

Figures = Annotated[
    Path | None,
    typer.Option(
        "--figures",
        metavar="DIR",
        help="Write PDF figures, LaTeX tables and the methods, for a manuscript.",
        readable=False,
    ),
]
Labels = Annotated[
    list[str] | None,
    typer.Option("--label", metavar="TEXT", help="What to call a record; give one for each."),
]


def checked_labels(labels: list[str] | None, count: int) -> list[str]:
    """A label for each record; empty where the record keeps its own."""
    if labels and len(labels) != count:
        raise InputError(f"--label is given {len(labels)} times for {count} records: give one each")
    return labels or [""] * count


def check_figures(folder: Path | None, recordings: Iterable[Path]) -> None:
    """Raises InputError if figures cannot go there without loss."""
    if folder:
        from fademon.paper.saving import check_folder

        check_folder(folder, recordings)


def write(
    entries: Sequence[Entry],
    report: Path | None,
    figures: Path | None,
    conditions: Conditions,
    statistics: Sequence[str] = (),
    against: Sequence[str] = (),
) -> None:
    """Writes whichever was asked for, with these statistics plotted against those conditions."""
    if report:
        from fademon.report import write_report

        write_report(report, entries, conditions=conditions, statistics=statistics, against=against)
    if figures:
        from fademon.paper.folder import paper_folder
        from fademon.paper.saving import save_folder

        files, notes = paper_folder(entries, conditions, statistics, against)
        save_folder(figures, files)
        warn(notes)
