"""Random access to one column of stored values, from any number of threads."""

from __future__ import annotations

import os
import shutil
import tempfile
import threading
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import IO, Any, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fademon_edge.operating_system import READS_AT_AN_OFFSET
from fademon_protocol.errors import FademonError, InputError

Values = NDArray[Any]

BLOCK_SAMPLES = 1 << 20
BLOCK_BYTES = 1 << 23
SPOOL_MEMORY_BYTES = 1 << 23


class Scratch:
    """One reader's buffer. Reusing it saves the page faults of a new one for each block."""

    def __init__(self) -> None:
        self._bytes = np.empty(0, np.uint8)

    def take(self, count: int) -> NDArray[np.uint8]:
        """A buffer of `count` bytes, which overwrites whatever the last call gave."""
        if self._bytes.size < count:
            self._bytes = np.empty(count, np.uint8)
        return self._bytes[:count]


class ColumnStore(Protocol):
    """One column of stored values, which any number of threads may read at once."""

    def __len__(self) -> int: ...

    def read(self, start: int, stop: int, scratch: Scratch) -> Values:
        """The rows from `start` up to `stop`, in any layout and byte order.

        They are valid until `scratch` is used again.
        """


def blocks(
    store: ColumnStore, start: int = 0, stop: int | None = None
) -> Iterator[tuple[int, Values]]:
    """The rows in order, as (first row, values)."""
    stop = len(store) if stop is None else stop
    scratch = Scratch()
    for row in range(start, stop, BLOCK_SAMPLES):
        yield row, store.read(row, min(row + BLOCK_SAMPLES, stop), scratch)


def spooled(
    pieces: Iterable[Values], rows: int, dtype: DTypeLike, cleanup: ExitStack
) -> ColumnStore:
    """A copy of a column that is slow to read twice, or unsafe to read from several threads."""
    needed = rows * np.dtype(dtype).itemsize
    if needed > SPOOL_MEMORY_BYTES and needed > shutil.disk_usage(tempfile.gettempdir()).free:
        raise InputError(
            f"its {rows} samples need {needed / 1e9:.3g} GB of temporary space: "
            "set TMPDIR to a folder with that much room"
        )
    spool = Spool(dtype, cleanup)
    for values in pieces:
        spool.append(values)
    return spool.finish()


class SharedFile:
    """An open file, or a member of an archive, that threads read without sharing a position."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._positioned = READS_AT_AN_OFFSET and not isinstance(file, zipfile.ZipExtFile)
        self._lock = threading.Lock()

    def read_into(self, buffer: NDArray[np.uint8], offset: int) -> None:
        """Fills the buffer from that byte offset. Raises InputError if the file ends first."""
        view = buffer.data
        while view:
            count = self._read_some(view, offset)
            if not count:
                raise InputError("the samples end early: wait until the file is complete")
            view, offset = view[count:], offset + count

    def _read_some(self, view: memoryview, offset: int) -> int:
        if self._positioned:
            return os.preadv(self._file.fileno(), [view], offset)
        with self._lock:
            self._file.seek(offset)
            data = self._file.read(len(view))
        view[: len(data)] = data
        return len(data)


@dataclass(frozen=True)
class ArrayStore:
    """A column that is held in memory."""

    values: Values

    def __len__(self) -> int:
        return len(self.values)

    def read(self, start: int, stop: int, scratch: Scratch) -> Values:
        """The rows from `start` up to `stop`. A masked value becomes NaN."""
        values = self.values[start:stop]
        if isinstance(values, np.ma.MaskedArray):
            return np.where(np.ma.getmaskarray(values), np.nan, values.data)
        return values


@dataclass(frozen=True)
class FileStore:
    """A column in a file: `rows` values from byte `offset` on, `stride` bytes apart."""

    file: SharedFile
    dtype: np.dtype[Any]
    rows: int
    offset: int
    stride: int

    def __len__(self) -> int:
        return self.rows

    def read(self, start: int, stop: int, scratch: Scratch) -> Values:
        """The rows from `start` up to `stop`, valid until `scratch` is used again."""
        count = stop - start
        step = max(BLOCK_BYTES // self.stride, 1)
        if count > step:  # wide rows: keep the other channels' bytes out of memory
            values = np.empty(count, self.dtype)
            for at in range(0, count, step):
                values[at : at + step] = self.read(
                    start + at, min(start + at + step, stop), scratch
                )
            return values
        if count == 0:
            return np.empty(0, self.dtype)
        buffer = scratch.take((count - 1) * self.stride + self.dtype.itemsize)
        self.file.read_into(buffer, self.offset + start * self.stride)
        return np.ndarray(count, self.dtype, buffer, strides=self.stride)


@dataclass(frozen=True)
class SlicedStore:
    """`rows` rows of another column, from its row `first`."""

    store: ColumnStore
    first: int
    rows: int

    def __len__(self) -> int:
        return self.rows

    def read(self, start: int, stop: int, scratch: Scratch) -> Values:
        """The rows from `start` up to `stop`, counted from `first`."""
        return self.store.read(self.first + start, self.first + stop, scratch)


@dataclass(frozen=True)
class ReversedStore:
    """Another column, from its last row to its first."""

    store: ColumnStore

    def __len__(self) -> int:
        return len(self.store)

    def read(self, start: int, stop: int, scratch: Scratch) -> Values:
        """The rows from `start` up to `stop`, counted from the other column's end."""
        return self.store.read(len(self) - stop, len(self) - start, scratch)[::-1]


