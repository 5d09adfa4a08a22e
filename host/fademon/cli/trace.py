"""`fademon trace`: save a record's minimum, mean and maximum for each millisecond."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fademon.cli import options, records
from fademon.cli.runs import Url
from fademon.cli.terminal import warn

if TYPE_CHECKING:
    from fademon.captures import ReadOptions


@options.with_reading_options
def trace(
    file: records.File = None,
    *,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="OUT", help="A .npy, .csv or .mat.", readable=False),
    ],
    run: records.Run = None,
    link: records.Link = None,
    start: records.From = None,
    end: records.To = None,
    window: records.Window = None,
    url: Url = None,
    reading: ReadOptions,
    cutoff: options.Cutoff = None,
    no_filter: options.NoFilter = False,
    filter_shape: options.FilterShape = "sharp",
) -> None:
    """Save a record's range and mean for each millisecond."""
    from fademon.analysis import Query
    from fademon.array_files import format_of
    from fademon.offline.trace_files import write_trace

    format_of(output)
    filtering = reading, cutoff, no_filter, filter_shape
    record = records.chosen_record(file, filtering, url, run, link, (start, end, window))
    if isinstance(record, records.StoredRecord):
        record.save_trace(output)
        if missing := record.why_trace_is_missing():
            warn([f"some of it has no trace, so `time` jumps there: {missing}"])
        return
    options.protect([record.path], [output])
    with record.opened() as capture, record.counted(capture, Query()) as traced:
        warn([*capture.warnings, *traced.counted.plan.warnings])
        write_trace(output, traced.whole_trace(), traced.counted.plan.scale)
