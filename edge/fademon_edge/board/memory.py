"""Physical memory: the FPGA's registers, and the region that Linux reserves for its writer."""

from __future__ import annotations

import os
import struct
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray

from fademon_edge.board.source import BoardError
from fademon_edge.operating_system import IS_LINUX, UNCACHED, lock_file

if IS_LINUX:
    from fademon_edge.board._native import ffi, lib
else:
    from fademon_edge.board import mapped_file as lib
    from fademon_edge.kernels._native import ffi

_RESERVED_NODES = "sys/firmware/devicetree/base/reserved-memory"
_VENDOR_NODES = ("buffer@2000000_b", "buffer@1000000")  # OS 3, OS 2
_PAGE_BYTES = 4096
_SMALLEST_REGION_BYTES = 1 << 20


class NotReadyError(BoardError):
    """The FPGA does not answer just now. This passes if it is being reloaded."""


class Region(NamedTuple):
    """A range of physical memory."""

    start: int  # physical address
    size: int  # bytes


def reserved_region(root: Path) -> Region:
    """The memory that the device tree reserves for the FPGA to write to.

    The FPGA checks no address itself, so this is never guessed.
    """
    nodes = sorted((root / _RESERVED_NODES).glob("buffer@*"))
    nodes = [node for node in nodes if node.name in _VENDOR_NODES] or nodes
    remedy = "restore the stock device tree of Red Pitaya OS 2 or 3"
    try:
        region = Region(*struct.unpack(">II", (nodes[-1] / "reg").read_bytes()))
    except (IndexError, OSError, struct.error):
        raise BoardError(f"the device tree reserves no memory for the FPGA: {remedy}") from None
    if (
        region.start == 0
        or region.start % _PAGE_BYTES
        or not _SMALLEST_REGION_BYTES <= region.size <= 2**32 - region.start
    ):
        raise BoardError(
            f"the FPGA's reserved memory ({region.size} bytes at {region.start:#x}) is not a "
            f"page-aligned region of 1 MiB or more: {remedy}"
        )
    return region


class Window:
    """An uncached mapping of physical memory. Offsets are bytes from its start.

    An `exclusive` window also locks the board against other exclusive ones, until it is closed or
    its process dies.
    """

    def __init__(self, root: Path, address: int, size: int, exclusive: bool = False) -> None:
        path = root / "dev/mem"
        self._size = size
        try:
            fd = os.open(path, os.O_RDWR | UNCACHED)
        except OSError as error:
            raise BoardError(
                f"cannot open {path} ({error.strerror}): run as root on a Red Pitaya"
            ) from None
        try:
            if exclusive:
                lock_file(fd)
            self._base = lib.board_map(fd, address, size)
            if not self._base:
                raise OSError(ffi.errno, os.strerror(ffi.errno))
        except OSError as error:
            os.close(fd)
            if isinstance(error, BlockingIOError):
                raise BoardError(
                    "another fademon-edge is acquiring on this board: stop it first"
                ) from None
            raise BoardError(
                f"cannot map {address:#x} from {path} ({error.strerror}): use the stock kernel"
            ) from None
        self._fd = fd

    def close(self) -> None:
        """Unmaps the memory and lets go of any lock. It is safe to call twice."""
        if self._size:
            lib.board_unmap(self._base, self._size)
            os.close(self._fd)
            self._size = 0

    def load(self, offset: int) -> int:
        """The 32-bit register at that offset. Raises NotReadyError on a bus error."""
        return self.loader([offset])()[0]

    def loader(self, offsets: Sequence[int]) -> Callable[[], list[int]]:
        """A function that reads these registers, in order, in one call into C."""
        count, end = len(offsets), max(offsets) + 4
        where, values = ffi.new("uint32_t[]", list(offsets)), ffi.new("uint32_t[]", count)

        def load() -> list[int]:
            if end > self._size:
                raise ValueError("register outside the window")
            if not lib.board_load(self._base, where, values, count):
                raise _bus_error()
            words: list[int] = ffi.unpack(values, count)
            return words

        return load

    def load_array(self, offset: int, out: NDArray[Any]) -> None:
        """Fill `out`, of 32-bit words, from consecutive registers."""
        if offset + out.nbytes > self._size:
            raise ValueError("register outside the window")
        words = ffi.from_buffer("uint32_t[]", out)
        if not lib.board_load_array(self._base, offset, words, len(words)):
            raise _bus_error()

    def store(self, offset: int, value: int) -> None:
        """Writes the 32-bit register at that offset. Raises NotReadyError on a bus error."""
        if offset + 4 > self._size:
            raise ValueError("register outside the window")
        if not lib.board_store(self._base, offset, value):
            raise _bus_error()

    def copy_ring(self, offset: int, out: NDArray[Any]) -> None:
        """Fill `out` from `offset` on, taking the window as a ring."""
        size = out.nbytes
        if offset >= self._size or size > self._size:
            raise ValueError("copy outside the window")
        if not lib.board_copy_ring(self._base, self._size, offset, ffi.from_buffer(out), size):
            raise _bus_error()


def _bus_error() -> NotReadyError:
    return NotReadyError(
        "the FPGA gave a bus error, as when it is not loaded or its ADC clock is unlocked: "
        "load the stock bitstream (overlay.sh v0.94), and check any external clock"
    )
