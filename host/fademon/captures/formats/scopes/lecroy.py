"""LeCroy .trc, after the maker's templates LECROY_2_3 and LECROY_1_0.

RigolWFM parses the descriptor. Its own reader joins the segments of a sequence into one record, and
takes ACQ_VERT_OFFSET for the older template's VERTICAL_OFFSET.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from RigolWFM.lecroy_1_0_be_trc import Lecroy10BeTrc
from RigolWFM.lecroy_1_0_le_trc import Lecroy10LeTrc
from RigolWFM.lecroy_2_3_be_trc import Lecroy23BeTrc
from RigolWFM.lecroy_2_3_le_trc import Lecroy23LeTrc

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

_PARSERS = {  # by byte order, and whether the template is the older one
    ("<", True): Lecroy10LeTrc,
    (">", True): Lecroy10BeTrc,
    ("<", False): Lecroy23LeTrc,
    (">", False): Lecroy23BeTrc,
}
_START_BYTES = 512
_SWEEPS, _INTERLEAVED, _PEAKS = (0, 7), (1, 8), (6, 9)  # kinds of record
_BLOCKS_BEFORE_SAMPLES = (
    "wave_descriptor",
    "user_text_len",
    "trigtime_array_len",
    "ris_time_array_len",
)


def read(source: SourceFile, format: str) -> Recording:
    """The file's one channel, or a segment of it, as `VERTICAL_GAIN * code - VERTICAL_OFFSET`."""
    origin = source.read_at(0, _START_BYTES).index(b"WAVEDESC")
    start = source.read_at(origin, _START_BYTES)
    order, is_old = "<" if start[34] else ">", start[16:26] == b"LECROY_1_0"
    header = _PARSERS[order, is_old].from_bytes(start).wavedesc
    dtype = np.dtype(order + ("i1", "i2")[header.comm_type])
    sizes = [getattr(header, name, 0) for name in _BLOCKS_BEFORE_SAMPLES]
    number = int(header.wave_source) + (not is_old)
    names = segment_names(f"C{number}" if number <= 8 else "ch1", max(header.subarray_count, 1))
    rows, spare = divmod(header.wave_array_count, len(names))
    flaw = _flaw(header)
    if min(sizes) < 0 or origin + sum(sizes) + header.wave_array_1_len > source.size:
        raise EOFError("it ends early")
    if not flaw and (spare or rows * len(names) * dtype.itemsize != header.wave_array_1_len):
        raise ValueError("its header disagrees on the number of samples")
    warnings = [EQUIVALENT_TIME] if header.record_type in _INTERLEAVED else []
    is_thinned = getattr(header, "sparsing_factor", 1) > 1
    first, valid = 0, rows
    if len(names) == 1 and not is_thinned and 0 < header.last_valid_pnt < rows:
        first = min(max(header.first_valid_pnt, 0), header.last_valid_pnt)
        valid = header.last_valid_pnt + 1 - first
    if valid < rows:
        warnings.append(f"its header marks only {valid} of its {rows} samples as valid")
    shared, traces = SharedFile(source.file), []
    step_s = None if is_thinned else header.horiz_interval
    for segment, name in enumerate(names):
        offset = origin + sum(sizes) + (segment * rows + first) * dtype.itemsize
        codes = FileStore(shared, dtype, valid, offset, dtype.itemsize)
        volts = in_volts(codes, header.vertical_gain, -header.vertical_offset)
        traces.append(Trace(name, volts, step_s, text_of(header.vert_unit), flaw))
    recording = read_traces(format, traces, source.options, warnings)
    if is_thinned:
        recording.rate_doubt = (
            f"it holds one sample in {header.sparsing_factor}, and its step of "
            f"{header.horiz_interval:g} s may be from before or after the thinning"
        )
    return recording


def _flaw(header: Any) -> str | None:
    if header.record_type in _PEAKS:
        return PEAK_DETECT
    in_seconds = text_of(header.hor_unit).lower() in ("s", "")
    return None if in_seconds and header.record_type in _SWEEPS + _INTERLEAVED else NOT_IN_TIME
