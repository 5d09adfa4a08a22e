"""Sums samples. For int16, NumPy would take longer over that than the whole chain takes."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fademon_edge.kernels._native import ffi, lib
from fademon_edge.kernels.paths import chosen_path


def total(samples: NDArray[Any]) -> float:
    """The sum of the samples, in their own unit. It is exact for int16."""
    if samples.dtype == np.int16:
        stored = ffi.from_buffer("int16_t[]", samples)
        return float(lib.fade_sum_int16(chosen_path(), stored, len(samples)))
    with np.errstate(over="ignore", invalid="ignore"):
        return float(samples.sum(dtype=np.float64))
