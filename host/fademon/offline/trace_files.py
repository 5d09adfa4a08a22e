"""Writes a recording's trace as a file, and reads one that a host has written."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from fademon.analysis.traced import COLUMNS, Outline, RecordTrace, TracePart
from fademon.array_files import Columns, format_of, replacing, write_columns

_ROWS_AT_ONCE = 2**16


def write_trace(path: Path, trace: RecordTrace, scale: float) -> None:
    """Writes every step, with its values times `scale`, in the format that the name asks for."""
    kind, steps = format_of(path), sum(part.rows.shape[1] for part in trace.parts())
    columns = Columns(COLUMNS, steps, {"step_s": trace.step_s})
    pieces = ([part.times_s, *(part.rows * scale)] for part in trace.parts())
    with replacing(path, columns.most_bytes(kind), "give --start and --end") as file:
        write_columns(file, kind, columns, pieces)


def read_trace(path: Path, step_s: float) -> RecordTrace:
    """The trace in a .npy file from a host, with no outline. The file must outlast it."""
    parts = partial(_parts, path, step_s)
    observed = sum(int(np.count_nonzero(~np.isnan(part.rows[1]))) for part in parts())
    return RecordTrace(step_s, observed, Outline(0.0, step_s, 0), parts)


def _parts(path: Path, step_s: float) -> Iterator[TracePart]:
    with path.open("rb") as file:
        np.lib.format.read_magic(file)
        _, _, row_type = np.lib.format.read_array_header_1_0(file)
        while len(table := np.fromfile(file, row_type, _ROWS_AT_ONCE)):
            jumps = np.flatnonzero(np.abs(np.diff(table["time"]) - step_s) > step_s / 2) + 1
            for unbroken in np.split(table, jumps):
                times_s, *rows = (unbroken[name] for name in COLUMNS)
                yield TracePart(float(times_s[0]), step_s, np.array(rows))
