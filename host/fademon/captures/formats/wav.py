"""Reads WAV and RF64, in integer or floating-point samples, and makes their headers.

The standard library reads neither floats nor RF64, and SciPy refuses the Red Pitaya's header.
"""

from __future__ import annotations

import struct
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fademon.captures.channels import check_channel_count, choose_channel
from fademon.captures.formats.redpitaya.log import read_log
from fademon.captures.formats.redpitaya.samples import as_board_recording
from fademon.captures.recording import Found, Recording, SourceFile, cut_short
from fademon.captures.row_positions import RowPositions
from fademon.captures.stores import ColumnStore, FileStore, Scratch, SharedFile, Values
from fademon_protocol.errors import InputError

MAGICS = (b"RIFF", b"RIFX", b"RF64", b"BW64")
_RECORDING_MARK = b"fadeid  \x10\0\0\0"  # starts the LIST chunk of `fademon record`; an id follows

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES = {
    (_PCM, 8): "u1",
    (_PCM, 16): "i2",
    (_PCM, 24): "V3",
    (_PCM, 32): "i4",
    (_FLOAT, 32): "f4",
    (_FLOAT, 64): "f8",
}
_SIZE_UNKNOWN = 0xFFFFFFFF
_DS64 = struct.Struct("<QQQI")  # the true sizes of the file and its data, and the samples
_MAX_CHUNKS = 1000


@dataclass(frozen=True)
class _Header:
    order: str
    tag: int
    channels: int
    rate_hz: int
    byte_rate: int
    bits: int
    data_offset: int
    data_bytes: int
    recording_id: bytes | None = None

    @property
    def frame_bytes(self) -> int:
        return self.channels * self.bits // 8

    @property
    def has_board_byte_rate(self) -> bool:
        """A Red Pitaya works out the byte rate for 44100 Hz, whatever its sample rate."""
        return self.rate_hz != 44100 and self.byte_rate == 44100 * self.frame_bytes


@dataclass(frozen=True)
class _ThreeByteStore:
    triples: ColumnStore
    order: str

    def __len__(self) -> int:
        return len(self.triples)

    def read(self, start: int, stop: int, scratch: Scratch) -> Values:
        fields = [("low", "u1"), ("high", "V3")]
        words = np.zeros(stop - start, fields if self.order == "<" else fields[::-1])
        words["high"] = self.triples.read(start, stop, scratch)
        return np.asarray(words.view(self.order + "i4") >> 8)


def read_wav(source: SourceFile) -> Recording:
    """The chosen channel of a WAV file: a plain one, a Red Pitaya's, or `fademon record`'s."""
    header = _read_header(source)
    names = [f"ch{number + 1}" for number in range(header.channels)]
    chosen = choose_channel(names, source.options.channel)
    frames, warnings = _whole_frames(header, source.size)
    log = read_log(source.path)
    from_board = header.has_board_byte_rate or log is not None
    signed_bytes = from_board and header.bits == 8  # against the WAV convention
    dtype = np.dtype(header.order + ("i1" if signed_bytes else _TYPES[header.tag, header.bits]))
    offset = header.data_offset + chosen * dtype.itemsize
    store: ColumnStore = FileStore(
        SharedFile(source.file), dtype, frames, offset, header.frame_bytes
    )
    if header.bits == 24:
        store = _ThreeByteStore(store, header.order)
    rate = Found(float(header.rate_hz), "the WAV header")
    recording = Recording("WAV", store, names[chosen], names, rate, warnings=warnings)
    if header.tag == _PCM:
        half = 2 ** (header.bits - 1)
        recording.unit = Found("counts", "the sample type")
        recording.zero = half if dtype.kind == "u" else 0
        recording.clip_limits = (recording.zero - half, recording.zero + half - 1)
    if header.recording_id is not None:
        return _with_sidecar(recording, source.path, header.recording_id.decode("latin-1"))
    return as_board_recording(recording, log) if from_board else recording


def _with_sidecar(recording: Recording, wav: Path, recording_id: str) -> Recording:
    from fademon.captures.sidecar import read_sidecar, sidecar_path  # pydantic is slow to import

    sidecar, origin = read_sidecar(wav, recording_id), sidecar_path(wav).name
    stored = len(recording.store)
    gaps = [gap for gap in sidecar.gaps if gap[0] < stored]
    if gaps:
        recording.row_positions = RowPositions.with_jumps(stored, *zip(*gaps, strict=True))
    recording.format = "fademon WAV"
    recording.rate_hz = Found(sidecar.rate_hz, origin)
    recording.unit = Found("counts", origin)
    recording.zero = sidecar.offset_counts + sidecar.receiver.dark_v / sidecar.volts_per_count
    recording.clip_limits = sidecar.clip_counts
    recording.sidecar = sidecar
    return recording


