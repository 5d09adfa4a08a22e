"""Designs the two filter stages and the ladder for any rate and cutoff, with NumPy alone."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fademon_edge.kernels.ladder import RungFilter
from fademon_protocol.errors import InputError
from fademon_protocol.grid import Floats
from fademon_protocol.ladder import MAX_RUNGS
from fademon_protocol.tally import FILTER_SHAPES

DEFAULT_CUTOFF_HZ = 5000.0
DEFAULT_OVERSAMPLING = 20  # counting this much above the cutoff misses under 1 % of crossings
_LEAST_OVERSAMPLING = 5
_MOST_OVERSAMPLING = 1000
_MOST_DECIMATION = 2**20
_RUNG_OVERSAMPLING = 10  # enough: on a plateau the signal is far slower than the rung's cutoff
_LEAST_RUNGS = 6
_LOWEST_RUNG_HZ = 100  # there are more rungs if it takes more to get below this
_STOPBAND_DB = 66  # 60 are promised; Kaiser's formulas are only approximate
_HALF_POWER = math.sqrt(0.5)


@dataclass(frozen=True, eq=False)
class FilterDesign:
    """A decimating sinc^order stage, then a linear-phase FIR at the counting rate."""

    input_rate_hz: float
    decimation: int
    order: int
    taps: Floats  # of the last stage
    cutoff_hz: float | None  # None: unfiltered
    shape: str | None

    @property
    def rate_hz(self) -> float:
        """The counting rate, in samples a second."""
        return self.input_rate_hz / self.decimation

    @property
    def decimator_taps(self) -> Floats:
        """The first stage's taps, as whole numbers: `order` boxcars, convolved."""
        taps = np.ones(self.decimation)
        for _ in range(self.order - 1):
            sums = np.cumsum(np.pad(taps, (self.decimation, self.decimation - 1)))
            taps = sums[self.decimation :] - sums[: -self.decimation]
        return taps

    @property
    def span(self) -> int:
        """Input samples that one output depends on."""
        return self.order * (self.decimation - 1) + 1 + (len(self.taps) - 1) * self.decimation

    @cached_property
    def rungs(self) -> tuple[RungFilter, ...]:
        """The ladder's filters, each with half the cutoff of the one before."""
        top_hz = self.cutoff_hz or self.rate_hz / 2
        count = min(max(_LEAST_RUNGS, math.ceil(math.log2(top_hz / _LOWEST_RUNG_HZ))), MAX_RUNGS)
        rungs, cutoff = [], top_hz / self.rate_hz
        for _ in range(count):
            stride = 2 ** max(0, math.floor(math.log2(2 / cutoff / _RUNG_OVERSAMPLING) + 1e-6))
            cutoff *= stride / 2
            rungs.append(RungFilter(stride, _rung_taps(cutoff, self.shape)))
        return tuple(rungs)

    @property
    def ladder_span(self) -> int:
        """Input samples that one pair of the lowest rung's outputs depends on, or a few more."""
        outputs = 2
        for stride, taps in reversed(self.rungs):
            outputs = (outputs + len(taps)) * stride
        return self.span + outputs * self.decimation


def design_filter(
    input_rate_hz: float,
    cutoff_hz: float | None = DEFAULT_CUTOFF_HZ,
    shape: str = "sharp",
    count_rate_hz: float | None = None,
    source_cic: tuple[int, int] | None = None,
    source_shelf_hz: tuple[float, float] | None = None,
) -> FilterDesign:
    """Designs both stages, so that the whole chain is 3 dB down at the cutoff.

    Input at or below twice the cutoff is left unfiltered, as it is with a cutoff of None. The
    counting rate is the lowest whole fraction of the input rate that reaches `count_rate_hz`.
    `source_cic` is the (order, ratio) of a decimator ahead of the input, whose droop is mended too.
    So is a rise in the input's gain, whose zero and pole are `source_shelf_hz`.
    """
    if shape not in FILTER_SHAPES:
        raise InputError(f"there is no filter {shape!r}: use {' or '.join(FILTER_SHAPES)}")
    if cutoff_hz is not None and not 0 < cutoff_hz < math.inf:
        raise InputError(f"the cutoff is {cutoff_hz:g} Hz: give a positive number of hertz")
    if cutoff_hz is None or input_rate_hz <= 2 * cutoff_hz:
        return FilterDesign(input_rate_hz, 1, 1, np.ones(1), None, None)

    count_rate_hz = count_rate_hz or DEFAULT_OVERSAMPLING * cutoff_hz
    if not _LEAST_OVERSAMPLING <= count_rate_hz / cutoff_hz <= _MOST_OVERSAMPLING:
        raise InputError(
            f"a counting rate of {count_rate_hz:g} Hz does not suit a cutoff of {cutoff_hz:g} Hz: "
            f"use {_LEAST_OVERSAMPLING} to {_MOST_OVERSAMPLING} times the cutoff"
        )
    decimation = max(1, math.floor(input_rate_hz / count_rate_hz * (1 + 1e-6)))
    if decimation > _MOST_DECIMATION:
        lowest_hz = cutoff_hz * decimation / _MOST_DECIMATION
        raise InputError(
            f"a cutoff of {cutoff_hz:g} Hz is too low for input at {input_rate_hz:g} Hz: "
            f"use {lowest_hz:.2g} Hz or more"
        )
    cutoff = cutoff_hz * decimation / input_rate_hz  # from here on, in cycles a counted sample
    order = _decimator_order(cutoff, decimation)

    def droop(frequency: Floats) -> Floats:
        gain = sinc_gain(frequency, order, decimation)
        if source_cic:
            gain *= sinc_gain(frequency / decimation, *source_cic)
        if source_shelf_hz:
            zero, pole = (corner_hz * decimation / input_rate_hz for corner_hz in source_shelf_hz)
            gain *= np.hypot(1, frequency / zero) / np.hypot(1, frequency / pole)
        return gain

    taps = _sharp_taps(cutoff, droop) if shape == "sharp" else _gaussian_taps(cutoff, droop)
    return FilterDesign(input_rate_hz, decimation, order, taps, cutoff_hz, shape)


