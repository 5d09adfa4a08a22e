"""The generalized Gamma, the log-normal, and their mixtures, as functions of x = ln I.

Published scales reach 1e-18, so a, d and p are poor coordinates. The mean and the deviation of
ln I and the shape k = d / p stay near 1 for any channel, and nothing here leaves logarithms.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from fademon.analysis.fits.gamma_gamma import GammaGamma
from fademon_protocol.grid import Floats

_LARGEST_EXPONENT = 600.0
_SERIES_BELOW = -40.0  # of ln y: there P(k, y) is its leading term, and y itself may underflow


@dataclass(frozen=True)
class GenGamma:
    """A generalized Gamma distribution: (I / a)^p has a Gamma distribution of this shape."""

    log_mean: float
    log_std: float
    shape: float

    @cached_property
    def _moments(self) -> tuple[float, float]:
        return _log_gamma_moments(self.shape)

    @property
    def p(self) -> float:
        """The power in the exponent of the upper tail."""
        return self._moments[1] / self.log_std

    @property
    def d(self) -> float:
        """The power of the lower tail."""
        return self.shape * self.p

    @property
    def a(self) -> float:
        """The scale, in the unit of I."""
        return math.exp(min(self.log_mean - self._moments[0] / self.p, _LARGEST_EXPONENT))

    def cdf(self, x: Floats) -> Floats:
        """The chance that ln I is at most x."""
        log_y = self._log_y(x)
        leading = np.exp(self.shape * np.minimum(log_y, 0) - math.lgamma(self.shape + 1))
        return np.where(log_y < _SERIES_BELOW, leading, special.gammainc(self.shape, np.exp(log_y)))

    def density(self, x: Floats) -> Floats:
        """The probability density of ln I, not of I, at x."""
        log_y = self._log_y(x)
        return self.p * np.exp(self.shape * log_y - np.exp(log_y) - math.lgamma(self.shape))

    def _log_y(self, x: Floats) -> Floats:
        return np.minimum(self._moments[0] + self.p * (x - self.log_mean), _LARGEST_EXPONENT)


def _log_gamma_moments(shape: float) -> tuple[float, float]:
    """Mean and deviation of the logarithm of a Gamma variable; zeta(2, k) is the trigamma."""
    return float(special.digamma(shape)), math.sqrt(special.zeta(2, shape))


@dataclass(frozen=True)
class LogNormal:
    """A log-normal distribution, which a generalized Gamma becomes as its shape grows."""

    log_mean: float
    log_std: float

    def cdf(self, x: Floats) -> Floats:
        """The chance that ln I is at most x."""
        return np.asarray(special.ndtr((x - self.log_mean) / self.log_std))

    def density(self, x: Floats) -> Floats:
        """The probability density of ln I, not of I, at x."""
        score = (x - self.log_mean) / self.log_std
        return np.asarray(np.exp(-(score**2) / 2) / (self.log_std * math.sqrt(2 * math.pi)))


Distribution = GenGamma | LogNormal | GammaGamma


@dataclass(frozen=True)
class Mixture:
    """One or more weighted distributions."""

    parts: tuple[tuple[float, Distribution], ...]

    def cdf(self, x: Floats) -> Floats:
        """The chance that ln I is at most x."""
        return np.asarray(sum(weight * part.cdf(x) for weight, part in self.parts))

    def pdf(self, x: Floats) -> Floats:
        """The density of I itself, at I = exp(x)."""
        return np.asarray(sum(weight * part.density(x) for weight, part in self.parts) / np.exp(x))
