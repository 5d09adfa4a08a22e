"""The trace of each block, made in C with the GIL released."""

from __future__ import annotations

import numpy as np

from fademon_edge.kernels._native import ffi, lib
from fademon_edge.kernels.paths import chosen_path
from fademon_protocol.grid import Samples
from fademon_protocol.trace import Trace


class TraceMeter:
    """Finds the minimum, mean and maximum in each step of one block after another."""

    def __init__(self, block_samples: int, steps: int) -> None:
        if not 0 < steps <= block_samples:
            raise ValueError(f"a block of {block_samples} samples cannot have {steps} steps")
        self._block_samples, self._path = block_samples, chosen_path()
        kinds = "float[]", "float[]", "double[]", "uint32_t[]"
        self._pointers = [ffi.new(kind, steps) for kind in kinds]  # the structure does not own them
        self._trace = ffi.new("struct fade_trace *", (block_samples, steps, *self._pointers))

    def feed(self, samples: Samples, position: int) -> None:
        """Takes counted samples, as float32, that start at `position` and lie within one block."""
        offset = position % self._block_samples
        if offset + len(samples) > self._block_samples:
            raise ValueError(f"{len(samples)} samples from {position} on pass their block's end")
        stored = ffi.from_buffer("float[]", samples)
        lib.fade_trace_add(self._path, self._trace, stored, len(samples), offset)

    def take(self) -> Trace:
        """The block fed since the last call."""
        rows = np.empty((3, self._trace.steps), dtype=np.float32)
        lib.fade_trace_take(self._trace, ffi.from_buffer("float[]", rows))
        return Trace(rows)
