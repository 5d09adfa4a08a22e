"""`fademon trace`: save a record's minimum, mean and maximum for each millisecond."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from fademon.cli import options, records
from fademon.cli.terminal import warn


@records.with_record_options
def trace(
    record: records.Record,
    *,
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="OUT", help="A .npy, .csv or .mat.", readable=False),
    ],
) -> None:
    """Save a record's range and mean for each millisecond."""
    from fademon.analysis import Query
    from fademon.array_files import format_of
    from fademon.offline.trace_files import write_trace

    format_of(output)
    if isinstance(record, records.StoredRecord):
        record.save_trace(output)
        if missing := record.why_trace_is_missing():
            warn([f"some of it has no trace, so `time` jumps there: {missing}"])
        return
    options.protect([record.path], [output])
    with record.opened() as capture, record.counted(capture, Query()) as traced:
        warn([*capture.warnings, *traced.counted.plan.warnings])
        write_trace(output, traced.whole_trace(), traced.counted.plan.scale)
