"""The fixed grids that everything is counted on: levels, run lengths and frequencies.

Levels are the float32 values whose low 16 bits are zero, so a sample's bin is a shift of its bits.
Bin k holds LEVELS[k - 1] < sample <= LEVELS[k]: closed at the top, because a sample equal to a
threshold is faded. Bin 0 takes all that lies below, zero and negative samples too, and one more
bin takes all above the last level.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

Counts = NDArray[np.int64]
Floats = NDArray[np.float64]
Samples = NDArray[np.float32]

LEVEL_SHIFT = 16  # leaves 7 bits of mantissa: 128 levels an octave, at most 0.034 dB apart
LOWEST_LEVEL = 2.0**-20  # about 1 uV
LEVEL_COUNT = 32 * 128 + 1  # up to 4096
RUN_LEVEL_STEP = 16  # runs are kept at 8 levels an octave
LADDER_LEVEL_SHIFT = 18  # the ladder counts at 32 levels an octave
LADDER_LEVEL_STEP = 2 ** (LADDER_LEVEL_SHIFT - LEVEL_SHIFT)

# Standard deviations are taken over stretches this long, as in Salcedo-Serrano et al. A board's
# blocks divide it, and the host starts each boot on a multiple of it.
DEVIATION_BLOCK_S = 2.0
TIME_TOLERANCE_S = 1e-6  # times this close are equal: the ends of blocks carry rounding

_LOWEST_CODE = int(np.float32(LOWEST_LEVEL).view(np.uint32)) >> LEVEL_SHIFT
_CODES = np.arange(_LOWEST_CODE, _LOWEST_CODE + LEVEL_COUNT, dtype=np.uint32)
LEVELS: Floats = (_CODES << np.uint32(LEVEL_SHIFT)).view(np.float32).astype(np.float64)
LADDER_LEVELS: Floats = LEVELS[::LADDER_LEVEL_STEP]

# Lower edges of the run-length bins, in samples: 1 to 7 singly, then four an octave.
DURATION_EDGES = (1, 2, 3, *(quarter << octave for octave in range(50) for quarter in (4, 5, 6, 7)))


def level_bins(samples: ArrayLike) -> NDArray[np.intp]:
    """The index of the grid's bin that each sample, in volts above dark, falls in."""
    return np.asarray(np.searchsorted(LEVELS, samples, side="left"))


def packet_samples(packet_s: float, rate_hz: float) -> int:
    """Whole samples in a packet, at least one."""
    # The margin undoes rounding: 0.03 / 1e-5 is 2999.9999999999995.
    return max(1, math.floor(packet_s * rate_hz * (1 + 1e-12)))


@cache
def band_edges(frame_samples: int) -> Counts:
    """FFT bins at which the spectrum's bands start, then one past the last bin.

    The lowest 32 bins stand alone; above them there are 16 bands an octave.
    """
    end = frame_samples // 2 + 1
    pooled = [step << octave for octave in range(1, 20) for step in range(16, 32)]
    starts = [edge for edge in (*range(32), *pooled) if edge < end - 1]
    return np.array([*starts, end], dtype=np.int64)
