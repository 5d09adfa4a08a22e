"""The trace: the counted signal's minimum, mean and maximum in each millisecond of a block.

Counts lose the order of the fades, and the trace keeps it. It does not merge, so it travels beside
its block's Tally and is no part of it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from fademon_protocol.grid import Samples
from fademon_protocol.packing import Fields, pack_bytes, require

STEP_S = 1e-3
_MOST_STEPS_SENT = 2**16
_LARGEST = 3.38e38  # rounding a larger float32 could make it infinite


@dataclass(frozen=True, eq=False)
class Trace:
    """One block in equal steps. Values are volts above dark, and NaN where no sample was counted.

    Of a block's B counted samples, step k of n holds those from ceil(k B / n) on.
    """

    rows: Samples  # three, with a column for each step: the minima, the means and the maxima

    @property
    def steps(self) -> int:
        """How many steps the block has, observed or not."""
        return int(self.rows.shape[1])


def steps_in_block(block_samples: int, rate_hz: float) -> int:
    """The whole number of steps nearest to one a millisecond. Slower data has one a sample."""
    return min(block_samples, max(1, round(block_samples / rate_hz / STEP_S)))


def encode_trace(trace: Trace) -> dict[str, Any]:
    """A Trace as a map that msgpack can pack. Each value keeps 8 bits, which is within 0.017 dB.

    With more, two blocks' traces would not fit one page of the host's database.
    """
    bits = trace.rows.clip(-_LARGEST, _LARGEST).astype("<f4").view("<u4") + np.uint32(0x8000)
    # Low bytes apart from high ones, which hardly change and so deflate well.
    return {"planes": pack_bytes(bits.reshape(-1).view(np.uint8).reshape(-1, 4)[:, 2:].T)}


def decode_trace(fields: Fields) -> Trace:
    """The Trace in a map. Raises DecodeError unless it is whole and in order."""
    planes = fields.octets("planes", 6 * _MOST_STEPS_SENT)
    require(len(planes) and len(planes) % 6 == 0, "planes")
    low, high = planes.reshape(2, 3, -1).astype(np.uint32)
    rows = (high << 24 | low << 16).view(np.float32)
    minima, means, maxima = rows
    in_order = (minima <= means) & (means <= maxima) & (-np.inf < minima) & (maxima < np.inf)
    if not in_order.all():
        require(np.isnan(rows[:, ~in_order]).all(), "planes")
        rows[:, ~in_order] = np.nan  # a signalling NaN would make NumPy warn
    return Trace(rows)
