"""Packs small signed integers tightly: each byte position is deflated on its own."""

from __future__ import annotations

import zlib

import numpy as np
from numpy.typing import NDArray

from fademon_protocol.grid import Counts
from fademon_protocol.packing import DecodeError, Fields, require


def pack_planes(values: Counts) -> list[bytes]:
    """Zigzag coded, least significant byte first, without the high planes that are all zero."""
    zigzag = ((values << 1) ^ (values >> 63)).astype("<u8").ravel()
    width = max(1, (int(zigzag.max(initial=0)).bit_length() + 7) // 8)
    packed = []
    for plane in zigzag.view(np.uint8).reshape(-1, 8).T[:width]:
        # Counts are noisy, so looking for repeats other than runs costs both time and space.
        deflater = zlib.compressobj(6, zlib.DEFLATED, 10, 4, zlib.Z_RLE)
        packed.append(deflater.compress(plane.tobytes()) + deflater.flush())
    return packed


def unpack_planes(fields: Fields, name: str, most: int) -> Counts:
    """Inflates at most `most` values, whatever the field claims."""
    planes: list[NDArray[np.uint8]] = []
    for packed in fields.items(name):
        require(isinstance(packed, bytes) and len(planes) < 8, name)
        inflater = zlib.decompressobj()
        try:
            planes.append(np.frombuffer(inflater.decompress(packed, most + 1), dtype=np.uint8))
        except zlib.error:
            raise DecodeError(f"field {name!r} is not deflated") from None
        require(inflater.eof and len(planes[-1]) == len(planes[0]), name)
    require(planes, name)
    digits = np.zeros((len(planes[0]), 8), dtype=np.uint8)
    digits[:, : len(planes)] = np.transpose(planes)
    zigzag = digits.view("<u8").ravel()
    return np.asarray((zigzag >> 1).astype(np.int64) ^ -(zigzag & 1).astype(np.int64))