def sinc_gain(frequency: Floats, order: int, ratio: int) -> Floats:
    """Amplitude gain of a sinc^order decimator, at cycles an output sample."""
    return np.abs(np.sinc(frequency) / np.sinc(frequency / ratio)) ** order


def fir_gain(taps: Floats, frequency: Floats) -> Floats:
    """Amplitude gain of symmetric taps, at cycles a sample."""
    return np.cos(2 * np.pi * np.outer(frequency, _lags(len(taps)))) @ taps


def _decimator_order(cutoff: float, decimation: int) -> int:
    """The lowest order, from 3, that keeps what folds onto the cutoff 62 dB down."""
    if decimation == 1:
        return 1
    folded = float(sinc_gain(np.array([1 - cutoff]), 1, decimation)[0])
    return max(3, math.ceil(-62 / (20 * math.log10(folded))))


@lru_cache(maxsize=32)  # most rungs share their taps
def _rung_taps(cutoff: float, shape: str | None) -> Floats:
    """A sharp rung above is flat at this one's cutoff. A Gaussian one has begun to fall there."""
    if shape == "gaussian":
        return _gaussian_taps(cutoff, lambda f: _HALF_POWER ** ((f / (2 * cutoff)) ** 2))
    return _sharp_taps(cutoff, np.ones_like)


def _lags(tap_count: int) -> Floats:
    return np.arange(tap_count, dtype=np.float64) - tap_count // 2


def _sharp_taps(cutoff: float, droop: Callable[[Floats], Floats]) -> Floats:
    """A Kaiser-windowed low-pass whose pass band rises as the droop falls."""
    transition = 2 * math.pi * cutoff  # from 0.6 to 1.6 times the cutoff
    lags = _lags(2 * math.ceil((_STOPBAND_DB - 7.95) / (2.285 * transition) / 2) + 1)
    window = np.kaiser(len(lags), 0.1102 * (_STOPBAND_DB - 8.7))
    nodes, weights = np.polynomial.legendre.leggauss(24)

    def taps_for(edge: float) -> Floats:
        frequency = edge * (nodes + 1) / 2
        taps = window * (
            np.cos(2 * np.pi * np.outer(lags, frequency)) @ (weights / droop(frequency))
        )
        return np.asarray(taps / taps.sum())

    return _with_half_power_at(cutoff, droop, taps_for, cutoff / 2, min(1.3 * cutoff, 0.5))


def _gaussian_taps(cutoff: float, droop: Callable[[Floats], Floats]) -> Floats:
    """No tap is negative, so a step comes out without overshoot."""
    deviation = math.sqrt(math.log(2)) / (2 * math.pi * cutoff)
    lags = _lags(2 * math.ceil(4.5 * deviation) + 1)

    def taps_for(sharpness: float) -> Floats:
        taps = np.exp(-0.5 * (lags * sharpness) ** 2)
        return np.asarray(taps / taps.sum())

    return _with_half_power_at(cutoff, droop, taps_for, 0.5 / deviation, 20 / deviation)


def _with_half_power_at(
    cutoff: float,
    droop: Callable[[Floats], Floats],
    taps_for: Callable[[float], Floats],
    narrow: float,
    wide: float,
) -> Floats:
    """Bisects the parameter of `taps_for`, between a filter too narrow and one too wide."""
    at = np.array([cutoff])
    for _ in range(24):
        middle = (narrow + wide) / 2
        taps = taps_for(middle)
        if (fir_gain(taps, at) * droop(at))[0] < _HALF_POWER:
            narrow = middle
        else:
            wide = middle
    return (taps + taps[::-1]) / 2
