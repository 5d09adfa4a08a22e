"""Opens a recording with the reader that its contents call for."""

from __future__ import annotations

import os
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fademon.captures import wav
from fademon.captures.capture import Capture
from fademon.captures.channels import choose_channel
from fademon.captures.options import ReadOptions
from fademon.captures.recording import Found, Recording, Source
from fademon.captures.stores import ArrayStore, FileStore, SharedFile
from fademon_protocol.errors import InputError


def open_capture(
    source: str | os.PathLike[str] | ArrayLike, options: ReadOptions | None = None
) -> Capture:
    """Open a file, or wrap an array. Use the result in a `with` block."""
    options = options or ReadOptions()
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    name = path.name if path else "the array"
    with ExitStack() as cleanup:
        try:
            if path:
                recording = _read_file(path, options, cleanup)
            else:
                recording = _read_array(source, options)
            return Capture(name, recording, options, cleanup)
        except InputError as error:
            raise InputError(f"{path or name}: {error}") from error
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}: check the path") from error


def _read_array(source: object, options: ReadOptions) -> Recording:
    values = np.asarray(source)
    if values.ndim not in (1, 2) or values.dtype.kind not in "iuf":
        raise InputError("it is not a vector or matrix of real numbers: give one")
    values = values.reshape(len(values), -1) if values.size else values.reshape(0, 1)
    values = values.T if 0 < values.shape[0] < values.shape[1] else values
    names = [f"ch{number + 1}" for number in range(values.shape[1])]
    chosen = choose_channel(names, options.channel)
    return Recording("array", ArrayStore(values[:, chosen]), names[chosen], names)


def _read_file(path: Path, options: ReadOptions, cleanup: ExitStack) -> Recording:
    file = cleanup.enter_context(path.open("rb"))
    source = Source(path, file, path.stat().st_size, options, cleanup)
    start = source.read_at(0, 8)
    if not start:
        raise InputError("it is empty: check that the recording was saved")
    if start.startswith(wav.MAGICS):
        return wav.read_wav(source)
    if start.startswith(b"\x93NUMPY"):
        mapped = np.load(path, mmap_mode="r")
        recording = _read_array(mapped, options)
        if mapped.ndim == 1:
            recording.store = FileStore(
                SharedFile(file), mapped.dtype, len(mapped), mapped.offset, mapped.itemsize
            )
        return recording
    return _read_csv(source)


def _read_csv(source: Source) -> Recording:
    cells = source.read_at(0, 1 << 16).decode().splitlines()[0].split(",")
    has_header = not cells[0].lstrip("+-.")[:1].isdigit()
    names = cells if has_header else [f"ch{number + 1}" for number in range(len(cells))]
    timed = int(names[0].lower().startswith("t") and len(names) > 1)
    column = timed + choose_channel(names[timed:], source.options.channel)
    table = np.loadtxt(source.path, delimiter=",", skiprows=int(has_header), usecols=(0, column))
    recording = Recording("text", ArrayStore(table[:, 1]), names[column], names[timed:])
    if timed:
        recording.rate_hz = Found((len(table) - 1) / np.ptp(table[:, 0]), "the time column")
    return recording
