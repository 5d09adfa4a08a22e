"""MATLAB files from v5 to v7: tagged elements, each variable compressed on its own or not at all.

SciPy's reader holds the whole file in memory, and crashes the process on some damaged ones.
"""

from __future__ import annotations

import math
import os
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import IO, Any

import numpy as np

from fademon.captures.formats.matlab_objects import CLASSES, Workspace, read_workspace
from fademon.captures.formats.variables import MAX_SETTING_BYTES, Variable
from fademon.captures.recording import Recording, SourceFile, cut_short
from fademon.captures.stores import BLOCK_BYTES, ColumnStore, FileStore, SharedFile, TemporaryFile
from fademon_protocol.errors import InputError

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBER_TYPES |= {12: "i8", 13: "u8", 16: "u1", 17: "u2"}  # the last two are UTF-8 and UTF-16
_CELL, _STRUCTURE, _TEXT, _NUMERIC, _OBJECT = 1, 2, 4, range(6, 16), 17
_LOGICAL, _COMPLEX = 0x200, 0x800
_DAMAGED = "a compressed variable is damaged: copy or save it again"
_MAX_DEPTH = 16
_MAX_ARRAYS = 20_000


@dataclass(frozen=True)
class _Element:
    file: IO[bytes]
    order: str
    type: int
    offset: int
    claimed: int  # bytes
    held: int

    def read(self, limit: int = MAX_SETTING_BYTES) -> bytes:
        self.file.seek(self.offset)
        return self.file.read(min(self.held, limit))

    def integers(self) -> tuple[int, ...]:
        data = self.read()
        return struct.unpack_from(f"{self.order}{len(data) // 4}I", data)

    def children(self) -> Iterator[_Element]:
        offset, end = self.offset, self.offset + self.held
        while offset + 8 <= end:
            kind, size = replace(self, offset=offset, held=8).integers()
            if kind >> 16:  # up to four bytes fit in the tag
                start, kind, size, offset = (
                    offset + 4,
                    kind & 0xFFFF,
                    min(kind >> 16, 4),
                    offset + 8,
                )
            else:
                start = offset + 8
                offset = start + size + (0 if kind == _COMPRESSED else -size % 8)
            yield _Element(self.file, self.order, kind, start, size, min(size, end - start))


@dataclass
class _Workspace(Workspace):
    arrays: int = 0

    def add(self, matrix: _Element, group: str, leaf: str | None = None) -> None:
        self.arrays += 1
        if self.arrays > _MAX_ARRAYS or group.count("/") > _MAX_DEPTH:
            raise InputError(
                "it has too many arrays, or nests them too deep: save the one you need"
            )
        parts = matrix.children()
        head = list(islice(parts, 3))
        if matrix.type != _MATRIX or len(head) < 3 or not head[0].integers():
            return
        flags, shape = head[0].integers()[0], head[1].integers()
        kind = flags & 0xFF
        leaf = leaf or head[1 if kind == _OBJECT else 2].read().decode("latin-1")
        name = f"{group}/{leaf}".lstrip("/")
        if kind == _OBJECT:  # it has no shape: its name, its type system and its class follow
            if any(part.read().decode("latin-1") in CLASSES for part in islice(parts, 1)):
                self.objects.append(name)
        elif kind in (_CELL, _STRUCTURE):
            for member, child in _members(parts, kind, math.prod(shape)):
                inner, _, member = f"{name}/{member}".rpartition("/")
                self.add(child, inner, member)
        elif leaf and (kind == _TEXT or kind in _NUMERIC) and not flags & _LOGICAL:
            self._add_values(next(parts, None), group, leaf, shape, flags)

    def _add_values(
        self, data: _Element | None, group: str, leaf: str, shape: tuple[int, ...], flags: int
    ) -> None:
        name = f"{group}/{leaf}".lstrip("/")
        if data is None or data.type not in _NUMBER_TYPES or len(shape) < 2:
            raise InputError(f"{name!r} is cut short or damaged: copy or save it again")
        dtype = np.dtype(data.order + _NUMBER_TYPES[data.type])
        count, held = math.prod(shape), data.held // dtype.itemsize
        if flags & 0xFF == _TEXT:
            encoding = "utf-8" if dtype.itemsize == 1 else f"utf-16-{'lb'[data.order == '>']}e"
            self.settings.setdefault(group, {})[leaf] = data.read().decode(encoding, "replace")
        elif count * dtype.itemsize != data.claimed or (held < count and count != max(shape)):
            raise InputError(f"{name!r} claims more samples than it holds: copy or save it again")
        elif count == held == 1:
            self.settings.setdefault(group, {})[leaf] = np.frombuffer(data.read(), dtype)
        elif count:
            self.warnings += cut_short(held, count)
            shape = shape if held == count else (held, 1)
            shown = np.dtype(complex) if flags & _COMPLEX else dtype
            self.variables.append(
                Variable(name, shape, shown, _stores(data, dtype, shape), group=group)
            )


