"""The trace: the counted signal's minimum, mean and maximum in each millisecond of a block.

Counts lose the order of the fades, and the trace keeps it. It does not merge, so it travels beside
its block's Tally and is no part of it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fademon_protocol.grid import Samples
from fademon_protocol.packing import Fields, pack_bytes, require

STEP_S = 1e-3
_MOST_STEPS_SENT = 2**16
_PEAK_EXPONENT = 15  # a block's peak is sent as just under 2^15; float16 ends at 2^16
_EXPONENTS = (-126, 112)  # of the unit, so that every value is a finite float32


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
    """A Trace as a map that msgpack can pack. Each value keeps 11 bits, which is 0.002 dB."""
    peak = float(np.fmax.reduce(np.abs(trace.rows), axis=None, initial=0.0))
    exponent = min(max(math.frexp(peak)[1] - _PEAK_EXPONENT, _EXPONENTS[0]), _EXPONENTS[1])
    halves = np.ldexp(trace.rows, -exponent).clip(-65504, 65504).astype("<f2")
    # Low bytes apart from high ones, which change slowly and so deflate well.
    planes = halves.reshape(-1).view(np.uint8).reshape(-1, 2).T
    return {"unit_v": 2.0**exponent, "planes": pack_bytes(planes)}


def decode_trace(fields: Fields) -> Trace:
    """The Trace in a map. Raises DecodeError unless it is whole and in order."""
    unit_v, planes = fields.number("unit_v"), fields.octets("planes", 6 * _MOST_STEPS_SENT)
    require(2.0 ** _EXPONENTS[0] <= unit_v <= 2.0 ** _EXPONENTS[1], "unit_v")
    require(len(planes) and len(planes) % 6 == 0, "planes")
    low, high = planes.reshape(2, 3, -1)
    rows = (high.astype(np.uint16) << 8 | low).view(np.float16).astype(np.float32)
    minima, means, maxima = rows
    in_order = (minima <= means) & (means <= maxima) & (-np.inf < minima) & (maxima < np.inf)
    if not in_order.all():
        require(np.isnan(rows[:, ~in_order]).all(), "planes")
        rows[:, ~in_order] = np.nan  # a signalling NaN would make NumPy warn
    return Trace(rows * np.float32(unit_v))
