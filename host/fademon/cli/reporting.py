"""The options that write a report and its curves."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fademon_protocol.errors import InputError

if TYPE_CHECKING:
    from fademon.analysis.summary import Summary

Report = Annotated[
    Path | None,
    typer.Option(
        "--report",
        metavar="FILE.html",
        help="Write the tables and figures as one page.",
        readable=False,
    ),
]
Curves = Annotated[
    Path | None,
    typer.Option(
        "--curves", metavar="DIR", help="Write each figure's data as CSV.", readable=False
    ),
]


def protect_recordings(files: list[Path], report: Path | None, curves: Path | None) -> None:
    """`--report a.csv b.csv` is an easy slip, and must not cost a recording."""
    if not (report or curves):
        return
    from fademon.figures.charts import CHARTS

    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report would write a page to {report}: end the name in .html")
    outputs = [curves / f"{chart.name}.csv" for chart in CHARTS] if curves else []
    for output in filter(None, [report, *outputs]):
        if os.path.realpath(output) in map(os.path.realpath, files):
            raise InputError(f"{output} is one of the recordings: write somewhere else")


def write(
    entries: list[tuple[str, Summary, dict[str, object]]], report: Path | None, curves: Path | None
) -> None:
    if report:
        from fademon.report import write_report

        write_report(report, entries)
    if curves:
        from fademon.report import write_curves

        write_curves(curves, entries)
