"""Tektronix .wfm, versions 1 to 3, after the maker's Reference Waveform File Format manual.

RigolWFM parses the header. Its own volts are float32, with no unit and one frame of several.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from kaitaistruct import KaitaiStream
from RigolWFM.tektronix_wfm_001_be_wfm import TektronixWfm001BeWfm
from RigolWFM.tektronix_wfm_001_le_wfm import TektronixWfm001LeWfm
from RigolWFM.tektronix_wfm_002_be_wfm import TektronixWfm002BeWfm
from RigolWFM.tektronix_wfm_002_le_wfm import TektronixWfm002LeWfm

from fademon.captures.formats.scopes.traces import (
    EQUIVALENT_TIME,
    NOT_IN_TIME,
    PEAK_DETECT,
    Trace,
    in_volts,
    read_traces,
    segment_names,
    text_of,
)
from fademon.captures.recording import Recording, SourceFile
from fademon.captures.stores import FileStore, SharedFile

_PARSERS = {  # by byte order, and whether it is version 1
    ("<", True): TektronixWfm001LeWfm,
    (">", True): TektronixWfm001BeWfm,
    ("<", False): TektronixWfm002LeWfm,
    (">", False): TektronixWfm002BeWfm,
}
_SAMPLE_TYPES = dict(enumerate(("i2", "i4", "u4", "u8", "f4", "f8", "u1", "i1")))
_PICTURES_AND_LOGIC = (3, 5, 6)  # kinds of data
_MIN_MAX, _EQUIVALENT_TIME = 1, 2  # a kind of storage, and a kind of sweep
_CHECKSUM_BYTES = 8
_MOST_METADATA_BYTES = 1 << 16
_USUAL_CHARGE = 32  # samples for the display's interpolation, at each end of the record


def read(source: SourceFile, format: str) -> Recording:
    """The file's one channel, or the chosen frame of a FastFrame set."""
    order = "<" if source.read_at(0, 1) == b"\x0f" else ">"
    parser = _PARSERS[order, source.read_at(9, 1) == b"1"]
    source.file.seek(0)
    file = parser(KaitaiStream(source.file))
    facts, header = file.static_file_info, file.wfm_header
    level, time, curve = header.exp_dim1, header.imp_dim1, header.curve
    dtype = np.dtype(order + _SAMPLE_TYPES[level.format])
    names = segment_names(text_of(facts.waveform_label) or "ch1", facts.n_fast_frames_minus_1 + 1)
    first, frame_bytes = facts.byte_offset_to_curve_buffer, curve.end_of_curve_buffer_offset
    end = first + frame_bytes * len(names)
    rows, spare = divmod(curve.postcharge_start_offset - curve.data_start_offset, dtype.itemsize)
    if dtype.itemsize != facts.num_bytes_per_point or spare or first < source.file.tell():
        raise ValueError("its header contradicts itself")
    if not 0 <= curve.data_start_offset < curve.postcharge_start_offset <= frame_bytes:
        raise ValueError("its samples lie outside its curve")
    if end + _CHECKSUM_BYTES > source.size:
        raise EOFError("it ends early")
    unit, flaw = text_of(level.units), _flaw(header, source.read_at(end, _MOST_METADATA_BYTES))
    shared, traces = SharedFile(source.file), []
    for frame, name in enumerate(names):
        offset = first + frame * frame_bytes + curve.data_start_offset
        codes = FileStore(shared, dtype, rows, offset, dtype.itemsize)
        volts = in_volts(codes, level.dim_scale, level.dim_offset, *_unacquired(level, dtype))
        traces.append(Trace(name, volts, time.dim_scale, unit, flaw))
    warnings = [EQUIVALENT_TIME] if header.time_base1.sweep == _EQUIVALENT_TIME else []
    if rows + 2 * max(curve.data_start_offset // dtype.itemsize, _USUAL_CHARGE) < time.dim_size:
        warnings.append(f"its header marks only {rows} of its {time.dim_size} samples as valid")
    return read_traces(format, traces, source.options, warnings)


def _flaw(header: Any, metadata: bytes) -> str | None:
    if b"IQ_" in metadata:  # the header marks pairs of I and Q as minima and maxima
        return "is complex: give the intensity, such as the squared magnitude"
    if header.exp_dim1.storage_type == _MIN_MAX:
        return PEAK_DETECT
    in_seconds = text_of(header.imp_dim1.units).lower() in ("s", "")
    return None if in_seconds and header.data_type not in _PICTURES_AND_LOGIC else NOT_IN_TIME


def _unacquired(level: Any, dtype: np.dtype[Any]) -> list[float]:
    """The code for no sample. Programs that write these files leave it 0, which is a level."""
    if dtype.kind != "i":
        return []
    code = int.from_bytes(level.n_value, "big" if dtype.str[0] == ">" else "little", signed=True)
    return [code] if code == np.iinfo(dtype).min else []
