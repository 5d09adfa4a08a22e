"""`fademon export`: save runs, or an interval of a link, from a running host."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from fademon.cli import asking, outputs
from fademon.cli.runs import Thresholds, Url, client_of
from fademon.cli.terminal import warn
from fademon.cli.times import unix_s
from fademon_protocol.errors import FademonError, InputError

_FORMATS = ("json", "csv", "html", "zip")

_Time = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Such as 2026-03-01T14:30, in local time; or Unix seconds."),
]


def export(
    runs: Annotated[
        list[int] | None, typer.Argument(metavar="[RUN]...", help="Their numbers.")
    ] = None,
    link: Annotated[
        str | None, typer.Option(metavar="NAME", help="Export an interval of it, in place of runs.")
    ] = None,
    start: _Time = None,
    end: _Time = None,
    window: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Up to --end, in place of --start.")
    ] = None,
    thresholds: Thresholds = None,
    thresholds_dbm: asking.ThresholdsDbm = None,
    thresholds_v: asking.ThresholdsV = None,
    packets: Annotated[
        list[float] | None,
        typer.Option("--packet", metavar="SECONDS", help="A packet length; may repeat."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Or standard output.", readable=False),
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option("--format", metavar="json|csv|html|zip", help="By default, as FILE's suffix."),
    ] = None,
    figures: outputs.Figures = None,
    url: Url = None,
) -> None:
    """Save runs, or an interval of a link, as data, a report or figures."""
    if figures and (output or kind):
        raise InputError("--figures writes a folder: leave out --output and --format")
    outputs.check_figures(figures, [])
    kind = kind or (output.suffix.lstrip(".").lower() if output else "zip" if figures else "json")
    if kind not in _FORMATS:
        raise InputError(f"there is no format {kind!r}: give --format {', '.join(_FORMATS)}")
    with client_of(url) as client:
        content = client.export(
            format=kind,
            run=runs or None,
            link=link,
            start=unix_s(start),
            end=unix_s(end),
            window_s=window,
            threshold_db=thresholds or None,
            threshold_dbm=thresholds_dbm or None,
            threshold_v=thresholds_v or None,
            packet_s=packets or None,
        )
    if figures:
        from fademon.paper.saving import save_folder, unzipped

        files, notes = unzipped(content)
        save_folder(figures, files)
        warn(notes)
        return
    if output is None:
        sys.stdout.buffer.write(content)
        return
    try:
        output.write_bytes(content)
    except OSError as error:
        raise FademonError(f"cannot write {output}: {error.strerror}; choose another") from None