@dataclass(frozen=True)
class ScaledStore:
    """Another column as `stored * scale + offset`. The stored values in `fillers` become NaN."""

    store: ColumnStore
    scale: float = 1.0
    offset: float = 0.0
    fillers: tuple[float, ...] = ()

    def __len__(self) -> int:
        return len(self.store)

    def read(self, start: int, stop: int, scratch: Scratch) -> Values:
        """The rows from `start` up to `stop`, as float64."""
        stored = self.store.read(start, stop, scratch)
        with np.errstate(all="ignore"):
            values = stored.astype(np.float64) * self.scale + self.offset
            for filler in self.fillers:  # a Python float is rounded as a float32 column was
                values[stored == filler] = np.nan
        return values


class TemporaryFile:
    """A file with no name, so that not even a crash leaves it behind. Made on first use."""

    def __init__(self, cleanup: ExitStack) -> None:
        self._cleanup = cleanup

    @cached_property
    def file(self) -> IO[bytes]:
        """The open file. It is closed, and so deleted, with the capture."""
        with self._needing_room():
            return self._cleanup.enter_context(tempfile.TemporaryFile(buffering=0))

    def write(self, data: bytes | memoryview) -> None:
        """Writes all of the data. Raises FademonError, with a remedy, if there is no room."""
        with self._needing_room():
            while data:
                data = data[self.file.write(data) :]

    @contextmanager
    def _needing_room(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise FademonError(
                f"cannot keep the samples in a temporary file ({error.strerror}): "
                "set TMPDIR to a folder with more room"
            ) from error


class Spool:
    """Keeps values that are slow to read twice: in memory if few, else in a temporary file."""

    def __init__(self, dtype: DTypeLike, cleanup: ExitStack) -> None:
        self._dtype = np.dtype(dtype)
        self._overflow = TemporaryFile(cleanup)
        self._held: list[Values] = []
        self._rows = 0

    def append(self, values: Values) -> None:
        """Keeps a copy of the next values."""
        self._held.append(np.array(values, self._dtype, order="C"))
        self._rows += len(values)
        if self._is_large:
            for held in self._held:
                self._overflow.write(held.view(np.uint8).data)
            self._held.clear()

    def finish(self) -> ColumnStore:
        """All the values appended, as one column."""
        if not self._is_large:
            return ArrayStore(np.concatenate([np.empty(0, self._dtype), *self._held]))
        file = SharedFile(self._overflow.file)
        return FileStore(file, self._dtype, self._rows, 0, self._dtype.itemsize)

    @property
    def _is_large(self) -> bool:
        return self._rows * self._dtype.itemsize > SPOOL_MEMORY_BYTES
