"""The trace of any span, as an answer or as a file. These run in worker processes."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from fademon.analysis.traced import COLUMNS
from fademon.array_files import Columns, write_columns
from fademon.errors import NotFoundError
from fademon.monitor.link_clock import LinkClock
from fademon.monitor.storage.cover import Selection, cover
from fademon.monitor.storage.traces import reading_trace
from fademon.monitor.views import TraceView
from fademon_protocol.errors import FademonError

_DIGITS = 5  # a board sends between two and three


def trace_view(
    selection: Selection, clock: LinkClock, points: int, kept_s: float, expired_us: int
) -> TraceView:
    """A selection's trace in at most so many points. It has expired before `expired_us`."""
    with reading_trace(selection) as reader:
        outline, lacks_blocks = reader.outline(points), reader.lacks_blocks()
        has_none = not reader.blocks
    times_us = selection.start_us + outline.times_s * 1e6
    blank = np.isnan(outline.minima) & ((times_us < expired_us) | has_none)
    # A link that is younger than the selection lacks nothing.
    older = replace(selection, end_us=selection.end_us if has_none else expired_us)
    is_missing = lacks_blocks or (blank.any() and next(cover(older), None) is not None)
    minimum, mean, maximum = (
        [float(f"{value:.{_DIGITS}g}") for value in values.tolist()]
        for values in (outline.minima, outline.means, outline.maxima)
    )
    return TraceView.of(
        step_s=round(outline.bin_s, 9),
        time=clock.wall_times(times_us).tolist(),
        minimum=minimum,
        mean=mean,
        maximum=maximum,
        observed_s=round(outline.observed_s, 6),
        kept_s=kept_s,
        missing=why_missing(kept_s) if is_missing else None,
    )


def why_missing(kept_s: float) -> str:
    """Why history may have no trace, and what to do about it."""
    return (
        f"the trace is kept for {kept_s / 3600:.3g} h, in runs and around alarms, and only since "
        "board and host have fademon 0.6: to keep more, start a run, or raise trace_hours "
        "and trace_disk_share"
    )


def trace_file(selection: Selection, clock: LinkClock, kind: str, kept_s: float) -> Path:
    """Writes every step of a selection to a temporary file, which the caller must delete."""
    with reading_trace(selection) as reader:
        if not (steps := reader.steps()):
            raise NotFoundError(
                f"that interval has no trace, so choose another; {why_missing(kept_s)}"
            )
        pieces = (
            [clock.wall_times(selection.start_us + part.times_s * 1e6), *part.rows]
            for part in reader.parts()
        )
        path = None
        try:
            with tempfile.NamedTemporaryFile(prefix="fademon-", delete=False) as file:
                path = Path(file.name)
                columns = Columns(COLUMNS, steps, {"step_s": reader.step_s})
                write_columns(file, kind, columns, pieces)
            return path
        except BaseException as error:
            if path:
                path.unlink()
            if not isinstance(error, OSError):
                raise
            raise FademonError(
                f"the host cannot write a temporary file: {error.strerror}; ask for a shorter "
                "interval, or give it a TMPDIR with room"
            ) from None
