"""BIN files: segments of a header, each channel's samples in turn, and twelve 0xFF bytes.

There is no magic number or version. A layout is recognised by its sizes adding up.
"""

from __future__ import annotations

import struct
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fademon.captures.channels import choose_channel
from fademon.captures.columns.timing import MAX_SPAN
from fademon.captures.formats.redpitaya.log import read_log
from fademon.captures.formats.redpitaya.samples import describe_samples
from fademon.captures.recording import Found, Recording, SourceFile
from fademon.captures.row_positions import Indices, RowPositions
from fademon.captures.stores import Scratch, SharedFile, Values
from fademon_protocol.errors import InputError

_TRAILER = b"\xff" * 12
_TYPES = {1: "i1", 2: "<i2", 4: "<f4"}
_EARLIEST = struct.Struct("<B3x2III")  # width, samples of two channels, lost, payload bytes
_LAYOUTS = (  # widths, bytes, samples and lost samples of four channels; ...; payload bytes
    struct.Struct("<4B4I4I4x4Q4Q32xI4x"),  # OS 3.00: with rates and times
    struct.Struct("<4B4I4I4x4Q4QI4x"),  # 2.05 to 2.07: with rates
    struct.Struct("<4B4I4I4x4QI4x"),  # 1.04-28 to 2.04
    _EARLIEST,
)


class _Segment(NamedTuple):
    """Each tuple has an entry for each channel."""

    widths: tuple[int, ...]
    counts: tuple[int, ...]
    lost: tuple[int, ...]  # after the segment's samples
    rates_hz: tuple[int, ...]
    data_offset: int
    end: int

    def offset_of(self, channel: int) -> int:
        return self.data_offset + sum(self.widths[at] * self.counts[at] for at in range(channel))


@dataclass(frozen=True)
class _SegmentedStore:
    file: SharedFile
    dtype: np.dtype[Any]
    edges: Indices  # the first row of each segment, then the row count
    offsets: Indices

    def __len__(self) -> int:
        return int(self.edges[-1])

    def read(self, start: int, stop: int, scratch: Scratch) -> Values:
        width = self.dtype.itemsize
        buffer = scratch.take((stop - start) * width)
        row, segment = start, int(np.searchsorted(self.edges, start, "right")) - 1
        while row < stop:
            end = min(int(self.edges[segment + 1]), stop)
            offset = int(self.offsets[segment] + (row - self.edges[segment]) * width)
            self.file.read_into(buffer[(row - start) * width : (end - start) * width], offset)
            row, segment = end, segment + 1
        return buffer.view(self.dtype)


def find_layout(source: SourceFile) -> struct.Struct | None:
    """The layout of the file's headers, or None if it is not a BIN file."""
    for layout in _LAYOUTS:
        if next(_segments(source, layout), None):
            return layout
    for layout in _LAYOUTS:
        first = _parse_header(source, layout, 0)
        if first and any(first.counts) and first.end > source.size:
            raise InputError(
                f"its first Red Pitaya header claims {max(first.counts)} samples, "
                "more than it holds: it is cut short or damaged, so copy it again"
            )
    return None


def read_bin(source: SourceFile, layout: struct.Struct) -> Recording:
    """The chosen channel of a BIN file with that layout. The losses it reports become gaps."""
    first = next((segment for segment in _segments(source, layout) if any(segment.counts)), None)
    if first is None:
        raise InputError("it holds no samples: check that the recording was saved")
    present = [channel for channel, count in enumerate(first.counts) if count]
    names = [f"ch{channel + 1}" for channel in present]
    place = choose_channel(names, source.options.channel)
    channel = present[place]
    store, row_positions, end = _index(source, layout, first, channel)
    recording = Recording("BIN", store, names[place], names, row_positions=row_positions)
    if rate_hz := first.rates_hz[channel]:
        recording.rate_hz = Found(float(rate_hz), "the segment headers")
    if lost := row_positions.span - row_positions.stored:
        recording.warnings.append(f"its headers report {lost} lost samples: they are gaps")
    if end < source.size:
        recording.warnings.append(
            f"it is cut short or damaged at byte {end}: left out the last {source.size - end} bytes"
        )
    describe_samples(recording, read_log(source.path))
    return recording


def _index(
    source: SourceFile, layout: struct.Struct, first: _Segment, channel: int
) -> tuple[_SegmentedStore, RowPositions, int]:
    edges, offsets = array("q", [0]), array("q")
    losses: dict[int, int] = {}  # by the row that follows
    settings = first.widths[channel], first.rates_hz[channel]
    for segment in _segments(source, layout):
        if count := segment.counts[channel]:
            if (segment.widths[channel], segment.rates_hz[channel]) != settings:
                raise InputError(
                    f"its rate or sample type changes at byte {segment.data_offset - layout.size}: "
                    "split it there into two files"
                )
            edges.append(edges[-1] + count)
            offsets.append(segment.offset_of(channel))
        if lost := segment.lost[channel]:
            losses[edges[-1]] = losses.get(edges[-1], 0) + lost
    if sum(losses.values()) > MAX_SPAN:
        raise InputError("its headers claim an impossible number of lost samples: copy it again")
    dtype = np.dtype(_TYPES[first.widths[channel]])
    store = _SegmentedStore(SharedFile(source.file), dtype, np.array(edges), np.array(offsets))
    return (
        store,
        RowPositions.with_jumps(len(store), list(losses), list(losses.values())),
        segment.end,
    )


def _segments(source: SourceFile, layout: struct.Struct) -> Iterator[_Segment]:
    """The whole segments, up to the first that is not."""
    offset = 0
    while segment := _parse_header(source, layout, offset):
        if source.read_at(segment.end - len(_TRAILER), len(_TRAILER)) != _TRAILER:
            return
        yield segment
        offset = segment.end


def _parse_header(source: SourceFile, layout: struct.Struct, offset: int) -> _Segment | None:
    header = source.read_at(offset, layout.size)
    if len(header) < layout.size:
        return None
    *fields, payload = layout.unpack(header)
    if layout is _EARLIEST:
        widths, counts, lost, rates_hz = fields[:1] * 2, fields[1:3], fields[3:] * 2, [0, 0]
    else:
        widths, counts, lost, rates_hz = fields[:4], fields[8:12], fields[12:16], fields[16:]
    sizes = [width * count for width, count in zip(widths, counts, strict=True)]
    known = all(width in _TYPES for width, count in zip(widths, counts, strict=True) if count)
    if not known or sum(sizes) != payload or (layout is not _EARLIEST and sizes != fields[4:8]):
        return None
    start = offset + layout.size
    rates = tuple(rates_hz or [0] * 4)
    end = start + payload + len(_TRAILER)
    return _Segment(tuple(widths), tuple(counts), tuple(lost), rates, start, end)
