"""Channels with no bubbles, made from squares of Gaussian processes: turbulence, and Rayleigh."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import partial

import numpy as np

from fademon.simulation.smooth import (
    GaussianProcess,
    Stretch,
    Values,
    bell_taps,
    between_knots,
    jakes_taps,
)


@dataclass(frozen=True)
class Turbulence:
    """Gamma-gamma irradiance, times the loss of a beam that wanders over the detector.

    The slow and the fast factor are Gamma with shapes `alpha` and `beta`. The pointing loss is
    exp(-E / `steadiness`) for a unit exponential E. The frequencies are the RMS frequencies of
    the Gaussian processes whose squares make each factor.
    """

    alpha: int
    beta: int
    steadiness: float  # (the beam's 1/e² radius over twice the jitter on each axis) squared
    slow_hz: float
    fast_hz: float
    jitter_hz: float

    def light(self, seed: int) -> Stretch:
        """The irradiance of that seed at the inner rate, with a mean of 1."""
        numbers = itertools.count()

        def gamma(shape: int, rms_hz: float) -> Stretch:
            """A chi-square with twice `shape` degrees of freedom, scaled to a mean of 1."""
            taps = bell_taps(rms_hz)
            parts = [GaussianProcess(taps, seed, next(numbers)) for _ in range(2 * shape)]
            return lambda first, count: np.mean([x.at(first, count) ** 2 for x in parts], axis=0)

        slow, fast = gamma(self.alpha, self.slow_hz), gamma(self.beta, self.fast_hz)
        wander = gamma(1, self.jitter_hz)
        mean_pointing = self.steadiness / (self.steadiness + 1)

        def log_light(first: int, count: int) -> Values:
            scintillation = slow(first, count) * fast(first, count) / mean_pointing
            return np.asarray(np.log(scintillation) - wander(first, count) / self.steadiness)

        return lambda first, count: np.exp(between_knots(log_light, first, count))


@dataclass(frozen=True)
class Rayleigh:
    """The power of a complex Gaussian field with Jakes's spectrum, whose edge is `doppler_hz`.

    At a level th the outage is 1 - exp(-th), and the LCR is sqrt(2 pi th) doppler exp(-th).
    """

    doppler_hz: float

    def light(self, seed: int) -> Stretch:
        """The irradiance of that seed at the inner rate, with a mean of 1."""
        # The field is interpolated, and not its power, whose nulls are too sharp for the knots.
        real, imaginary = (
            partial(between_knots, GaussianProcess(jakes_taps(self.doppler_hz), seed, number).at)
            for number in range(2)
        )
        return lambda first, count: (real(first, count) ** 2 + imaginary(first, count) ** 2) / 2
