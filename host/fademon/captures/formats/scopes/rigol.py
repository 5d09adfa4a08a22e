"""Rigol .wfm. The maker publishes no formula for it, so the volts are RigolWFM's."""

from __future__ import annotations

from importlib import import_module
from typing import Any

import numpy as np
from RigolWFM import Channel, detect_model, dho

from fademon.captures.formats.libraries import check_size, on_disk
from fademon.captures.formats.scopes.traces import PEAK_DETECT, Trace, read_traces
from fademon.captures.recording import Recording, SourceFile
from fademon.captures.stores import ArrayStore

MAX_BYTES = 1 << 27  # RigolWFM keeps 16 bytes of volts and times for each byte of the file
_1000E_HEADER_BYTES = 276
_UNITS = {"v": "V", "a": "A", "w": "W"}
_SERIES = {"B": "1000b", "C": "1000c", "E": "1000e", "Z": "1000z"}
_SERIES |= {"2": "2000", "4": "4000", "6": "6000"}
_ROUGH_VOLTS = (
    "its volts, and their zero, may be off by most of a division in this series: "
    "give --dark from a record without light, or export CSV"
)
_DOUBTS = {
    "wfm1000z": _ROUGH_VOLTS,
    "wfm1000b": _ROUGH_VOLTS,
    "dho1000": "took its channels for CH1, CH2 and so on with none off between, from a DHO800 or "
    "DHO1000: if they are not, its volts or its rate are wrong, so save it as .bin",
}


def read(source: SourceFile, format: str) -> Recording:
    """The chosen channel. `Wfm.from_file` would print, and leave the file open."""
    check_size(source.size, "it is a Rigol file of", "save it as .bin or CSV", MAX_BYTES)
    with on_disk(source) as path:
        if source.read_at(0, 1) == b"\x02":
            file, parser = dho.from_file(str(path)), "dho1000"
        else:
            series = _SERIES[detect_model(str(path))]
            layout = getattr(import_module(f"RigolWFM.rigol_{series}_wfm"), f"Rigol{series}Wfm")
            file, parser = layout.from_bytes(source.read_at(0, source.size)), f"wfm{series}"
    with np.errstate(all="ignore"):
        channels = [Channel(file, number, parser) for number in range(1, 5)]
    traces = [_trace(channel) for channel in channels if channel.volts is not None]
    warnings = [_DOUBTS[parser]] if parser in _DOUBTS else []
    if parser == "wfm1000e" and (unfilled := file.header.ch1_skip):
        warnings.append(f"it was stopped while rolling: left out {unfilled} samples as not valid")
    if spare_bytes := max(source.size - _claimed_bytes(file.header, parser, source.size), 0):
        warnings.append(f"it holds {spare_bytes} bytes beyond the samples that its header counts")
    return read_traces(format, traces, source.options, warnings)


def _claimed_bytes(header: Any, parser: str, unknown: int) -> int:
    """The size of the file by its header, for the series whose samples end it."""
    if parser == "wfm1000z":
        return int(header.horizontal_offset + header.horizontal_size + header.memory_depth)
    if parser != "wfm1000e":
        return unknown
    depths = (header.ch1_memory_depth, header.ch2_memory_depth)
    samples = sum(depth for depth, each in zip(depths, header.ch, strict=True) if each.enabled)
    return int(_1000E_HEADER_BYTES + samples + 2 * header.logic_words)


def _trace(channel: Any) -> Trace:
    header, step_s = channel.waveform.header, channel.seconds_per_point
    if not channel.y_scale:
        raise ValueError("its scale is 0")
    is_alternate = _word(header, "trigger_mode") == "alt" and hasattr(header, "time2")
    if is_alternate and channel.channel_number == 2:  # it then has a time base of its own
        step_s = 1 / header.time2.sample_rate_hz
    is_peak = "peak" in (_word(header, "acq_mode"), _word(header, "acquisition_mode"))
    return Trace(
        f"CH{channel.channel_number}",
        ArrayStore(channel.volts),
        1 / float(f"{1 / step_s:.7g}"),  # the file keeps the rate as a float32
        _UNITS.get(_word(channel, "unit"), ""),
        PEAK_DETECT if is_peak else None,
    )


def _word(holder: Any, name: str) -> str:
    """The name of an enumerated setting, which not every series has."""
    return str(getattr(getattr(holder, name, None), "name", ""))
