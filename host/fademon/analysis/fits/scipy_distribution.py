"""A fit as one of SciPy's continuous distributions, for a user's own calculations."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special, stats

from fademon.analysis.fits.distributions import Distribution, GenGamma, LogNormal, Mixture
from fademon.analysis.fits.gamma_gamma import GammaGamma
from fademon.analysis.summary import Component, Fit
from fademon_protocol.errors import FademonError
from fademon_protocol.grid import Floats

_LOG_RANGE = (-700.0, 60.0)  # of ln I
_HALVINGS = 62  # which leave that range a float's last digit wide


class FittedDistribution(stats.rv_continuous):  # type: ignore[misc]
    """The distribution of irradiance over its mean. Raises FademonError if the fit failed."""

    def __init__(self, fit: Fit, **settings: Any) -> None:
        if not fit.components:
            raise FademonError(f"there is no distribution, as the fit failed: {fit.failure}")
        self._fit = fit
        self._mixture = Mixture(tuple((each.weight, _rebuilt(each)) for each in fit.components))
        super().__init__(**{"a": 0.0, "name": fit.model, **settings})

    def _updated_ctor_param(self) -> dict[str, Any]:
        """SciPy builds a copy from these when a location or a scale is frozen in."""
        return {**super()._updated_ctor_param(), "fit": self._fit}

    def _pdf(self, x: Floats) -> Floats:
        logs = np.log(np.clip(x, math.exp(_LOG_RANGE[0]), None))
        return self._mixture.pdf(np.ravel(logs)).reshape(np.shape(x))

    def _cdf(self, x: Floats) -> Floats:
        return self._mixture.cdf(np.log(np.ravel(x))).reshape(np.shape(x))

    def _ppf(self, q: Floats) -> Floats:
        """By bisection in ln I: SciPy's own search is slow, and too coarse in a deep fade."""
        shares = np.ravel(q)
        low, width = np.full(len(shares), _LOG_RANGE[0]), _LOG_RANGE[1] - _LOG_RANGE[0]
        for _ in range(_HALVINGS):
            width /= 2
            low += width * (self._mixture.cdf(low + width) < shares)
        return np.asarray(np.exp(low + width).reshape(np.shape(q)))

    def _munp(self, n: int) -> float:
        return sum(weight * _moment(part, n) for weight, part in self._mixture.parts)


def _rebuilt(part: Component) -> Distribution:
    if part.alpha and part.beta:
        return GammaGamma(part.log_mean, part.alpha, part.beta)
    if part.d and part.p:
        return GenGamma(part.log_mean, part.log_std, part.d / part.p)
    return LogNormal(part.log_mean, part.log_std)


def _moment(part: Distribution, order: int) -> float:
    if isinstance(part, LogNormal):
        return math.exp(order * part.log_mean + (order * part.log_std) ** 2 / 2)
    if isinstance(part, GammaGamma):
        factors = (special.poch(k, order) / k**order for k in (part.alpha, part.beta))
        return float(part.mean**order * math.prod(factors))
    rise = math.lgamma(part.shape + order / part.p) - math.lgamma(part.shape)
    return float(np.exp(order * math.log(part.a) + rise))
