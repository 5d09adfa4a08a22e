"""Reads a link's stored trace: whole, or as an outline at any zoom."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np

from fademon.analysis.traced import OUTLINE_POINTS, Outline, RecordTrace, TracePart
from fademon.database import open_reader
from fademon.monitor.storage.cover import Selection
from fademon.monitor.storage.schema import TRACES_SINCE_VERSION
from fademon_protocol.grid import Counts, Floats
from fademon_protocol.packing import DecodeError, Fields
from fademon_protocol.trace import STEP_S, decode_trace

_BLOCKS_AT_ONCE = 4096
_MOST_STEPS_HELD = 2**21

_OVERLAPPING = """
    FROM traces WHERE link = :link AND start_us < :end AND end_us > :start AND start_us >= coalesce(
        (SELECT max(start_us) FROM traces WHERE link = :link AND start_us <= :start), :start)
"""
_TOTALS = f"SELECT count(*), max(start_us), max((end_us - start_us) / 1e6 / steps) {_OVERLAPPING}"
_BLOCKS = """
    SELECT count(*) FROM pieces
    WHERE link = :link AND tier = 0 AND start_us >= :start AND start_us < :end
"""
_HEAD = "start_us, end_us, steps, observed_steps, minimum_v, mean_v, maximum_v"


@contextmanager
def reading_trace(selection: Selection) -> Iterator[TraceReader]:
    """A reader that sees one snapshot, whatever is stored or expires meanwhile."""
    with closing(open_reader(selection.path)) as database:
        database.execute("BEGIN")
        yield TraceReader(database, selection)


class _Heads(NamedTuple):
    """What the index says of several blocks. Steps from `first` up to `end` are selected."""

    starts_us: Counts
    starts_s: Floats
    steps_s: Floats
    steps: Counts
    first: Counts
    end: Counts
    observed_steps: Floats
    ranges: Floats  # rows of minima, means and maxima


class TraceReader:
    """The steps whose middles lie in a selection. Times are seconds from the selection's start.

    A block whose trace is damaged reads as a gap.
    """

    def __init__(self, database: sqlite3.Connection, selection: Selection) -> None:
        self._database, self._selection = database, selection
        self._bounds = {
            "link": selection.link,
            "start": selection.start_us,
            "end": selection.end_us,
        }
        # A host that started on a full disk has not been able to add the table.
        (version,) = database.execute("PRAGMA user_version").fetchone()
        self._has_table = version >= TRACES_SINCE_VERSION
        stored, last_us, step_s = next(self._rows(_TOTALS), (0, None, None))
        self._unstored = {
            each.start_us: each
            for each in selection.unstored_traces
            if (last_us is None or each.start_us > last_us) and selection.meets(each)
        }
        self.blocks = stored + len(self._unstored)
        steps_s = [(t.end_us - t.start_us) / 1e6 / t.steps for t in self._unstored.values()]
        self.step_s: float = max([step_s or 0.0, *steps_s]) or STEP_S  # the longest, if they differ

    def lacks_blocks(self) -> bool:
        """Whether more blocks are kept of the selection than have a trace."""
        (blocks,) = self._database.execute(_BLOCKS, self._bounds).fetchone()
        return bool(blocks > self.blocks)

    def steps(self) -> int:
        """How many steps `parts` gives."""
        return sum(int((heads.end - heads.first).sum()) for heads in self._heads())

    def parts(self) -> Iterator[TracePart]:
        """Every step, a block at a time."""
        for heads in self._heads():
            yield from (self._part(heads, row) for row in np.flatnonzero(heads.end > heads.first))

    def outline(self, most_bins: int) -> Outline:
        """The whole selection in at most so many bins, which start where steps do.

        A block that lies within one bin is not read: the index has its range and its mean.
        """
        earliest = next(self._heads(), None)
        phase_s = float(earliest.starts_s[0]) if earliest else 0.0
        first, end = self._selected(phase_s, self.step_s)
        start_s = phase_s + float(first) * self.step_s
        outline = Outline.of_steps(start_s, self.step_s, int(end - first), most_bins)
        for heads in self._heads():
            bins = outline.bins_at(heads.starts_s + 0.5 * heads.steps_s)
            last_bins = outline.bins_at(heads.starts_s + (heads.steps - 0.5) * heads.steps_s)
            is_within = (bins == last_bins) & (heads.end - heads.first == heads.steps)
            observed_s = heads.observed_steps * heads.steps_s
            outline.add_ranges(bins[is_within], heads.ranges[:, is_within], observed_s[is_within])
            for row in np.flatnonzero(~is_within):
                outline.add(self._part(heads, row))
        return outline

    def record(self) -> RecordTrace:
        """The trace of a selection that has one setup, for its Summary."""
        outline = self.outline(OUTLINE_POINTS)
        held: list[TracePart] = []
        steps = round(outline.observed_s / self.step_s)

        def held_parts() -> Iterator[TracePart]:
            held[:] = held or self.parts()
            return iter(held)

        parts = held_parts if steps <= _MOST_STEPS_HELD else self.parts
        return RecordTrace(self.step_s, steps, outline, parts)

    def _rows(self, query: str, **values: int) -> sqlite3.Cursor:
        return self._database.execute(
            query if self._has_table else "SELECT 1 WHERE 0", self._bounds | values
        )

    def _heads(self) -> Iterator[_Heads]:
        with closing(self._rows(f"SELECT {_HEAD} {_OVERLAPPING} ORDER BY start_us")) as rows:
            while stored := rows.fetchmany(_BLOCKS_AT_ONCE):
                yield self._heads_of(stored)
        if self._unstored:
            yield self._heads_of([each[1:-1] for each in self._unstored.values()])

    def _heads_of(self, rows: list[tuple[Any, ...]]) -> _Heads:
        starts_us, ends_us, steps, observed, *ranges = np.array(rows, dtype=np.float64).T
        starts_s = (starts_us - self._selection.start_us) / 1e6
        steps_s = (ends_us - starts_us) / 1e6 / steps
        first, end = (each.clip(0, steps) for each in self._selected(starts_s, steps_s))
        starts_us, steps, first, end = np.array([starts_us, steps, first, end], dtype=np.int64)
        return _Heads(starts_us, starts_s, steps_s, steps, first, end, observed, np.array(ranges))

    def _selected(self, start_s: Any, step_s: Any) -> tuple[Any, Any]:
        """Of steps that are counted from `start_s`, the first selected and one past the last."""
        length_s = (self._selection.end_us - self._selection.start_us) / 1e6
        # The margin keeps rounding from putting a middle on an edge in both selections, or neither.
        first, end = (np.ceil((edge_s - start_s) / step_s - 0.5001) for edge_s in (0.0, length_s))
        return first, np.maximum(first, end)

    def _part(self, heads: _Heads, row: int | np.intp) -> TracePart:
        start_us, steps = int(heads.starts_us[row]), heads.steps[row]
        if start_us in self._unstored:
            payload = self._unstored[start_us].payload
        else:
            query = "SELECT payload FROM traces WHERE link = :link AND start_us = :at"
            (payload,) = self._rows(query, at=start_us).fetchone()
        rows = np.full((3, steps), np.nan, dtype=np.float32)
        with suppress(DecodeError):
            if (trace := decode_trace(Fields.unpack(payload))).steps == steps:
                rows = trace.rows
        first, step_s = heads.first[row], float(heads.steps_s[row])
        start_s = float(heads.starts_s[row] + first * step_s)
        return TracePart(start_s, step_s, rows[:, first : heads.end[row]])