def read_matlab(source: SourceFile) -> Recording:
    """The chosen channel among the variables of a MATLAB file, v5 to v7."""
    order = "<" if source.read_at(126, 2) == b"IM" else ">"
    size = source.size - _HEADER_BYTES
    workspace, unpacked = _Workspace(), TemporaryFile(source.cleanup)
    for element in _Element(source.file, order, 0, _HEADER_BYTES, size, size).children():
        for matrix in _inflate(element, unpacked) if element.type == _COMPRESSED else [element]:
            workspace.add(matrix, "")
            workspace.unpacked_bytes += matrix.held
        if element.held < element.claimed and not workspace.warnings:
            workspace.warnings.append("it is cut short: its last variable may be absent")
    return read_workspace(source, "MATLAB", workspace)


def _members(parts: Iterator[_Element], kind: int, count: int) -> Iterator[tuple[str, _Element]]:
    """Cells are numbered from 1, and so are the structures of an array of them."""
    names = [""]
    if kind == _STRUCTURE:
        head = list(islice(parts, 2))
        if len(head) < 2 or not (width := max(head[0].integers(), default=0)):
            return
        packed = head[1].read(BLOCK_BYTES).decode("latin-1")
        names = [packed[at : at + width].partition("\0")[0] for at in range(0, len(packed), width)]
    for at, child in enumerate(parts if names else ()):
        number = str(at // len(names) + 1) if kind == _CELL or count > 1 else ""
        yield f"{number}/{names[at % len(names)]}".strip("/"), child


def _stores(
    data: _Element, dtype: np.dtype[Any], shape: tuple[int, ...]
) -> Callable[[int, int], ColumnStore]:
    file, strides = SharedFile(data.file), (dtype.itemsize, dtype.itemsize * shape[0])
    return lambda axis, index: FileStore(
        file, dtype, shape[axis], data.offset + index * strides[1 - axis], strides[axis]
    )


def _inflate(element: _Element, unpacked: TemporaryFile) -> Iterator[_Element]:
    """The variable within a compressed element, from a temporary file."""
    start = unpacked.file.seek(0, os.SEEK_END)
    inflater, size = zlib.decompressobj(), 0
    for done in range(0, element.held, BLOCK_BYTES):
        data = replace(element, offset=element.offset + done, held=element.held - done).read(
            BLOCK_BYTES
        )
        try:
            while block := inflater.decompress(data, BLOCK_BYTES):
                unpacked.write(block)
                data, size = inflater.unconsumed_tail, size + len(block)
                if size > 1 << 32:
                    raise InputError("a variable is past the format's limit of 4 GB: save it again")
        except zlib.error as error:
            raise InputError(_DAMAGED) from error
    if element.held == element.claimed and not inflater.eof:  # so its checksum went unchecked
        raise InputError(_DAMAGED)
    return _Element(unpacked.file, element.order, 0, start, size, size).children()
