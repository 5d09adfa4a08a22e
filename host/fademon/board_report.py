"""The file of `fademon doctor --report`: a zip of report.json, two texts and raw samples."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from fademon_protocol.errors import InputError

_INDEX = "report.json"
_MOST_MEMBER_BYTES = 64 << 20


class Snapshot(BaseModel, allow_inf_nan=False):
    """How to read one link's samples. Volts above dark are as for a recording's sidecar."""

    link: str
    rate_hz: float = Field(gt=0)
    volts_per_count: float  # negative for inverted polarity
    offset_counts: float
    dark_v: float


class BoardReport(BaseModel):
    """All that could be learnt of a board. `lacks` says what could not, and why."""

    fademon_report: Literal[1] = 1
    made: str  # by the host's clock, in ISO 8601
    host_version: str
    system: dict[str, Any] | None = None  # the model, OS, packages and services
    eeprom: str | None = None  # in hexadecimal, with only the calibration records and the model
    board: dict[str, Any] | None = None  # settings, dark level, calibration, registers, timings
    streams: dict[str, dict[str, Any]] = {}  # by link: its filter, and its health messages
    snapshots: list[Snapshot] = []  # that of index i is in samples-i.npy
    lacks: list[str] = []


def pack_report(
    report: BoardReport, texts: dict[str, str], samples: Sequence[NDArray[Any]]
) -> bytes:
    """The file's bytes. `texts` are by file name, and `samples` go with `report.snapshots`."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in {_INDEX: report.model_dump_json(indent=2) + "\n", **texts}.items():
            archive.writestr(name, text.encode(errors="replace"))
        for index, counts in enumerate(samples):
            array = io.BytesIO()
            np.save(array, counts)
            archive.writestr(f"samples-{index}.npy", array.getvalue())
    return packed.getvalue()


def read_report(path: Path) -> tuple[BoardReport, list[NDArray[Any]]]:
    """A report and each of its snapshots' counts. Raises InputError for any other file."""
    try:
        with zipfile.ZipFile(path) as archive:
            if any(member.file_size > _MOST_MEMBER_BYTES for member in archive.infolist()):
                raise ValueError
            report = BoardReport.model_validate_json(archive.read(_INDEX))
            members = (archive.read(f"samples-{i}.npy") for i in range(len(report.snapshots)))
            samples = [np.lib.format.read_array(io.BytesIO(member)) for member in members]
        if all(counts.ndim == 1 and counts.size for counts in samples):
            return report, samples
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}): check the path") from None
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, RuntimeError, MemoryError):
        pass
    raise InputError(
        f"{path} is damaged, or is no report that this version reads: "
        "give the file that `fademon doctor --report` wrote"
    )
