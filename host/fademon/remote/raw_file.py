"""Writes a raw stream as a WAV and its sidecar, readable wherever the writing stops."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np

from fademon.captures.formats.wav import wav_header
from fademon.captures.sidecar import Sidecar, sidecar_path
from fademon_edge.atomic_write import write_whole
from fademon_protocol.errors import InputError


def require_new_files(*paths: Path) -> None:
    """Raises InputError unless each can be written without replacing anything."""
    for path in paths:
        if os.path.lexists(path):
            raise InputError(f"{path} exists, and is never overwritten: choose another name")
        if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
            raise InputError(f"cannot write in {path.parent}: choose another folder")


class RawFile:
    """A new WAV file and its sidecar, being written.

    Lost samples take no room in the WAV: zeros would pass for a deep fade.
    """

    def __init__(self, path: Path, sidecar: Sidecar, sample_type: str) -> None:
        self.sidecar = sidecar
        self.stored = 0
        self.position = sidecar.first_position  # of the next sample expected
        self._path, self._type = path, np.dtype(sample_type)
        self._file = path.open("xb", buffering=0)
        self._header_bytes = self._file.write(self._header())
        self._write_sidecar()

    @property
    def lost(self) -> int:
        """How many samples the gaps so far add up to."""
        return self.position - self.sidecar.first_position - self.stored

    def append(self, position: int, samples: bytes) -> None:
        """Writes samples that start at `position`. A jump ahead is noted as a gap."""
        if position > self.position:
            self.sidecar.gaps.append((self.stored, position - self.position))
            self._write_sidecar()  # first, so that no gap is ever unrecorded
        unwritten = memoryview(samples)
        while unwritten:
            unwritten = unwritten[self._file.write(unwritten) :]
        self.stored += len(samples) // self._type.itemsize
        self.position = position + len(samples) // self._type.itemsize

    def close(self) -> None:
        """Puts the final length in the WAV's header, and closes it."""
        with self._file:
            self._file.truncate(self._header_bytes + self.stored * self._type.itemsize)
            self._file.seek(0)
            self._file.write(self._header())

    def _header(self) -> bytes:
        return wav_header(round(self.sidecar.rate_hz), self._type, self.stored, self.sidecar.id)

    def _write_sidecar(self) -> None:
        write_whole(sidecar_path(self._path), self.sidecar.model_dump_json(indent=2) + "\n")
