"""Files that hold several tables: a workbook's sheets, a store's keys, a workspace's tables."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from fademon.captures.channels import check_channel_count, choose_channel, listing
from fademon.captures.formats.frames import read_frame
from fademon.captures.formats.variables import SHORT_ROWS, Metadata, stated_rate, stated_unit
from fademon.captures.options import ReadOptions
from fademon.captures.recording import Recording
from fademon_protocol.errors import InputError

_NO_TABLE = re.compile(r"no \w+ of numbers|no signal")  # the least telling of refusals
_ISO_STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:")


class Part(NamedTuple):
    """One table of a file. Without a name, its channels need no prefix."""

    name: str
    read: Callable[[ReadOptions], Recording]


def read_parts(format: str, parts: Sequence[Part], options: ReadOptions) -> Recording:
    """The chosen channel. If several parts hold signals, a channel is called `part/column`.

    The default is the first signal of the first part that is long enough to analyse.
    """
    check_channel_count(len(parts))
    if len(parts) == 1:
        return replace(parts[0].read(options), format=format)
    found, refused = _read_each(parts, options)
    if not found:
        reasons = sorted(refused, key=lambda pair: bool(_NO_TABLE.search(str(pair[1]))))
        if not reasons:
            raise InputError("it holds no table: check that the recording was saved")
        raise InputError(f"in {listing([reasons[0][0]])}, {reasons[0][1]}")
    found.sort(key=lambda pair: len(pair[1].store) < SHORT_ROWS)
    offered = [(part, channel) for part, first in found for channel in first.channels]
    check_channel_count(len(offered))
    part, recording = found[0]
    if options.channel is None:
        recording.warnings += [
            f"left out {listing([name])}, since {str(error).partition(':')[0]}"
            for name, error in refused
        ]
    else:
        part, channel = offered[_choose(offered, options.channel)]
        recording = part.read(replace(options, channel=channel))
    if len(found) == 1:
        return replace(recording, format=format)
    if recording.choice and options.channel is None:  # its warning names only its own columns
        others = listing([_path(*pair) for pair in offered if pair[0] is not part])
        recording.warnings.append(f"other tables hold {others}: --channel selects one")
    return replace(
        recording,
        format=format,
        channel=_path(part, recording.channel),
        channels=[_path(*pair) for pair in offered],
    )


def frame_part(name: str, frame: Any, settings: Metadata, notes: Sequence[str] = ()) -> Part:
    """A pandas DataFrame from a file, whose `settings` may give the rate or the unit it lacks."""

    def read(options: ReadOptions) -> Recording:
        recording = read_frame(_tidied(frame), options)
        recording.rate_hz = recording.rate_hz or stated_rate(settings)
        recording.unit = recording.unit or stated_unit(settings)
        recording.warnings += notes
        return recording

    return Part(name, read)


def with_units(names: Sequence[str], units: Mapping[str, str]) -> list[str]:
    """Column names with their units in brackets, where a file keeps those apart."""
    return [f"{name} ({units[name]})" if units.get(name) else name for name in names]


def _read_each(
    parts: Sequence[Part], options: ReadOptions
) -> tuple[list[tuple[Part, Recording]], list[tuple[str, InputError]]]:
    """Each part with its default channel; or with the wanted one, if the default is unfit."""
    found, refused = [], []
    for part in parts:
        wanted = options.channel
        within = [wanted.removeprefix(f"{part.name}/")] if isinstance(wanted, str) else []
        errors = []
        for channel in (None, *within):
            try:
                found.append((part, part.read(replace(options, channel=channel))))
                break
            except InputError as error:
                errors.append(error)
        else:
            if part.name and f"{wanted}/".startswith(f"{part.name}/"):
                raise InputError(f"in {listing([part.name])}, {errors[0]}")
            refused.append((part.name or "its plain arrays", errors[0]))
    return found, refused


def _path(part: Part, channel: str) -> str:
    return f"{part.name}/{channel}" if part.name else channel


def _choose(offered: Sequence[tuple[Part, str]], wanted: str | int) -> int:
    """A channel answers to its path, or to its column alone; a part's name means its first."""
    owners, columns = [part.name for part, _ in offered], [column for _, column in offered]
    if isinstance(wanted, str) and wanted in owners and wanted not in columns:
        return owners.index(wanted)
    try:
        return choose_channel([_path(*pair) for pair in offered], wanted)
    except InputError as error:
        try:
            return choose_channel(columns, wanted)
        except InputError:
            raise error from None


def _tidied(frame: Any) -> Any:
    """The frame with ISO 8601 text as times, and without row numbers that mean nothing."""
    import pandas

    index = frame.index
    is_numbering = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"
    if is_numbering and not (index.is_monotonic_increasing and index.is_unique):
        frame = frame.reset_index(drop=True)  # a logger that appends numbers each batch from 0
    frame = frame.copy(deep=False)
    for place in range(frame.shape[1]):
        if (times := _as_times(pandas, frame.iloc[:, place])) is not None:
            frame.isetitem(place, times)
    if index.nlevels == 1 and (times := _as_times(pandas, index)) is not None:
        frame.index = times
    return frame


def _as_times(pandas: Any, column: Any) -> Any:
    if column.dtype.kind != "O" or not _ISO_STAMP.match(str(next(iter(column), ""))):
        return None
    try:
        return pandas.to_datetime(column, format="ISO8601", utc=True)
    except (TypeError, ValueError):
        return None
