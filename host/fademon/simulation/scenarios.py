"""The four water-tank channels of Salcedo-Serrano et al., and their closed forms.

Nothing here uses `fademon.analysis`, because these formulas are what that is checked against.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


@dataclass(frozen=True)
class Component:
    """One generalized Gamma of a mixture, with CDF P(d/p, (I/a)^p)."""

    weight: float
    a: float
    d: float
    p: float

    def moment(self, order: int) -> float:
        """The mean of I to the power `order`, without this component's weight."""
        log_ratio = special.gammaln((self.d + order) / self.p) - special.gammaln(self.d / self.p)
        return float(self.a**order * np.exp(log_ratio))


@dataclass(frozen=True)
class Published:
    """What the paper measured: Table I, then Table IV."""

    received_mw: float
    path_loss_db: float
    scintillation_index: float
    snr_db: float
    threshold_db: float
    lcr_hz: float
    afd_s: float


@dataclass(frozen=True)
class Scenario:
    """Irradiance I = Finv(Phi(g)) for a unit Gaussian process g of RMS frequency `nu_hz`.

    `components` are Table III's CDF fit as printed, whose mean is only close to 1. The methods
    describe I scaled to a mean of exactly 1, and take linear levels, scalar or array.
    """

    components: tuple[Component, ...]
    nu_hz: float  # set so that the printed fit gives Table IV's LCR
    published: Published

    @property
    def fit_mean(self) -> float:
        """The mean of the printed fit, by which the methods scale it."""
        return sum(part.weight * part.moment(1) for part in self.components)

    @property
    def scintillation_index(self) -> float:
        """The variance of the irradiance over its squared mean."""
        return sum(part.weight * part.moment(2) for part in self.components) / self.fit_mean**2 - 1

    def cdf(self, level: ArrayLike) -> Any:
        """The outage: the share of the time at or below `level`, a multiple of the mean."""
        return self._mix(special.gammainc, level)

    def gaussian_level(self, level: ArrayLike) -> Any:
        """The value of g that maps to `level`. Each tail comes from its own side, for precision."""
        below, above = self.cdf(level), self._mix(special.gammaincc, level)
        return np.sign(above - below) * special.ndtri(np.minimum(below, above))

    def lcr_hz(self, level: ArrayLike) -> Any:
        """Upward crossings a second of `level`, a multiple of the mean, by Rice's formula for g."""
        return self.nu_hz * np.exp(-(self.gaussian_level(level) ** 2) / 2)

    def afd_s(self, level: ArrayLike) -> Any:
        """The average duration, in seconds, of a fade below `level`, a multiple of the mean."""
        return self.cdf(level) / self.lcr_hz(level)

    def _mix(self, incomplete_gamma: Any, level: ArrayLike) -> Any:
        unscaled = np.maximum(np.asarray(level, np.float64), 0) * self.fit_mean
        return sum(
            part.weight * incomplete_gamma(part.d / part.p, (unscaled / part.a) ** part.p)
            for part in self.components
        )


SCENARIOS = {
    "small-tap": Scenario(
        (Component(1, 1.3326, 2.2928, 3.5938),),
        nu_hz=69.6,
        published=Published(8.99, -11.11, 0.164, 13.99, -4.24, 21.1, 2.84e-3),
    ),
    "small-turbid": Scenario(
        (Component(1, 1.0569, 2.8506, 2.5115),),
        nu_hz=87.4,
        published=Published(0.04794, -33.84, 0.165, 12.28, -3.38, 33.1, 2.43e-3),
    ),
    "large-tap": Scenario(
        (Component(0.1185, 6.0401e-7, 2.9927, 0.2196), Component(0.8815, 1.4775, 3.0733, 12.5673)),
        nu_hz=21.8,
        published=Published(10.56, -10.41, 0.168, 33.34, -13.91, 4.28, 8.31e-3),
    ),
    "large-turbid": Scenario(
        (Component(0.0976, 2.1986e-6, 10.9144, 0.3162), Component(0.9024, 1.3716, 3.7887, 8.7508)),
        nu_hz=36.4,
        published=Published(0.04793, -33.84, 0.137, 8.35, -1.42, 24.5, 7.68e-3),
    ),
}
