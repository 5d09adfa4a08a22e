"""MATLAB v4, as PicoScope and dSPACE export it. SciPy's reader for it is plain Python."""

from __future__ import annotations

import io
import re
import struct
import warnings
from dataclasses import replace

import numpy as np

from fademon.captures.formats.libraries import check_size
from fademon.captures.formats.variables import in_memory, read_variables
from fademon.captures.recording import Recording, SourceFile, refusing_damage

_HEADER_BYTES = 20


def is_matlab4(start: bytes) -> bool:
    """Whether a file starts with the header of a matrix and then its name. v4 has no magic."""
    for order, machine in (("<", 0), (">", 1)) if len(start) > _HEADER_BYTES else ():
        code, rows, columns, imaginary, length = struct.unpack_from(f"{order}5i", start)
        name = start[_HEADER_BYTES : _HEADER_BYTES + max(length, 0)]
        is_typed = re.fullmatch(f"{machine}0[0-5][0-2]", f"{code:04}") and imaginary in (0, 1)
        if is_typed and min(rows, columns) >= 0 and re.fullmatch(rb"[A-Za-z_][ -~]*\0+", name):
            return True
    return False


def read_matlab4(source: SourceFile) -> Recording:
    """The chosen channel among the variables of a MATLAB v4 file."""
    from scipy.io import loadmat

    check_size(source.size, "it is a MATLAB v4 file of", "save it again with -v7.3")
    with refusing_damage("MATLAB v4"), warnings.catch_warnings(action="error"):
        loaded = loadmat(io.BytesIO(source.read_at(0, source.size)))
    arrays = {name: each for name, each in loaded.items() if isinstance(each, np.ndarray)}
    settings = {name: each for name, each in arrays.items() if each.size == 1}
    variables = [
        replace(in_memory(each, name)[0], settings=settings)
        for name, each in arrays.items()
        if each.size > 1 and each.dtype.kind != "U"
    ]
    return read_variables("MATLAB v4", variables, source.options)
