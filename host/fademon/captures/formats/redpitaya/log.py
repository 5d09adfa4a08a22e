"""The transfer report that the streaming app writes beside a recording."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path

from fademon.captures.recording import Found

_TAIL_BYTES = 1 << 16  # reports are appended, and the last one counts
_RATE = re.compile(r"Current ADC speed:\s*(\d{1,12}(?:\.\d+)?)")
_LOST = re.compile(r"Lost data on: Channel (\d)\s*- FPGA:\s*(\d{1,18})")
_DROPPED = re.compile(r"(?:buffer overflow|lack of memory):\s*0*[1-9]")


@dataclass(frozen=True)
class TransferLog:
    """What the streaming app reported of a recording: its rate and its losses."""

    rate_hz: Found[float] | None
    lost_samples: dict[str, int]  # by channel
    warnings: list[str]


def read_log(recording: Path) -> TransferLog | None:
    """The log of a recording, or of the BIN file that it was converted from."""
    for name in (recording.name, f"{recording.stem}.bin", recording.stem):
        for path in (recording.parent / f"{name}.log.txt", recording.parent / f"{name}.log"):
            text = _tail(path)
            if rates := list(_RATE.finditer(text)):
                return _parse(text[rates[-1].start() :], float(rates[-1][1]), path.name)
    return None


def _tail(path: Path) -> str:
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
            return file.read(_TAIL_BYTES).decode("latin-1")
    except OSError:
        return ""


def _parse(report: str, rate_hz: float, name: str) -> TransferLog:
    lost = {f"ch{number}": int(count) for number, count in _LOST.findall(report)}
    dropped = f"{name} reports whole blocks dropped on the way to the disk, at unknown places"
    rate = Found(rate_hz, f"the log {name}") if rate_hz else None
    return TransferLog(rate, lost, [dropped] if _DROPPED.search(report) else [])
