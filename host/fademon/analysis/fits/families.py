"""The models on offer, as smooth functions of unbounded parameters that an optimiser can move."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fademon.analysis.fits.distributions import GenGamma, LogNormal, Mixture
from fademon.analysis.fits.histogram import Histogram
from fademon.distribution_models import MODELS
from fademon_protocol.grid import Floats

# A weight, then log_mean, ln log_std and ln shape. Within these, a, d and p all fit in a float.
_BOUNDS = {
    "weight": (0.0, 1.0),
    "mean": (-40.0, 20.0),
    "std": (math.log(1e-4), math.log(5.0)),
    "shape": (math.log(1e-3), math.log(400.0)),
}
_PARAMETERS = {
    "gg": ("mean", "std", "shape"),
    "lognormal": ("mean", "std"),
    "exponential": ("mean",),
}
_EXPONENTIAL_LOG_STD = math.pi / math.sqrt(6)
_SHAPE_STEP = 1e-6  # the incomplete gamma function has no closed derivative in its shape


@dataclass(frozen=True)
class Family:
    """One model as a function of `free` parameters, which may take any real value.

    They are those of each kind in turn, then the first's weight if there are two.
    """

    name: str
    kinds: tuple[str, ...]

    @property
    def _bounds(self) -> Floats:
        names = [name for kind in self.kinds for name in _PARAMETERS[kind]]
        return np.array([_BOUNDS[name] for name in names + ["weight"] * (len(self.kinds) - 1)]).T

    @property
    def size(self) -> int:
        """How many parameters the model has."""
        return len(self._bounds[0])

    def mixture(self, free: Floats) -> Mixture:
        """The distribution that these free parameters stand for."""
        low, high = self._bounds
        values = (low + (high - low) * special.expit(free)).tolist()
        weights = (values[-1], 1 - values[-1]) if len(self.kinds) > 1 else (1.0,)
        rest = iter(values)
        parts = [_component(kind, *(next(rest) for _ in _PARAMETERS[kind])) for kind in self.kinds]
        return Mixture(tuple(zip(weights, parts, strict=True)))

    def cdf_and_gradient(self, free: Floats, x: Floats) -> tuple[Floats, Floats]:
        """The CDF at each x = ln I, and its gradient, with a column for each free parameter."""
        columns, cdfs = [], []
        parts = self.mixture(free).parts
        for kind, (weight, part) in zip(self.kinds, parts, strict=True):
            cdfs.append(part.cdf(x))
            by_mean = -weight * part.density(x)
            columns += [by_mean, by_mean * (x - part.log_mean)][: len(_PARAMETERS[kind])]
            if kind == "gg":
                assert isinstance(part, GenGamma)
                moved = replace(part, shape=part.shape * math.exp(_SHAPE_STEP))
                columns.append(weight * (moved.cdf(x) - cdfs[-1]) / _SHAPE_STEP)
        if len(parts) > 1:
            columns.append(cdfs[0] - cdfs[1])
        low, high = self._bounds
        stretch = (high - low) * special.expit(free) * special.expit(-free)
        cdf = np.dot([weight for weight, _ in parts], cdfs)
        return cdf, np.transpose(columns) * stretch

    def starts(self, histogram: Histogram) -> list[Floats]:
        """First guesses, from the moments of ln I below and above a few quantiles."""
        splits = [[0.0, 1.0]] if len(self.kinds) == 1 else [[0.0, 0.1, 1.0], [0.0, 0.6, 1.0]]
        low, high = self._bounds
        guesses = []
        for shares in splits:
            values: list[float] = []
            for kind, first, last in zip(self.kinds, shares, shares[1:], strict=False):
                quantiles = first + (last - first) * np.linspace(0.01, 0.99, 50)
                x = np.interp(quantiles, histogram.cdf, histogram.log_cuts)
                moments = [float(x.mean()), math.log(x.std() + 1e-3), 0.0]
                values += moments[: len(_PARAMETERS[kind])]
            inside = (np.array(values + shares[1:-1]) - low) / (high - low)
            guesses.append(special.logit(inside.clip(0.01, 0.99)))
        return guesses


def _component(kind: str, log_mean: float, *rest: float) -> GenGamma | LogNormal:
    if kind == "exponential":
        return GenGamma(log_mean, _EXPONENTIAL_LOG_STD, 1.0)
    if kind == "lognormal":
        return LogNormal(log_mean, math.exp(rest[0]))
    return GenGamma(log_mean, math.exp(rest[0]), math.exp(rest[1]))


FAMILIES = {name: Family(name, model.kinds) for name, model in MODELS.items()}
