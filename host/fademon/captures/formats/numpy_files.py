"""NumPy's .npy and .npz, and bare samples. Nothing is unpickled."""

from __future__ import annotations

import math
import re
import struct
import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from fademon.captures.channels import check_channel_count
from fademon.captures.formats.variables import MAX_SETTING_BYTES, Variable, copy_out, read_variables
from fademon.captures.recording import Found, Recording, SourceFile, cut_short, refusing_damage
from fademon.captures.stores import ColumnStore, FileStore, SharedFile
from fademon_protocol.errors import InputError

NPY_MAGIC = b"\x93NUMPY"

_RAW_TYPE = re.compile(r"([<>]?)(u?int(?:8|16|32|64)|float(?:32|64)|[iu][1248]|f[48])([lb]e)?")
_DEFLATE_MAX_RATIO = 1032


@dataclass(frozen=True)
class _Layout:
    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]
    offset: int

    @property
    def data_bytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


def read_raw(source: SourceFile, raw_type: str) -> Recording:
    """A file of bare samples with no header, of a type such as int16 or '>f4'."""
    parts = _RAW_TYPE.fullmatch(raw_type.strip().lower())
    if not parts:
        raise InputError(
            f"unknown sample type {raw_type!r}: give --raw-type int8, uint8, int16, uint16, int32, "
            "float32 or float64, followed by be if it is big-endian"
        )
    dtype = np.dtype(parts[2]).newbyteorder(">" if parts[1] == ">" or parts[3] == "be" else "<")
    rows, spare = divmod(source.size, dtype.itemsize)
    store = FileStore(SharedFile(source.file), dtype, rows, 0, dtype.itemsize)
    recording = Recording(f"raw {dtype.name}", store, "ch1", ["ch1"])
    if dtype.kind != "f":
        recording.unit = Found("counts", "the sample type")
    if spare:
        recording.warnings.append("it is cut short, or of another type: its last sample is partial")
    return recording


def read_npy(source: SourceFile) -> Recording:
    """The chosen channel of the array in a .npy file."""
    source.file.seek(0)
    layout = _read_layout(source.file)
    layout, cut = _whole_rows(layout, source.size - layout.offset)
    variables = _variables("", layout, SharedFile(source.file))
    return read_variables("NumPy .npy", variables, source.options, cut)


def read_npz(source: SourceFile, names: Sequence[str]) -> Recording:
    """The chosen channel among the arrays of an .npz file, which are its members of those names."""
    with refusing_damage("zip"), zipfile.ZipFile(source.file) as archive:
        members = [archive.getinfo(name) for name in names]
        check_channel_count(len(members))
        settings: dict[str, object] = {}
        variables = [
            replace(variable, settings=settings)
            for member in members
            for variable in _read_member(source, archive, member, settings)
        ]
        return read_variables("NumPy .npz", variables, source.options)


def _read_member(
    source: SourceFile,
    archive: zipfile.ZipFile,
    member: zipfile.ZipInfo,
    settings: dict[str, object],
) -> list[Variable]:
    name = member.filename.removesuffix(".npy")
    file = source.cleanup.enter_context(archive.open(member))
    layout = _read_layout(file)
    stored = member.compress_type == zipfile.ZIP_STORED
    held = min(member.file_size, source.size * (1 if stored else _DEFLATE_MAX_RATIO))
    if not layout.dtype.hasobject and layout.offset + layout.data_bytes > held:
        raise InputError(f"{name!r} claims more samples than it holds: copy or export it again")
    if math.prod(layout.shape) == 1 and not layout.dtype.hasobject:
        if 0 < layout.data_bytes <= MAX_SETTING_BYTES:
            settings[name] = np.frombuffer(file.read(layout.data_bytes), layout.dtype)
        return []
    if not stored:
        variables = _variables(name, layout, SharedFile(file))
        return [replace(part, keep=partial(copy_out, source)) for part in variables]
    name_bytes, extra_bytes = struct.unpack("<HH", source.read_at(member.header_offset + 26, 4))
    offset = member.header_offset + 30 + name_bytes + extra_bytes + layout.offset
    return _variables(name, replace(layout, offset=offset), SharedFile(source.file))


def _read_layout(file: IO[bytes]) -> _Layout:
    with refusing_damage(".npy"), warnings.catch_warnings(action="ignore"):
        major, _ = npy.read_magic(file)
        read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(file)
    if any(length < 0 for length in shape):
        raise InputError(f"its header gives the shape {shape}: copy or export it again")
    return _Layout(shape, fortran_order, dtype, file.tell())


def _whole_rows(layout: _Layout, held_bytes: int) -> tuple[_Layout, list[str]]:
    """A file cut short keeps its whole rows, if it stores one moment after another."""
    if held_bytes >= layout.data_bytes or layout.dtype.hasobject:
        return layout, []
    shape = list(layout.shape)
    claimed = max(shape, default=1)
    slowest = [length for length in shape[:: -1 if layout.fortran_order else 1] if length > 1]
    if slowest[:1] != [claimed]:
        raise InputError("its header claims more samples than it holds: copy or export it again")
    held = held_bytes // (layout.data_bytes // claimed)
    cut = cut_short(held, claimed)
    shape[shape.index(claimed)] = held
    if held < max(shape):
        raise InputError("it is cut short, to fewer samples than channels: copy it again")
    return replace(layout, shape=tuple(shape)), cut


def _variables(name: str, layout: _Layout, file: SharedFile) -> list[Variable]:
    step = layout.dtype.itemsize

    def store(dtype: np.dtype[Any], within: int, axis: int, index: int) -> ColumnStore:
        rows, columns = (*layout.shape, 1)[:2]
        strides = (step, step * rows) if layout.fortran_order else (step * columns, step)
        offset = layout.offset + within + index * strides[1 - axis]
        return FileStore(file, dtype, layout.shape[axis], offset, strides[axis])

    if layout.dtype.fields is None or layout.dtype.hasobject:
        return [Variable(name, layout.shape, layout.dtype, partial(store, layout.dtype, 0))]
    return [
        Variable(f"{name}/{field}".lstrip("/"), layout.shape, dtype, partial(store, dtype, within))
        for field, (dtype, within, *_) in layout.dtype.fields.items()
    ]
