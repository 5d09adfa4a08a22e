"""The kernels' vector paths. All give the same counts; they differ only in speed."""

from __future__ import annotations

import itertools
import os
from typing import Any

from fademon_edge.kernels._native import ffi, lib
from fademon_protocol.errors import InputError


def available_paths() -> dict[str, Any]:
    """The paths that this processor can run, by name, fastest first."""
    paths = itertools.takewhile(bool, map(lib.fade_path_at, itertools.count()))
    return {ffi.string(lib.fade_path_name(path)).decode(): path for path in paths}


def path_name() -> str:
    """The name of the vector path in use: the fastest, unless FADEMON_KERNELS names another."""
    paths = available_paths()
    name = os.environ.get("FADEMON_KERNELS") or next(iter(paths))
    if name not in paths:
        raise InputError(f"FADEMON_KERNELS is {name!r}: unset it, or use one of {', '.join(paths)}")
    return name


def chosen_path() -> Any:
    """The vector path in use, as the pointer that the C takes."""
    return available_paths()[path_name()]


def owned(pointer: Any, free: Any) -> Any:
    """A C object that is freed with its last reference."""
    if not pointer:
        raise MemoryError("no memory for the kernels' state")
    return ffi.gc(pointer, free)
