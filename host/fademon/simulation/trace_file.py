"""Streams a simulated channel into a .npy or WAV file."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from fademon.array_files import Columns, replacing, write_columns
from fademon.captures.formats.wav import wav_header
from fademon.simulation.channel import Channel
from fademon.simulation.noise import Samples
from fademon_protocol.errors import InputError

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
    with replacing(path, count * sample_bytes, "lower --seconds or --rate") as file:
        return write(file, channel, count)


def _pieces(channel: Channel, count: int) -> Iterator[Samples]:
    for start in range(0, count, _READ_SIZE):
        yield channel.read(min(_READ_SIZE, count - start))


def _write_npy(file: IO[bytes], channel: Channel, count: int) -> int:
    columns = Columns({"irradiance": "<f4"}, count, {})
    write_columns(file, "npy", columns, ([piece] for piece in _pieces(channel, count)))
    return 0


def _write_wav(file: IO[bytes], channel: Channel, count: int) -> int:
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
