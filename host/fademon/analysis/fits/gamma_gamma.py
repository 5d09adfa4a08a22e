"""The gamma-gamma distribution of turbulence, as a function of x = ln I.

I is the product of two Gamma variables, so the density of ln I is the convolution of theirs. The
trapezoidal rule gives that to ten digits or more, and the CDF with it. The closed forms are of no
use here: the density's Bessel function overflows in weak turbulence, and the CDF is a Meijer G.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from fademon_protocol.grid import Floats

_TAIL_EXPONENT = 40.0  # a factor's tails are left out where its density has fallen by e to this


@dataclass(frozen=True)
class GammaGamma:
    """The product of two independent Gamma variables, of shapes alpha >= beta."""

    log_mean: float
    alpha: float
    beta: float

    @property
    def log_std(self) -> float:
        """The standard deviation of ln I; zeta(2, k) is the trigamma."""
        return math.sqrt(special.zeta(2, self.alpha) + special.zeta(2, self.beta))

    @property
    def mean(self) -> float:
        """The mean of I."""
        shortfall = sum(math.log(k) - special.digamma(k) for k in (self.alpha, self.beta))
        return math.exp(self.log_mean + shortfall)

    def cdf(self, x: Floats) -> Floats:
        """The chance that ln I is at most x."""
        return self._averaged(lambda v: special.gammainc(self.beta, self.beta * np.exp(v)), x)

    def density(self, x: Floats) -> Floats:
        """The probability density of ln I, not of I, at x."""
        log_peak = self.beta * (math.log(self.beta) - 1) - math.lgamma(self.beta)
        return self._averaged(lambda v: np.exp(log_peak + self.beta * (v - np.expm1(v))), x)

    def _averaged(self, of_beta_factor: Callable[[Floats], Floats], x: Floats) -> Floats:
        """The mean of a function of v = x - ln(mean) - u, with u the log of the alpha factor.

        Every x takes its values of v from one lattice, so the function is seldom called.
        """
        spacing = 0.6 / math.sqrt(self.alpha + 5)
        lowest, highest = _reach(self.alpha)
        nodes = np.arange(math.ceil((highest - lowest) / spacing) + 1)
        centred = np.clip(x - math.log(self.mean), -500.0, 100.0)  # keeps exp(v) a float
        firsts = np.floor((centred - highest) / spacing)
        u = (centred - firsts * spacing)[:, None] - nodes * spacing
        weights = np.exp(self.alpha * (u + 1 - np.exp(u)))
        places = np.nan_to_num(firsts).astype(np.int64)[:, None] + nodes
        if places.size and np.ptp(places[:, 0]) < places.size:
            lattice = np.arange(places[:, 0].min(), places[:, -1].max() + 1)
            values = of_beta_factor(lattice * spacing)[places - lattice[0]]
        else:
            values = of_beta_factor(places * spacing)
        return np.asarray((weights * values).sum(axis=1) / weights.sum(axis=1))


def _reach(shape: float) -> tuple[float, float]:
    """Bounds on the logarithm of a Gamma variable of mean 1, outside which it is negligible."""
    fall = _TAIL_EXPONENT / shape
    gaussian = math.sqrt(2 * fall)
    return -(gaussian + fall), math.log1p(gaussian + fall)
