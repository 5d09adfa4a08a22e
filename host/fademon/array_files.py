"""Writes columns of any length as CSV, NumPy or MATLAB files, a piece at a time."""

from __future__ import annotations

import os
import shutil
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fademon_edge.operating_system import when_not_in_use
from fademon_protocol.errors import FademonError, InputError

FORMATS = ("csv", "npy", "mat")

# The numbers of the MAT-file format, level 5. SciPy's writer needs each array whole in memory.
MAT_ABOUT = b"MATLAB 5.0 MAT-file, written by fademon".ljust(116)
_MAT_HEADER = MAT_ABOUT + bytes(8) + b"\0\1IM"
_MAT_MATRIX, _MAT_INT8, _MAT_INT32, _MAT_UINT32 = 14, 1, 5, 6
_MAT_CLASS_AND_TYPE = {"<f4": (7, 7), "<f8": (6, 9)}
_MAT_MOST_BYTES = 2**31 - 256  # of one variable
_CSV_FORMATS = {"<f4": "%.7g", "<f8": "%.6f"}
_CSV_MOST_BYTES = {"<f4": 14, "<f8": 18}

Pieces = Iterable[Sequence[NDArray[Any]]]  # each has an equally long array for every column


class Columns(NamedTuple):
    """What a file is to hold."""

    types: Mapping[str, str]  # by name: "<f4", or "<f8" for times in seconds
    rows: int
    constants: Mapping[str, float]  # only a MATLAB file has a place for these

    def most_bytes(self, kind: str) -> int:
        """About how large the file can be, in that format."""
        types = self.types.values()
        widths = (_CSV_MOST_BYTES[t] if kind == "csv" else np.dtype(t).itemsize for t in types)
        return self.rows * sum(widths)


def format_of(path: Path) -> str:
    """The format that a file's name asks for. Raises InputError."""
    if (kind := path.suffix.lower().lstrip(".")) not in FORMATS:
        raise InputError(
            f"cannot tell a format from {path.name!r}: end the name in .npy, .csv or .mat"
        )
    return kind


def write_columns(file: IO[bytes], kind: str, columns: Columns, pieces: Pieces) -> None:
    """Writes a file in one of FORMATS. The pieces must add up to `columns.rows`.

    A single column is bare numbers in CSV and a plain array in NumPy. Several are named.
    """
    {"csv": _write_csv, "npy": _write_npy, "mat": _write_mat}[kind](file, columns, pieces)


def _write_csv(file: IO[bytes], columns: Columns, pieces: Pieces) -> None:
    if len(columns.types) > 1:
        file.write(f"{','.join(columns.types)}\n".encode())
    row = ",".join(_CSV_FORMATS[kind] for kind in columns.types.values()) + "\n"
    for piece in pieces:
        values = np.column_stack(piece).ravel().tolist()
        file.write((row * len(piece[0]) % tuple(values)).replace("nan", "NaN").encode())


def _write_npy(file: IO[bytes], columns: Columns, pieces: Pieces) -> None:
    fields = list(columns.types.items())
    described = fields if len(fields) > 1 else fields[0][1]
    header = {"descr": described, "fortran_order": False, "shape": (columns.rows,)}
    np.lib.format.write_array_header_1_0(file, header)
    for piece in pieces:
        file.write(np.rec.fromarrays(list(piece), dtype=np.dtype(fields)).tobytes())


def _write_mat(file: IO[bytes], columns: Columns, pieces: Pieces) -> None:
    file.write(_MAT_HEADER)
    for name, value in columns.constants.items():
        file.write(_mat_variable(name, "<f8", 1) + struct.pack("<d", value))
    places = []
    for name, kind in columns.types.items():
        file.write(_mat_variable(name, kind, columns.rows))
        places.append(file.tell())
        size = columns.rows * np.dtype(kind).itemsize
        file.seek(size, os.SEEK_CUR)
        file.write(bytes(-size % 8))
    for piece in pieces:
        for column, (values, kind) in enumerate(zip(piece, columns.types.values(), strict=True)):
            file.seek(places[column])
            places[column] += file.write(values.astype(kind).tobytes())


def _mat_variable(name: str, kind: str, rows: int) -> bytes:
    """All of a column vector but its values."""
    size = rows * np.dtype(kind).itemsize
    if size > _MAT_MOST_BYTES:
        raise InputError(f"{rows} values are too many for a MATLAB file: ask for less, or use .npy")
    array_class, value_type = _MAT_CLASS_AND_TYPE[kind]
    head = (
        struct.pack("<4I", _MAT_UINT32, 8, array_class, 0)
        + struct.pack("<4I", _MAT_INT32, 8, rows, 1)
        + struct.pack("<2I", _MAT_INT8, len(name))
        + name.encode()
        + bytes(-len(name) % 8)
        + struct.pack("<2I", value_type, size)
    )
    return struct.pack("<2I", _MAT_MATRIX, len(head) + size + -size % 8) + head


@contextmanager
def replacing(path: Path, size_bytes: int, remedy: str) -> Iterator[IO[bytes]]:
    """A file that takes the name `path` only once it is complete.

    `remedy` says how to make it smaller, should the disk have no room for `size_bytes`.
    """
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".fademon-{os.getpid()}.partial")
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path} is not a regular file: choose another name")
        free_bytes = shutil.disk_usage(target.parent).free
        file = partial.open("wb")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
    try:
        with file:
            if size_bytes > free_bytes:
                raise InputError(
                    f"{path} needs {size_bytes / 1e9:.3g} GB and {free_bytes / 1e9:.3g} GB is "
                    f"free: {remedy}"
                )
            yield file
        when_not_in_use(lambda: partial.replace(target))
    except OSError as error:
        raise FademonError(f"writing {path} failed: {error.strerror}; try another disk") from None
    finally:
        partial.unlink(missing_ok=True)
