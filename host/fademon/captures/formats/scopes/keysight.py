"""The .bin of Keysight and Agilent, and Rigol's, which has the same layout. Samples are float32.

RigolWFM parses one header at a time, so the samples stay in the file. Its own reader would hold
them all, and turn NaN into 0 V.
"""

from __future__ import annotations

from collections import Counter
from types import SimpleNamespace
from typing import Any

import numpy as np
from kaitaistruct import KaitaiStream
from RigolWFM.agilent_agxx_bin import AgilentAgxxBin
from RigolWFM.rigol_7000_8000_bin import Rigol70008000Bin
from RigolWFM.rigol_dho800_1000_bin import RigolDho8001000Bin

from fademon.captures.channels import check_channel_count
from fademon.captures.formats.scopes.traces import (
    NOT_IN_TIME,
    PEAK_DETECT,
    Trace,
    read_traces,
    segment_names,
)
from fademon.captures.recording import Recording, SourceFile
from fademon.captures.stores import FileStore, SharedFile

_FLOAT32 = np.dtype("<f4")
_UNITS = {1: "V", 4: "A", 5: "dB"}
_SECONDS_OR_UNSTATED = (2, 0)
_PEAK_WAVEFORM, _LEVEL_WAVEFORMS = 2, (0, 1, 3)  # unknown, normal and average
_NORMAL_BUFFER, _PEAK_BUFFERS = 1, (2, 3)


def read(source: SourceFile, format: str) -> Recording:
    """The chosen channel, or the chosen segment of one."""
    magic = source.read_at(0, 4)
    rigol = Rigol70008000Bin if magic == b"RG01" else RigolDho8001000Bin
    parser = AgilentAgxxBin if magic.startswith(b"AG") else rigol
    source.file.seek(0)
    stream = KaitaiStream(source.file)
    root = SimpleNamespace(file_header=parser.FileHeader(stream))
    check_channel_count(root.file_header.n_waveforms)
    traces = []
    for number in range(1, root.file_header.n_waveforms + 1):
        start = stream.pos()
        header = Rigol70008000Bin.WaveformHeader(stream)  # the fields that all of them have
        _skip_to(source, start + header.header_size)
        buffers = []
        for _ in range(header.n_buffers):
            start = stream.pos()
            buffer = parser.DataHeader(stream, None, root)
            buffers.append((buffer, start + buffer.header_size))
            _skip_to(source, start + buffer.header_size + buffer.buffer_size)
        traces.append(_trace(source, header, *buffers[0], number))
    if source.read_at(stream.pos(), 4096).strip(b"\0\r\n"):
        raise ValueError("it holds more than its headers count")
    return read_traces(format, _with_segments_named(traces), source.options)


def _skip_to(source: SourceFile, offset: int) -> None:
    if not source.file.tell() <= offset <= source.size:
        raise EOFError("it ends early, or a header gives a false size")
    source.file.seek(offset)


def _trace(source: SourceFile, header: Any, buffer: Any, offset: int, number: int) -> Trace:
    label = header.waveform_label.strip() or str(number)
    is_level = header.waveform_type in _LEVEL_WAVEFORMS and buffer.buffer_type == _NORMAL_BUFFER
    flaw = None if is_level and header.x_units in _SECONDS_OR_UNSTATED else NOT_IN_TIME
    if header.waveform_type == _PEAK_WAVEFORM or buffer.buffer_type in _PEAK_BUFFERS:
        flaw = PEAK_DETECT
    size = _FLOAT32.itemsize
    if not flaw and (buffer.bytes_per_point, buffer.buffer_size) != (size, size * header.n_pts):
        raise ValueError("its headers disagree on the number of samples")
    store = FileStore(SharedFile(source.file), _FLOAT32, header.n_pts, offset, size)
    name = f"CH{label}" if label.isdigit() else label  # a bare number would pass for a position
    return Trace(name, store, header.x_increment, _UNITS.get(header.y_units, ""), flaw)


def _with_segments_named(traces: list[Trace]) -> list[Trace]:
    """Segmented memory repeats a channel's label."""
    counts = Counter(trace.name for trace in traces)
    names = {name: iter(segment_names(name, count)) for name, count in counts.items()}
    return [trace._replace(name=next(names[trace.name])) for trace in traces]
