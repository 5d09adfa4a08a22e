"""The models of irradiance that can be fitted.

It stands outside `analysis`, and imports nothing, so that `fademon --help` can list them at once.
"""

from typing import NamedTuple


class Model(NamedTuple):
    """A distribution, or a weighted mixture of two."""

    label: str  # in figures and tables
    kinds: tuple[str, ...]  # of its one or two components, as analysis/fits/families.py names them


MODELS = {
    "gg": Model("Generalized Gamma", ("gg",)),
    "mixture": Model("Mixture", ("gg", "gg")),
    "lognormal": Model("Log-normal", ("lognormal",)),
    "egg": Model("Exponential + GG", ("exponential", "gg")),
    "gamma-gamma": Model("Gamma-gamma", ("gamma-gamma",)),
}
MODEL_CHOICES = ("auto", *MODELS)  # what a user may ask for
