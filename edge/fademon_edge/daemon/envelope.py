"""The filtered signal's range over short steps: enough to draw it, at a thousandth of the size."""

from __future__ import annotations

import numpy as np

from fademon_protocol.grid import Samples

_POINTS_A_BLOCK = 200


class EnvelopeMeter:
    """Finds the lowest and highest filtered sample in each of about 200 steps of a block."""

    def __init__(self, block_samples: int) -> None:
        self._block_samples = block_samples
        self.step_samples = -(-block_samples // _POINTS_A_BLOCK)
        self._points = -(-block_samples // self.step_samples)
        self._by_block: dict[int, Samples] = {}

    def feed(self, volts: Samples, position: int) -> None:
        """Takes counted samples that start at `position`. They must lie within one block."""
        block, offset = divmod(position, self._block_samples)
        if block not in self._by_block:
            self._by_block[block] = self._unobserved()
        first_point, into_step = divmod(offset, self.step_samples)
        starts = np.arange(-into_step, len(volts), self.step_samples)
        starts[0] = 0
        minima, maxima = self._by_block[block][:, first_point : first_point + len(starts)]
        np.fmin(minima, np.minimum.reduceat(volts, starts), out=minima)
        np.fmax(maxima, np.maximum.reduceat(volts, starts), out=maxima)

    def take(self, block: int) -> Samples:
        """That block's minima and maxima in volts, as two rows; NaN where nothing was observed."""
        return self._by_block.pop(block) if block in self._by_block else self._unobserved()

    def _unobserved(self) -> Samples:
        return np.full((2, self._points), np.nan, dtype=np.float32)
