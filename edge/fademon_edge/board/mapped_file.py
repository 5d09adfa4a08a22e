"""The functions of board.h in plain Python, for an emulated board on Windows or macOS.

An emulated board's memory is a file, which needs neither uncached access nor a guard against bus
errors. So the C is built on Linux alone.
"""

from __future__ import annotations

import mmap
from typing import Any

from fademon_edge.kernels._native import ffi


def board_map(fd: int, address: int, size: int) -> memoryview:
    """Maps `size` bytes of the file from that address. Raises OSError."""
    lead = address % mmap.ALLOCATIONGRANULARITY
    return memoryview(mmap.mmap(fd, lead + size, offset=address - lead))[lead:]


def board_unmap(window: memoryview, size: int) -> None:
    """Lets go of the mapping, which ends with its last view."""
    window.release()


def board_load(window: memoryview, offsets: Any, values: Any, count: int) -> bool:
    """Reads `count` registers into `values`, in the order given."""
    words = window.cast("I")
    for index in range(count):
        values[index] = words[offsets[index] // 4]
    return True


def board_load_array(window: memoryview, offset: int, values: Any, count: int) -> bool:
    """Reads `count` consecutive registers into `values`."""
    ffi.memmove(values, window[offset:], 4 * count)
    return True


def board_store(window: memoryview, offset: int, value: int) -> bool:
    """Writes one register."""
    window.cast("I")[offset // 4] = value
    return True


def board_copy_ring(ring: memoryview, ring_size: int, offset: int, out: Any, size: int) -> bool:
    """Copies `size` bytes from `offset` in a ring, wrapping at its end."""
    first = min(size, ring_size - offset)
    ffi.memmove(out, ring[offset:], first)
    ffi.memmove(out + first, ring, size - first)
    return True
