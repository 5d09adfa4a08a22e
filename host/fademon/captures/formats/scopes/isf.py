"""Tektronix .isf: the scope's answers to `WFMPre?` and `CURVe?`, once for each channel.

The preamble is text, so it needs no library. RigolWFM reads unsigned codes as signed, drops last
samples that look like line ends, averages an envelope, and takes a cut file for a whole one.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from fademon.captures.channels import check_channel_count
from fademon.captures.formats.libraries import check_size
from fademon.captures.formats.scopes.traces import (
    NOT_IN_TIME,
    PEAK_DETECT,
    Trace,
    in_volts,
    read_traces,
)
from fademon.captures.recording import Recording, SourceFile
from fademon.captures.stores import ArrayStore, ColumnStore, FileStore, SharedFile

_PREAMBLE_BYTES = 8192
_MAX_ASCII_BYTES = 1 << 26
_CURVE = re.compile(rb"(?i)[:;\s]CURVE?\s+(?:#([1-9]))?")
_SETTING = re.compile(r'(\w+) +("[^"]*"|[^;]*)')
# A key may be written in full, or cut down to this.
_KEYS = "BYT_N BN_F BYT_O NR_P PT_F WFI XUN XIN YUN YMU YOF YZE".split()  # noqa: SIM905
_KINDS = {"RI": "i", "RP": "u", "FP": "f"}
_ORDERS = {"MSB": ">", "LSB": "<"}


def read(source: SourceFile, format: str) -> Recording:
    """The chosen channel, as `(code - YOFF) * YMULT + YZERO`."""
    traces: list[Trace] = []
    offset = 0
    while (preamble := source.read_at(offset, _PREAMBLE_BYTES)).strip(b"\r\n;\0 "):
        curve = _CURVE.search(preamble)
        if not curve:
            raise EOFError("a preamble has no curve after it")
        settings = _settings(preamble[: curve.start()].decode("latin-1"))
        offset += curve.end()
        if curve[1]:
            codes, offset = _block(source, offset, int(curve[1]), _sample_type(settings))
        else:
            codes, offset = _listed(source, offset)
        if len(codes) != int(settings.get("NR_P", len(codes))):
            raise ValueError(f"it holds {len(codes)} samples, and NR_PT is {settings['NR_P']}")
        traces.append(_trace(settings, codes))
        check_channel_count(len(traces))
    return read_traces(format, traces, source.options)


def _settings(preamble: str) -> dict[str, str]:
    return {
        key: value.strip().strip('"')
        for name, value in _SETTING.findall(preamble)
        for key in _KEYS
        if name.upper().startswith(key)
    }


def _sample_type(settings: dict[str, str]) -> np.dtype[Any]:
    order, kind = _ORDERS[settings["BYT_O"].upper()], _KINDS[settings["BN_F"].upper()]
    return np.dtype(f"{order}{kind}{int(settings['BYT_N'])}")


def _block(
    source: SourceFile, offset: int, digits: int, dtype: np.dtype[Any]
) -> tuple[ColumnStore, int]:
    """The codes in an IEEE 488.2 block, and the offset of its end."""
    size, first = int(source.read_at(offset, digits)), offset + digits
    if not 0 <= size <= source.size - first or size % dtype.itemsize:
        raise EOFError("it ends early")
    rows = size // dtype.itemsize
    return FileStore(SharedFile(source.file), dtype, rows, first, dtype.itemsize), first + size


def _listed(source: SourceFile, offset: int) -> tuple[ColumnStore, int]:
    """The codes in a line of text, and the offset of its end."""
    check_size(source.size, "its codes are text of", "save them as binary", _MAX_ASCII_BYTES)
    line = re.split(rb"[;\r\n]", source.read_at(offset, source.size), maxsplit=1)[0]
    return ArrayStore(np.array(line.split(b","), np.float64)), offset + len(line)


def _trace(settings: dict[str, str], codes: ColumnStore) -> Trace:
    scale = float(settings["YMU"])
    volts = in_volts(codes, scale, float(settings["YZE"]) - float(settings["YOF"]) * scale)
    point_format = settings.get("PT_F", "Y").upper()
    flaw = PEAK_DETECT if point_format.startswith("ENV") else None
    if not flaw and (point_format != "Y" or settings.get("XUN", "s").lower() not in ("s", "")):
        flaw = NOT_IN_TIME
    name = settings.get("WFI", "").partition(",")[0].strip() or "ch1"
    return Trace(name, volts, float(settings["XIN"]), settings.get("YUN", ""), flaw)
