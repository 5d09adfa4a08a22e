"""Typed access to msgpack maps that may come from anywhere, and arrays as binary fields."""

from __future__ import annotations

import math
import zlib
from typing import Any

import msgpack
import numpy as np
from numpy.typing import NDArray

from fademon_protocol.errors import FademonError
from fademon_protocol.grid import Counts, Floats, Samples

_COUNT_TYPES = {"<u1": 2**8, "<u2": 2**16, "<u4": 2**32, "<u8": 2**63}
_FLOAT_TYPES = ("<f4", "<f8")
MAX_COUNT = 2**62  # leaves room to add counts up


class DecodeError(FademonError):
    """Bytes that are not what this version of the protocol can read."""


def pack_map(fields: dict[str, Any]) -> bytes:
    """A map as msgpack bytes."""
    return bytes(msgpack.packb(fields))


def pack_counts(counts: Counts) -> list[Any]:
    """Counts as [type, deflated bytes], in the narrowest little-endian type that holds them."""
    largest = int(counts.max()) if counts.size else 0
    kind = next(kind for kind, limit in _COUNT_TYPES.items() if largest < limit)
    return _pack_array(counts.astype(kind), kind)


def pack_floats(values: NDArray[Any]) -> list[Any]:
    """Floats as [type, deflated bytes], in float32 where that loses nothing."""
    with np.errstate(over="ignore"):
        narrow = values.astype("<f4")
    if values.dtype == narrow.dtype or not np.count_nonzero((narrow < values) | (narrow > values)):
        return _pack_array(narrow, "<f4")
    return _pack_array(values.astype("<f8"), "<f8")


def pack_bytes(octets: NDArray[np.uint8]) -> list[Any]:
    """Bytes as [type, deflated bytes]. They are taken to be noisy, so no repeats are looked for."""
    deflater = zlib.compressobj(1, zlib.DEFLATED, 10, 3, zlib.Z_HUFFMAN_ONLY)
    return ["<u1", deflater.compress(octets.tobytes()) + deflater.flush()]


def _pack_array(values: NDArray[Any], kind: str) -> list[Any]:
    # A small window and table, because clearing zlib's usual ones costs more than the deflating.
    deflater = zlib.compressobj(1, zlib.DEFLATED, 10, 4)
    return [kind, deflater.compress(values.tobytes()) + deflater.flush()]


class Fields:
    """A decoded msgpack map. Each reader raises DecodeError unless its field is well formed."""

    def __init__(self, fields: object) -> None:
        if not isinstance(fields, dict):
            raise DecodeError("expected a map")
        self.raw: dict[str, Any] = fields

    @staticmethod
    def unpack(payload: bytes) -> Fields:
        """The map in these msgpack bytes."""
        try:
            return Fields(msgpack.unpackb(payload))
        except (ValueError, TypeError, RecursionError, msgpack.UnpackException) as error:
            raise DecodeError(f"not msgpack: {error}") from None

    def has(self, name: str) -> bool:
        """Whether the field is there and is not null."""
        return self.raw.get(name) is not None

    def _get(self, name: str, *kinds: type) -> Any:
        value = self.raw.get(name)
        if type(value) not in kinds:
            raise DecodeError(f"field {name!r} is missing or is not {kinds[0].__name__}")
        return value

    def map(self, name: str) -> Fields:
        """The field, which must be a map."""
        return Fields(self._get(name, dict))

    def items(self, name: str) -> list[Any]:
        """The field, which must be a list. Its items are not checked."""
        return list(self._get(name, list))

    def text(self, name: str) -> str:
        """The field, which must be a string."""
        return str(self._get(name, str))

    def binary(self, name: str) -> bytes:
        """The field, which must be bytes."""
        return bytes(self._get(name, bytes))

    def flag(self, name: str) -> bool:
        """The field, which must be true or false."""
        return bool(self._get(name, bool))

    def count(self, name: str) -> int:
        """The field, which must be a whole number from 0 to MAX_COUNT."""
        value = int(self._get(name, int))
        require(0 <= value <= MAX_COUNT, name)
        return value

    def number(self, name: str) -> float:
        """The field, which must be a finite number."""
        value = float(self._get(name, float, int))
        require(math.isfinite(value), name)
        return value

    def counts(self, name: str, most: int) -> Counts:
        """The array that `pack_counts` made, of at most `most` values."""
        counts = self._array(name, tuple(_COUNT_TYPES), most)
        require(counts.itemsize < 8 or not counts.size or int(counts.max()) <= MAX_COUNT, name)
        return counts.astype(np.int64)

    def floats(self, name: str, most: int) -> Floats:
        """The array that `pack_floats` made, of at most `most` values, all finite."""
        values = self._array(name, _FLOAT_TYPES, most)
        require(np.isfinite(values).all(), name)
        return values.astype(np.float64)

    def samples(self, name: str, most: int) -> Samples:
        """A float32 array of at most `most` samples, which may be NaN but not infinite."""
        values = self._array(name, ("<f4",), most)
        require(not np.isinf(values).any(), name)
        return values

    def octets(self, name: str, most: int) -> NDArray[np.uint8]:
        """The array that `pack_bytes` made, of at most `most` bytes."""
        return self._array(name, ("<u1",), most)

    def _array(self, name: str, kinds: tuple[str, ...], most: int) -> NDArray[Any]:
        """Inflates at most `most` values, whatever the field claims."""
        packed = self.items(name)
        require(len(packed) == 2 and packed[0] in kinds and isinstance(packed[1], bytes), name)
        kind = np.dtype(packed[0])
        inflater = zlib.decompressobj()
        try:
            data = inflater.decompress(packed[1], most * kind.itemsize + 1)
        except zlib.error:
            raise DecodeError(f"field {name!r} is not deflated") from None
        require(inflater.eof and len(data) % kind.itemsize == 0, name)
        return np.frombuffer(data, dtype=kind)


def require(condition: object, name: str) -> None:
    """Raises DecodeError, naming the field, unless the condition holds."""
    if not condition:
        raise DecodeError(f"field {name!r} is out of range or does not fit the others")
