"""Writes a raw stream as a WAV and its sidecar, readable wherever the writing stops."""

from __future__ import annotations

import struct
from pathlib import Path

import numpy as np

from fademon.captures.formats.wav import RECORDING_MARK
from fademon.captures.sidecar import Sidecar, sidecar_path
from fademon_edge.atomic_write import write_whole

_PCM, _FLOAT = 1, 3
_UINT32_MAX = 0xFFFF_FFFF


class RawFile:
    """Lost samples take no room in the WAV: zeros would pass for a deep fade."""

    def __init__(self, path: Path, sidecar: Sidecar, sample_type: str) -> None:
        self.sidecar = sidecar
        self.stored = 0
        self.position = sidecar.first_position  # of the next sample expected
        self._path, self._type = path, np.dtype(sample_type)
        self._file = path.open("xb", buffering=0)
        self._header_bytes = self._file.write(wav_header(sidecar, self._type, 0))
        self._write_sidecar()

    @property
    def lost(self) -> int:
        return self.position - self.sidecar.first_position - self.stored

    def append(self, position: int, samples: bytes) -> None:
        if position > self.position:
            self.sidecar.gaps.append((self.stored, position - self.position))
            self._write_sidecar()  # first, so that no gap is ever unrecorded
        unwritten = memoryview(samples)
        while unwritten:
            unwritten = unwritten[self._file.write(unwritten) :]
        self.stored += len(samples) // self._type.itemsize
        self.position = position + len(samples) // self._type.itemsize

    def close(self) -> None:
        with self._file:
            self._file.truncate(self._header_bytes + self.stored * self._type.itemsize)
            self._file.seek(0)
            self._file.write(wav_header(self.sidecar, self._type, self.stored))

    def _write_sidecar(self) -> None:
        write_whole(sidecar_path(self._path), self.sidecar.model_dump_json(indent=2) + "\n")


def wav_header(sidecar: Sidecar, sample_type: np.dtype[np.generic], samples: int) -> bytes:
    """Of one length, whether RIFF or, past 4 GB, RF64 (EBU Tech 3306)."""
    width, rate_hz = sample_type.itemsize, round(sidecar.rate_hz)
    encoding = _FLOAT if sample_type.kind == "f" else _PCM
    form = struct.pack("<HHIIHH", encoding, 1, rate_hz, rate_hz * width, width, 8 * width)
    chunks = _chunk(b"fmt ", form) + _chunk(b"LIST", RECORDING_MARK + sidecar.id.encode())
    data_bytes = samples * width
    riff_bytes = len(b"WAVE") + 36 + len(chunks) + 8 + data_bytes
    if riff_bytes < _UINT32_MAX:
        kind, sizes = b"RIFF", _chunk(b"JUNK", bytes(28))
    else:
        kind, sizes = (
            b"RF64",
            _chunk(b"ds64", struct.pack("<QQQI", riff_bytes, data_bytes, samples, 0)),
        )
        riff_bytes = data_bytes = _UINT32_MAX
    start = struct.pack("<4sI4s", kind, riff_bytes, b"WAVE")
    return start + sizes + chunks + struct.pack("<4sI", b"data", data_bytes)


def _chunk(name: bytes, content: bytes) -> bytes:
    return struct.pack("<4sI", name, len(content)) + content
