"""Keeps a recording's trace in a temporary file, so that memory does not grow with its length."""

from __future__ import annotations

import contextlib
import struct
import tempfile
import threading
from collections.abc import Iterator
from functools import partial
from typing import IO

import numpy as np

from fademon.analysis.traced import OUTLINE_POINTS, Outline, RecordTrace, TracePart
from fademon.offline.plan import CountingPlan
from fademon_edge.pipeline import Block
from fademon_protocol.trace import steps_in_block

_HEADER = struct.Struct("<3q")  # the block's index, its rows and its steps
_VALUE_BYTES = 4


class TraceSpool:
    """Takes blocks from any thread in any order, in this process or in one forked from it.

    Counts must not depend on the disk. So if it refuses, blocks are missing, which `trace` shows.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._is_writing = False  # stays set after a failure: all later offsets would be wrong
        self._file: IO[bytes] | None = None
        with contextlib.suppress(OSError):
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 - see `close`

    def close(self) -> None:
        """Deletes the file."""
        if self._file:
            self._file.close()

    def keep(self, block: Block) -> None:
        """Stores a block's trace."""
        assert block.trace  # the plan keeps blocks short enough
        rows = block.trace.rows
        if np.array_equal(rows[0], rows[2], equal_nan=True):  # as in slow data
            rows = rows[:1]
        record = _HEADER.pack(block.index, *rows.shape) + rows.tobytes()
        with self._lock, contextlib.suppress(OSError):
            if self._file and not self._is_writing:
                self._is_writing = True
                self._is_writing = self._file.write(record) != len(record)

    def trace(self, plan: CountingPlan, span: int) -> RecordTrace:
        """What was kept of a recording of `span` positions. It can be read until `close`."""
        design = plan.chain.design
        block_samples = plan.block_input_samples // design.decimation
        block_steps = steps_in_block(block_samples, design.rate_hz)
        step_s = block_samples / design.rate_hz / block_steps
        steps = (span // design.decimation - 1) * block_steps // block_samples + 1
        parts = partial(self._parts, sorted(self._records()), step_s, steps)
        outline = Outline.of_steps(0.0, step_s, steps, OUTLINE_POINTS)
        for part in parts():
            outline.add(part)
        return RecordTrace(step_s, round(outline.observed_s / step_s), outline, parts)

    def _records(self) -> Iterator[tuple[int, int, int, int]]:
        """The header of each whole record, and the offset of its values."""
        if not self._file:
            return
        offset, size = 0, self._file.seek(0, 2)
        while offset + _HEADER.size <= size:
            index, rows, steps = _HEADER.unpack(self._read(offset, _HEADER.size))
            start, offset = (
                offset + _HEADER.size,
                offset + _HEADER.size + rows * steps * _VALUE_BYTES,
            )
            if offset <= size:
                yield index, rows, steps, start

    def _parts(
        self, records: list[tuple[int, int, int, int]], step_s: float, all_steps: int
    ) -> Iterator[TracePart]:
        for index, rows, steps, offset in records:
            values = np.frombuffer(self._read(offset, rows * steps * _VALUE_BYTES), np.float32)
            block = np.broadcast_to(values.reshape(rows, steps), (3, steps))
            yield TracePart(index * steps * step_s, step_s, block[:, : all_steps - index * steps])

    def _read(self, offset: int, size: int) -> bytes:
        assert self._file
        self._file.seek(offset)
        return self._file.read(size)
