"""MATLAB files up to v7. SciPy reads them whole, hence the limit on their size."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping

import numpy as np
from scipy.io import loadmat, whosmat

from fademon.captures.containers.variables import Settings, Variable, in_memory, read_variables
from fademon.captures.recording import Recording, Source, refusing_damage
from fademon_protocol.errors import InputError

MAX_VALUES = 1 << 28


def read_matlab(source: Source) -> Recording:
    with refusing_damage("MATLAB"), warnings.catch_warnings(action="ignore"):
        source.file.seek(0)
        listed = whosmat(source.file)
        claimed = sum(math.prod(shape) for _, shape, _ in listed)
        if claimed > MAX_VALUES:
            raise InputError(
                f"it claims {claimed} values, past the limit of {MAX_VALUES} for this format: "
                "save it with -v7.3"
            )
        names = [name for name, _, kind in listed if kind not in ("logical", "sparse")]
        source.file.seek(0)
        contents = loadmat(source.file, variable_names=names, simplify_cells=True)
        contents = {name: value for name, value in contents.items() if not name.startswith("__")}
        variables = list(_variables("", contents, {}))
    return read_variables("MATLAB", variables, source.options)


def _variables(group: str, members: Mapping[str, object], outer: Settings) -> Iterator[Variable]:
    """The arrays of a workspace, structure or cell array, and of those within it."""
    settings = {**members, **{name: outer[name] for name in outer if name not in members}}
    for leaf, value in members.items():
        name = f"{group}/{leaf}".lstrip("/")
        if isinstance(value, np.ndarray) and value.dtype == object:
            value = list(value.ravel())
        if isinstance(value, list):
            value = {str(number + 1): cell for number, cell in enumerate(value)}
        if isinstance(value, dict):
            yield from _variables(name, value, settings)
        elif isinstance(value, np.ndarray) and value.size > 1:
            yield from in_memory(name, value, settings, group)
