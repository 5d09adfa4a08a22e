"""SigMF: bare samples, and a JSON file that describes them."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from fademon.captures.channels import check_channel_count, choose_channel
from fademon.captures.columns.lost_marks import without_lost_marks
from fademon.captures.formats.libraries import check_size
from fademon.captures.recording import Found, Recording, SourceFile, refusing_damage
from fademon.captures.row_positions import RowPositions
from fademon.captures.stores import BLOCK_BYTES, ColumnStore, FileStore, SharedFile, blocks, spooled
from fademon_protocol.errors import InputError

META, DATA = ".sigmf-meta", ".sigmf-data"

_MAX_META_BYTES = 1 << 26
_MAX_SPAN = 1 << 48
_TYPE = re.compile(r"([rc])(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?")

Json = dict[str, Any]


def is_sigmf(source: SourceFile) -> bool:
    """Whether the file is either half of a recording. The samples are known only by their name."""
    if source.path.suffix.lower() in (META, DATA):
        return True
    start = source.read_at(0, 4096)
    return start.lstrip().startswith(b"{") and b'"core:datatype"' in start


def read_sigmf(source: SourceFile) -> Recording:
    """The chosen channel of the recording that this file is either half of."""
    if source.path.suffix.lower() == DATA:
        return read_pair(_beside(source, source.path.with_suffix(META)), source)
    with refusing_damage("SigMF"):
        named = _description(source)["global"].get("core:dataset")
        path = source.path.with_name(PurePath(named).name) if named else None
    return read_pair(source, _beside(source, path or source.path.with_suffix(DATA)))


def read_pair(meta: SourceFile, data: SourceFile) -> Recording:
    """The chosen channel of a recording, given its description and its samples."""
    with refusing_damage("SigMF"):
        description = _description(meta)
        facts = description["global"]
        dtype, width = _sample_type(facts["core:datatype"]), _count(facts, "num_channels", 1)
        check_channel_count(width)
        names = [f"ch{number + 1}" for number in range(width)]
        place = choose_channel(names, data.options.channel)
        captures = description.get("captures") or [{}]
        starts = _starts(captures, facts)
        headers = [_count(capture, "header_bytes") for capture in captures]
        sample_bytes = data.size - sum(headers) - _count(facts, "trailing_bytes")
        rows, spare = divmod(sample_bytes, dtype.itemsize * width)
        if spare or rows < max(starts[-1] + 1, _annotated_rows(description)):
            raise InputError("its samples are cut short, or of another type: copy them again")
        _check_digest(facts, data)
        store = _store(data, dtype, width, place, [*starts, rows], headers)
        store, marks = without_lost_marks(store, (), False, data.options)
        recording = Recording("SigMF", store, names[place], names, warnings=marks)
        rate_hz = float(facts.get("core:sample_rate", 0))
        skipped = [
            _skipped(*pair, stop - start, rate_hz)
            for pair, (start, stop) in zip(pairwise(captures), pairwise(starts), strict=True)
        ]
    if rate_hz:
        recording.rate_hz = Found(rate_hz, "'core:sample_rate'")
    if dtype.kind != "f":
        recording.unit = Found("counts", "the sample type")
    if jumps := [(row, count) for row, count in zip(starts[1:], skipped, strict=True) if count]:
        if sum(skipped) > _MAX_SPAN:
            raise InputError("its captures lie too far apart: save the one you need")
        recording.row_positions = RowPositions.with_jumps(rows, *zip(*jumps, strict=True))
        recording.warnings.append(f"{len(jumps)} of its captures start after a gap")
    return recording


def _beside(source: SourceFile, path: Path) -> SourceFile:
    if not path.is_file():
        raise InputError(f"it is half of a SigMF recording: put {path.name!r} beside it")
    file = source.cleanup.enter_context(path.open("rb"))
    return source._replace(path=path, file=file, size=path.stat().st_size)


def _description(meta: SourceFile) -> Any:
    check_size(meta.size, "its description takes", "remove its annotations", _MAX_META_BYTES)
    return json.loads(meta.read_at(0, meta.size))


def _count(entry: Json, key: str, default: int = 0) -> int:
    value = entry.get(f"core:{key}", default)
    if value != int(value) or value < default:
        raise ValueError(f"core:{key} is {value}")
    return int(value)


def _sample_type(name: str) -> np.dtype[Any]:
    parts = _TYPE.fullmatch(name)
    if parts and parts[1] == "c":
        raise InputError("its samples are complex: give the intensity, as the squared magnitude")
    if not parts or not (parts[3] or parts[2].endswith("8")):
        raise InputError(f"its sample type {name!r} is not SigMF's: give one such as rf32_le")
    return np.dtype(f"{'>' if parts[3] == 'b' else '<'}{parts[2][0]}{int(parts[2][1:]) // 8}")


def _origin(starts: Sequence[int], facts: Json) -> int:
    """One file of a series may count its samples from the start of the series."""
    offset = _count(facts, "offset")
    return offset if min(starts, default=0) >= offset else 0


def _starts(captures: Sequence[Json], facts: Json) -> list[int]:
    stated = [_count(capture, "sample_start") for capture in captures]
    if stated != sorted(stated):
        raise ValueError("its captures are out of order")
    origin = _origin(stated, facts)
    return [start - origin for start in stated]


def _annotated_rows(description: Json) -> int:
    """With no length in the description, only the annotations show that samples are absent."""
    notes = description.get("annotations") or []
    starts = [_count(note, "sample_start") for note in notes]
    ends = (start + _count(note, "sample_count") for start, note in zip(starts, notes, strict=True))
    return max(ends, default=0) - _origin(starts, description["global"])


def _check_digest(facts: Json, data: SourceFile) -> None:
    if stated := facts.get("core:sha512"):
        digest = hashlib.sha512()
        for offset in range(0, data.size, BLOCK_BYTES):
            digest.update(data.read_at(offset, BLOCK_BYTES))
        if digest.hexdigest() != stated.lower():
            raise InputError("its samples do not match 'core:sha512': copy them again")


def _store(
    data: SourceFile,
    dtype: np.dtype[Any],
    width: int,
    place: int,
    edges: list[int],
    headers: list[int],
) -> ColumnStore:
    """`edges` holds the first row of each capture, and then the number of rows."""
    file, stride, within = SharedFile(data.file), dtype.itemsize * width, dtype.itemsize * place
    if not any(headers[1:]):
        return FileStore(file, dtype, edges[-1], headers[0] + within, stride)
    parts = (
        FileStore(file, dtype, stop - start, int(before) + start * stride + within, stride)
        for (start, stop), before in zip(pairwise([0, *edges[1:]]), np.cumsum(headers), strict=True)
    )
    pieces = (values for part in parts for _, values in blocks(part))
    return spooled(pieces, edges[-1], dtype, data.cleanup)


def _skipped(capture: Json, following: Json, rows: int, rate_hz: float) -> int:
    """The samples lost between two captures. A count that starts again is a gap of one."""
    if "core:global_index" in following:
        first = _count(
            capture, "global_index" if "core:global_index" in capture else "sample_start"
        )
        lost = _count(following, "global_index") - first - rows
        return lost if lost >= 0 else 1
    stamps = [each.get("core:datetime") for each in (capture, following)]
    if not (all(stamps) and rate_hz):
        return 0
    before, after = (datetime.fromisoformat(str(stamp)) for stamp in stamps)
    late = (after - before).total_seconds() * rate_hz - rows
    digits = max(len("".join(re.findall(r"\.(\d{1,6})", str(stamp)))) for stamp in stamps)
    if abs(late) < max(rate_hz / 10**digits, 0.5):  # within the rounding of the stamps
        return 0
    return max(round(late), 1)
