"""Builds the two C extensions with cffi, in API mode.

pip calls `kernels` and `board`. To rebuild in place: python native_build.py [kernels] [board]
"""

from __future__ import annotations

import os
import platform
import re
import shutil
import sys
import tempfile
from pathlib import Path

from cffi import FFI

_PACKAGE = Path(__file__).resolve().parent

# Without fused multiply-add every processor rounds alike, so all paths give the same bits.
C_FLAGS = ["-O3", "-std=gnu11", "-ffp-contract=off"]
CORTEX_A9_FLAGS = ["-mcpu=cortex-a9", "-mfpu=neon", "-mfloat-abi=hard"]


def extension(folder: str, package: Path = _PACKAGE) -> FFI:
    """The extension `fademon_edge.<folder>._native`: every C file there, declared by its header."""
    header = package / folder / f"{folder}.h"
    ffi = FFI()
    ffi.cdef(re.sub(r"(?m)^#.*$", "", header.read_text()))  # cffi has no preprocessor
    ffi.set_source(
        f"fademon_edge.{folder}._native",
        f'#include "{header.name}"',
        # setuptools refuses absolute paths
        sources=[os.path.relpath(path) for path in sorted(header.parent.glob("*.c"))],
        include_dirs=[os.path.relpath(header.parent)],
        extra_compile_args=C_FLAGS + (CORTEX_A9_FLAGS if platform.machine() == "armv7l" else []),
    )
    return ffi


def kernels() -> FFI:
    """The extension with the filters and the counters."""
    return extension("kernels")


def board() -> FFI:
    """The extension that reads the FPGA's registers and rings."""
    return extension("board")


def _build_in_place(folder: str) -> None:
    target = _PACKAGE / folder / "_native.abi3.so"
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        shutil.copytree(target.parent, folder)
        built = extension(folder, Path()).compile()
        os.chdir(_PACKAGE)
        # Renamed into place, because overwriting a loaded library crashes its users.
        Path(shutil.copy(built, target.with_suffix(".new"))).replace(target)


if __name__ == "__main__":
    for name in sys.argv[1:] or ["kernels", "board"]:
        _build_in_place(name)
