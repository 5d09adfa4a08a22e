"""NetCDF3, classic or with 64-bit offsets. NetCDF4 is HDF5."""

from __future__ import annotations

import io
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.io import netcdf_file

from fademon.captures.formats.libraries import check_size
from fademon.captures.formats.variables import (
    Variable,
    in_memory,
    plain_setting,
    read_variables,
)
from fademon.captures.recording import Recording, SourceFile, refusing_damage
from fademon_protocol.errors import InputError

# What the library leaves where nothing was written, if a variable names no filler of its own.
_DEFAULT_FILLERS = {"h": -32767, "i": -2147483647, "f": 15 * 2.0**119, "d": 15 * 2.0**119}
_PADDING_BYTES = 3


class _Watched(io.BytesIO):
    """Notes how far it was read, since SciPy says nothing of bytes that the header leaves out."""

    furthest = 0

    def read(self, count: int | None = -1, /) -> bytes:
        data = super().read(count)
        self.furthest = max(self.furthest, self.tell())
        return data


class _File(netcdf_file):  # type: ignore[misc]
    """SciPy's `close` fails on a file with an attribute called `mode`, and has nothing to free."""

    def __del__(self) -> None:
        pass


def read_netcdf(source: SourceFile) -> Recording:
    """The chosen channel among the variables of a NetCDF3 file."""
    check_size(source.size, "it is NetCDF3 of", "convert it with nccopy -k nc4")
    with refusing_damage("NetCDF"), warnings.catch_warnings(action="ignore"):
        file, claimed_bytes = _parse(source.read_at(0, source.size))
        if any(length and length < 0 for length in file.dimensions.values()):
            raise ValueError("a dimension is negative")  # SciPy would read on to the file's end
        # The library may pad a file with zeros, but anything else is samples.
        if source.read_at(claimed_bytes + _PADDING_BYTES, source.size).strip(b"\0"):
            raise InputError(
                "it holds more than its header counts, so is damaged or was never closed: "
                "copy or export it again"
            )
        settings = dict(file._attributes)
        bounds = {plain_setting(each._attributes.get("bounds")) for each in file.variables.values()}
        variables = []
        for name, stored in file.variables.items():
            if stored.data.size == 1:
                settings[name] = stored.data
                settings[f"{name}_units"] = stored._attributes.get("units")
            elif stored.typecode() != "c" and name not in bounds:
                variables.append(replace(_variable(name, stored), settings=settings))
    return read_variables("NetCDF3", variables, source.options)


def _parse(data: bytes, padding_bytes: int = 0) -> tuple[Any, int]:
    """The file, and how many bytes its header accounts for.

    SciPy takes the padding after a lone record variable for more records, and then fails.
    """
    stream = _Watched(data[: len(data) - padding_bytes])
    try:
        return _File(stream, mmap=False), stream.furthest
    except ValueError:
        if padding_bytes == _PADDING_BYTES:
            raise
    return _parse(data, padding_bytes + 1)


def _variable(name: str, stored: Any) -> Variable:
    values, attributes = stored.data, dict(stored._attributes)
    filler = _DEFAULT_FILLERS.get(stored.typecode())
    if "_FillValue" not in attributes and filler and (values == filler).any():
        attributes["_FillValue"] = filler
    if str(plain_setting(attributes.get("_Unsigned"))).lower() == "true":
        unsigned = values.dtype.str.replace("i", "u")
        for key in {"_FillValue", "missing_value"} & set(attributes):
            attributes[key] = np.asarray(attributes[key]).astype(values.dtype).view(unsigned)
        values = values.view(unsigned)
    # A station or a height of its own adds an axis of length 1.
    return replace(in_memory(np.squeeze(values), name)[0], attributes=attributes)
