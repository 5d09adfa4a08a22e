"""Evenly spaced samples of a whole recording, for lags longer than the spectrum's frames."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from fademon_protocol.grid import Samples

_MOST_POINTS = 2**19
_LONGEST_LAG = 0.1  # of the record; at longer ones, taking off the mean hides the correlation
_LEAST_LAG = 2  # in points; the first step alone says too little of the curve


@dataclass(frozen=True, eq=False)
class Thinned:
    """Every `stride`th counted sample, with NaN in gaps. They are picked, not averaged."""

    stride: int
    points: Samples

    @staticmethod
    def empty(span: int) -> Thinned:
        """Room for a recording of that many positions, at the counting rate."""
        stride = span // _MOST_POINTS + 1
        return Thinned(stride, np.full(span // stride + 1, np.nan, dtype=np.float32))

    def keep(self, samples: Samples, position: int) -> None:
        """Picks from counted samples that start at `position`. Any thread may, in any order."""
        first = -(-position // self.stride)
        picked = samples[first * self.stride - position :: self.stride]
        self.points[first : first + len(picked)] = picked

    def coherence_samples(self) -> float:
        """The lag, in counted samples, at which the autocovariance falls to 1/e; NaN if unseen."""
        seen = np.isfinite(self.points)
        lags = int(seen.sum() * _LONGEST_LAG) + 2
        centred = np.where(seen, self.points - np.nanmean(self.points, dtype=np.float64), 0)
        size = 1 << (len(seen) + lags).bit_length()
        products, pairs = (
            np.fft.irfft(np.abs(np.fft.rfft(each.astype(np.float64), size)) ** 2)[:lags]
            for each in (centred, seen)
        )
        covariance = np.where(pairs > 0.5, products / pairs, np.nan)
        target = covariance[0] / math.e
        after = int(np.argmax(covariance <= target))
        if after < (_LEAST_LAG if self.stride > 1 else 1):
            return math.nan
        high, low = covariance[after - 1 : after + 1]
        return float(after - (target - low) / (high - low)) * self.stride
