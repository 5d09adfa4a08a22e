"""The models on offer, as smooth functions of bounded parameters that an optimiser can move."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from fademon.analysis.fits.distributions import Distribution, GenGamma, LogNormal, Mixture
from fademon.analysis.fits.gamma_gamma import GammaGamma
from fademon.analysis.fits.histogram import Histogram
from fademon.distribution_models import MODELS
from fademon_protocol.grid import Floats

# Within these, a, d and p all fit in a float. With a smaller shape, (I / a)^p would underflow where
# the CDF still matters, and nobody could work the CDF out from the printed parameters.
_BOUNDS = {
    "log_odds": (-16.0, 16.0),  # of the first component's weight
    "log_mean": (-40.0, 20.0),  # the mean of ln I
    "log_spread": (math.log(1e-4), math.log(5.0)),  # ln of the deviation of ln I
    "log_shape": (math.log(0.03), math.log(400.0)),  # ln(d / p)
    "log_variance": (math.log(1e-6), math.log(5.0)),  # ln(1 / alpha + 1 / beta)
    "balance": (0.004, 1.0),  # 4 alpha beta / (alpha + beta)^2: alpha is 1 to 1,000 times beta
}
_PARAMETERS = {
    "gg": ("log_mean", "log_spread", "log_shape"),
    "lognormal": ("log_mean", "log_spread"),
    "exponential": ("log_mean",),
    "gamma-gamma": ("log_mean", "log_variance", "balance"),
}
_EXPONENTIAL_LOG_STD = math.pi / math.sqrt(6)
_SHAPE_STEP = -2e-7  # shapes have no closed derivative; downward, since balance cannot pass 1


@dataclass(frozen=True)
class Family:
    """One model as a function of its parameters.

    They are those of each kind in turn, then the log odds of the first if there are two.
    """

    name: str
    kinds: tuple[str, ...]

    @cached_property
    def bounds(self) -> Floats:
        """The least value of each parameter, and in a second row the greatest."""
        names = [name for kind in self.kinds for name in _PARAMETERS[kind]]
        names += ["log_odds"] * (len(self.kinds) - 1)
        return np.array([_BOUNDS[name] for name in names]).T

    @property
    def size(self) -> int:
        """How many parameters the model has."""
        return len(self.bounds[0])

    def mixture(self, parameters: Floats) -> Mixture:
        """The distribution that these parameters stand for."""
        parts = self._split(parameters)
        return Mixture(tuple((weight, _component(kind, *own)) for weight, kind, own in parts))

    def cdf_and_gradient(self, parameters: Floats, x: Floats) -> tuple[Floats, Floats]:
        """The CDF at each x = ln I, and its gradient, with a column for each parameter."""
        columns, weights, cdfs = [], [], []
        for weight, kind, own in self._split(parameters):
            part = _component(kind, *own)
            cdf, by_mean = part.cdf(x), -weight * part.density(x)
            for place, name in enumerate(_PARAMETERS[kind]):
                if name == "log_mean":
                    columns.append(by_mean)
                elif name == "log_spread":
                    columns.append(by_mean * (x - part.log_mean))
                else:
                    moved = [*own[:place], own[place] + _SHAPE_STEP, *own[place + 1 :]]
                    columns.append((_component(kind, *moved).cdf(x) - cdf) * (weight / _SHAPE_STEP))
            weights.append(weight)
            cdfs.append(cdf)
        if len(cdfs) > 1:
            columns.append((cdfs[0] - cdfs[1]) * math.prod(weights))
        return np.dot(weights, cdfs), np.transpose(columns)

    def starts(self, histogram: Histogram) -> list[Floats]:
        """First guesses, from the moments of ln I below and above a few quantiles."""
        splits = [[0.0, 1.0]] if len(self.kinds) == 1 else [[0.0, 0.1, 1.0], [0.0, 0.6, 1.0]]
        guesses = []
        for shares in splits:
            values: list[float] = []
            for kind, first, last in zip(self.kinds, shares, shares[1:], strict=False):
                quantiles = first + (last - first) * np.linspace(0.01, 0.99, 50)
                x = np.interp(quantiles, histogram.cdf, histogram.log_cuts)
                log_spread = math.log(x.std() + 1e-3)
                guess = {
                    "log_mean": float(x.mean()),
                    "log_spread": log_spread,
                    "log_shape": 0.0,
                    "log_variance": 2 * log_spread,
                    "balance": 0.5,
                }
                values += [guess[name] for name in _PARAMETERS[kind]]
            guesses.append(np.array([*values, *special.logit(shares[1:-1])]))
        return guesses

    def _split(self, parameters: Floats) -> list[tuple[float, str, list[float]]]:
        """The weight, the kind and the parameters of each component."""
        values = parameters.tolist()
        first = 1 / (1 + math.exp(-values[-1])) if len(self.kinds) > 1 else 1.0
        rest = iter(values)
        return [
            (weight, kind, [next(rest) for _ in _PARAMETERS[kind]])
            for weight, kind in zip((first, 1 - first), self.kinds, strict=False)
        ]


def _component(kind: str, log_mean: float, *rest: float) -> Distribution:
    if kind == "exponential":
        return GenGamma(log_mean, _EXPONENTIAL_LOG_STD, 1.0)
    if kind == "lognormal":
        return LogNormal(log_mean, math.exp(rest[0]))
    if kind == "gamma-gamma":
        # Swapping alpha and beta changes nothing, so they are poor coordinates where they meet.
        half, apart = math.exp(rest[0]) / 2, math.sqrt(1 - rest[1])
        return GammaGamma(log_mean, 1 / (half * (1 - apart)), 1 / (half * (1 + apart)))
    return GenGamma(log_mean, math.exp(rest[0]), math.exp(rest[1]))


FAMILIES = {name: Family(name, model.kinds) for name, model in MODELS.items()}