def wav_header(
    rate_hz: int, sample_type: np.dtype[np.generic], samples: int, recording_id: str | None = None
) -> bytes:
    """The header of a mono file: RIFF or, past 4 GB, RF64 (EBU Tech 3306).

    With the id of a `fademon record`, it has one length in both forms, so that it can be rewritten
    in place as the file grows.
    """
    width = sample_type.itemsize
    encoding = _FLOAT if sample_type.kind == "f" else _PCM
    form = struct.pack("<HHIIHH", encoding, 1, rate_hz, rate_hz * width, width, 8 * width)
    chunks, sizes = _chunk(b"fmt ", form), b""
    if recording_id is not None:
        chunks += _chunk(b"LIST", _RECORDING_MARK + recording_id.encode())
        sizes = _chunk(b"JUNK", bytes(_DS64.size))
    kind, data_bytes = b"RIFF", samples * width
    other_bytes = len(b"WAVE") + len(chunks) + 8 + data_bytes
    riff_bytes = other_bytes + len(sizes)
    if riff_bytes >= _SIZE_UNKNOWN:
        sizes = _chunk(b"ds64", _DS64.pack(other_bytes + 8 + _DS64.size, data_bytes, samples, 0))
        kind, riff_bytes, data_bytes = b"RF64", _SIZE_UNKNOWN, _SIZE_UNKNOWN
    start = struct.pack("<4sI4s", kind, riff_bytes, b"WAVE")
    return start + sizes + chunks + struct.pack("<4sI", b"data", data_bytes)


def _chunk(name: bytes, content: bytes) -> bytes:
    return struct.pack("<4sI", name, len(content)) + content


def _read_header(source: SourceFile) -> _Header:
    start = source.read_at(0, 12)
    if start[8:] != b"WAVE":
        raise InputError("it is a RIFF file but not a WAV: export the samples as WAV")
    order = ">" if start.startswith(b"RIFX") else "<"
    chunks: dict[bytes, bytes] = {}
    offset = 12
    for _ in range(_MAX_CHUNKS):
        chunk = source.read_at(offset, 48)
        if len(chunk) < 8:
            break
        name, size = struct.unpack_from(order + "4sI", chunk)
        if name == b"data":
            if size == _SIZE_UNKNOWN and len(chunks.get(b"ds64", b"")) >= 16:
                (size,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
            header = _parse_format(chunks.get(b"fmt ", b""), order, offset + 8, size)
            _, mark, recording_id = chunks.get(b"LIST", b"").partition(_RECORDING_MARK)
            return replace(header, recording_id=recording_id) if mark else header
        chunks[name] = chunk[8 : 8 + size]
        offset += 8 + size + size % 2
    raise InputError("its WAV header is cut short or damaged, with no data chunk: copy it again")


def _parse_format(chunk: bytes, order: str, data_offset: int, data_bytes: int) -> _Header:
    if len(chunk) < 16:
        raise InputError("its WAV header has no format chunk: copy or export it again")
    tag, channels, rate_hz, byte_rate, _, bits = struct.unpack_from(order + "HHIIHH", chunk)
    if tag == _EXTENSIBLE and len(chunk) >= 26:
        (tag,) = struct.unpack_from(order + "H", chunk, 24)
    bits = -(-bits // 8) * 8  # 12 and 14 bits are stored in 16
    if (tag, bits) not in _TYPES:
        raise InputError(
            f"its WAV encoding (format {tag}, {bits} bits) is not supported: "
            "export it as uncompressed PCM or float"
        )
    check_channel_count(channels)
    return _Header(order, tag, channels, rate_hz, byte_rate, bits, data_offset, data_bytes)


def _whole_frames(header: _Header, file_bytes: int) -> tuple[int, list[str]]:
    held = (file_bytes - header.data_offset) // header.frame_bytes
    claimed = header.data_bytes // header.frame_bytes
    if header.data_bytes in (0, _SIZE_UNKNOWN):
        return held, ["its header was never finished: read the samples up to the end of the file"]
    return min(held, claimed), cut_short(held, claimed)
