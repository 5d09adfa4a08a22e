"""Streams a simulated channel into a .npy or WAV file."""

from __future__ import annotations

import math
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from fademon.captures.formats.wav import wav_header
from fademon.simulation.channel import Channel
from fademon.simulation.noise import Samples
from fademon_protocol.errors import FademonError, InputError

WAV_MEAN_COUNTS = 4096  # 9 dB of headroom, and still 41 counts at -20 dB
_READ_SIZE = 1 << 18


def export(channel: Channel, seconds: float, path: Path) -> int:
    """Write `seconds` of the channel, and return how many samples the format had to clip."""
    suffix = path.suffix.lower()
    if suffix not in (".npy", ".wav"):
        raise InputError(f"cannot tell a format from {path.name!r}: end the name in .npy or .wav")
    if not 0.5 < seconds * channel.rate_hz < math.inf:
        raise InputError(
            f"cannot simulate {seconds:g} s at {channel.rate_hz:g} Hz: "
            "give a finite duration of one sample or more"
        )
    count = round(seconds * channel.rate_hz)
    write, sample_bytes = (_write_npy, 4) if suffix == ".npy" else (_write_wav, 2)
    with _replacing(path, count * sample_bytes) as file:
        return write(file, channel, count)


def _pieces(channel: Channel, count: int) -> Iterator[Samples]:
    for start in range(0, count, _READ_SIZE):
        yield channel.read(min(_READ_SIZE, count - start))


def _write_npy(file: BinaryIO, channel: Channel, count: int) -> int:
    header = {"descr": "<f4", "fortran_order": False, "shape": (count,)}
    np.lib.format.write_array_header_1_0(file, header)
    for piece in _pieces(channel, count):
        file.write(piece.astype("<f4", copy=False).data)
    return 0


def _write_wav(file: BinaryIO, channel: Channel, count: int) -> int:
    rate_hz = channel.rate_hz
    if rate_hz != int(rate_hz) or rate_hz >= 2**31:
        raise InputError(
            f"WAV cannot hold a rate of {rate_hz:g} Hz: give a whole number below 2^31, or use .npy"
        )
    file.write(wav_header(int(rate_hz), np.dtype("<i2"), count))
    clipped = 0
    for piece in _pieces(channel, count):
        counts = np.rint(piece * WAV_MEAN_COUNTS)
        stored = counts.clip(-32768, 32767)
        clipped += int(np.count_nonzero(stored != counts))
        file.write(stored.astype("<i2").data)
    return clipped


@contextmanager
def _replacing(path: Path, size_bytes: int) -> Iterator[BinaryIO]:
    """A file that takes the name `path` only once it is complete."""
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".fademon-{os.getpid()}.partial")
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path} is not a regular file: choose another name")
        free_bytes = shutil.disk_usage(target.parent).free
        file = partial.open("wb")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
    try:
        with file:
            if size_bytes > free_bytes:
                raise InputError(
                    f"{path} needs {size_bytes / 1e9:.3g} GB and {free_bytes / 1e9:.3g} GB is "
                    "free: lower --seconds or --rate"
                )
            yield file
        partial.replace(target)
    except OSError as error:
        raise FademonError(f"writing {path} failed: {error.strerror}; try another disk") from None
    finally:
        partial.unlink(missing_ok=True)
