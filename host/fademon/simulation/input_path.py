"""What the stock FPGA does to the ADC's codes on their way to the ring.

The FPGA works at 125 MS/s, and the emulator only on means of 50. So this models the arithmetic's
effects on such a mean, taking it that the ADC's noise dithers every rounding.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fademon.simulation.noise import Samples
from fademon_edge.board.registers import DECIMATION_RATIO

LOWEST_CODE, HIGHEST_CODE = -8192, 8191
# Both are fitted to what the vendor's RTL gives with its two classic sets of coefficients.
_FALLING_SHARE = 0.39  # of the slow pole's step, by which a falling level still reads low
_ROUNDING_COUNTS = 2.0  # lost after the slow pole, before OS 2.07


class Correction(NamedTuple):
    """The registers of one input: the equaliser's coefficients, and the offset and gain ahead."""

    aa: int
    bb: int
    pp: int
    kk: int
    offset: int = 0
    gain: int = 0x8000

    @property
    def fast_gain(self) -> float:
        """The equaliser's gain well above its slow pole, which lies at 10 to 20 kHz."""
        return self.kk / 2**24 / (1 - self.pp / 2**16)

    @property
    def dc_gain(self) -> float:
        """The equaliser's gain for a steady input."""
        z = np.exp(-1e-12j)  # just off DC, where a pole may cancel the zero
        zero, pole = 1 - (1 - self.bb / 2**28) * z, 1 - (1 - self.aa / 2**25) * z
        return float(abs(self.kk / 2**24 * zero / (pole * (1 - self.pp / 2**16 * z))))


PASS_THROUGH = Correction(0, 0, 0, 0xFFFFFF)
BYPASSED = Correction(0, 0, 0, 1 << 24)


class InputPath:
    """One input's way through the FPGA, from one arming on. `has_backlash` holds from OS 2.07."""

    def __init__(self, has_backlash: bool = False) -> None:
        self._has_backlash = has_backlash
        self._slow_counts = 0.0  # what the equaliser's slow pole adds at present

    def counts(
        self, codes: Samples, loaded: Correction = PASS_THROUGH, since_arming: int = 0
    ) -> NDArray[np.int16]:
        """What the ring receives for the next ADC codes, which start that long after arming."""
        if (loaded.offset, loaded.gain) != (0, 0x8000):
            codes = _saturated(_saturated(codes + loaded.offset) * (loaded.gain / 0x8000))
        if loaded[:4] == PASS_THROUGH[:4]:
            # Its gain is a hair under 1 and it rounds down, so every positive code loses a count.
            levels = codes - codes.clip(0, 1)
        else:
            levels = codes * np.float32(loaded.fast_gain)
            if loaded.aa and codes.size:
                levels += self._slow_part(codes, loaded, since_arming)
        return _saturated(levels).astype(np.int16)  # like the FPGA's mean, this cuts toward zero

    def _slow_part(self, codes: Samples, loaded: Correction, since_arming: int) -> Samples:
        exact = codes * np.float32(loaded.dc_gain - loaded.fast_gain)
        pole_clocks = 2**25 / loaded.aa
        if self._has_backlash:
            step = pole_clocks / 2**6  # it keeps six fraction bits, and rounds down
            slow = _dragged(self._slow_counts, exact - step, exact - _FALLING_SHARE * step)
            self._slow_counts = float(slow[-1])
        else:
            slow = exact - (pole_clocks / 2**8 + _ROUNDING_COUNTS)
        clocks = DECIMATION_RATIO * (since_arming + np.arange(codes.size))
        return np.asarray(slow * -np.expm1(-clocks / pole_clocks), np.float32)


def rounding_loss(counts: NDArray[Any]) -> NDArray[Any]:
    """What the pass-through and the mean took, on average, from codes that became these counts."""
    return np.select([counts > 0, counts < 0], [1.5, -0.5], 0.5)


def _saturated(levels: Samples) -> Samples:
    return levels.clip(LOWEST_CODE, HIGHEST_CODE)


def _dragged(start: float, low: Samples, high: Samples) -> Samples:
    """A value that stays where it is until one of its moving limits pushes it."""
    reach = 1
    while reach < low.size:  # two clamps in turn are one clamp, so each pass doubles the reach
        limits = low[reach:], high[reach:]
        low[reach:], high[reach:] = low[:-reach].clip(*limits), high[:-reach].clip(*limits)
        reach *= 2
    return np.asarray(np.clip(np.float32(start), low, high))
