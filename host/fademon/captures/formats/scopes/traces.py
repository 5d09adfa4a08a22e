"""What the readers of all oscilloscopes share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fademon.captures.channels import check_channel_count, choose_channel, distinct
from fademon.captures.columns.lost_marks import without_lost_marks
from fademon.captures.options import ReadOptions
from fademon.captures.recording import Found, Recording
from fademon.captures.stores import ColumnStore, ScaledStore
from fademon_protocol.errors import InputError

PEAK_DETECT = (
    "holds minima and maxima, as Peak Detect and Envelope do, and not samples: "
    "record it in Sample or Hi-Res mode"
)
NOT_IN_TIME = "is not a trace of one level against time: save the channel itself"
EQUIVALENT_TIME = "it was put together from many sweeps, in equivalent time, so shows no real fade"


class Trace(NamedTuple):
    """One channel, or one segment of it."""

    name: str
    store: ColumnStore  # in `unit`
    step_s: float | None
    unit: str
    flaw: str | None = None  # why it cannot be a signal, worded to follow its name


def read_traces(
    format: str, traces: Sequence[Trace], options: ReadOptions, warnings: Sequence[str] = ()
) -> Recording:
    """The chosen trace. One with a flaw is refused if it is named, or if there is no other."""
    usable = [trace for trace in traces if not trace.flaw]
    for trace in traces:
        if trace.flaw and (not usable or options.channel == trace.name):
            raise InputError(f"{trace.name!r} {trace.flaw}")
    check_channel_count(len(usable))
    names = distinct([trace.name for trace in usable])
    place = choose_channel(names, options.channel)
    trace = usable[place]
    store, marks = without_lost_marks(trace.store, (), trace.unit.startswith("dB"), options)
    recording = Recording(format, store, names[place], names, warnings=[*warnings, *marks])
    recording.warnings += [
        f"left out {each.name!r}, which {each.flaw.partition(':')[0]}"
        for each in traces
        if each.flaw and options.channel is None
    ]
    if trace.step_s is not None:
        recording.rate_hz = Found(_rate_hz(trace.step_s), "the header")
    if trace.unit:
        recording.unit = Found(trace.unit, "the header")
    return recording


def in_volts(codes: ColumnStore, scale: float, offset: float, *fillers: float) -> ColumnStore:
    """`codes * scale + offset`. Raises ValueError for terms that no scope writes."""
    if not (scale and math.isfinite(scale) and math.isfinite(offset)):
        raise ValueError(f"its scale is {scale:g} and its offset {offset:g}")
    return ScaledStore(codes, scale, offset, fillers)


def segment_names(channel: str, count: int) -> list[str]:
    """A name for each segment of a channel. Segments are not continuous, so each is a channel."""
    check_channel_count(count)
    return [channel] if count == 1 else [f"{channel} segment {at + 1}" for at in range(count)]


def text_of(field: bytes) -> str:
    """The text in a field of fixed width."""
    return field.partition(b"\0")[0].decode("latin-1").strip()


def _rate_hz(step_s: float) -> float:
    """Many scopes keep the step as a float32, which would make 1 MHz into 1000000.0025 Hz."""
    if not 1e-18 < step_s < 1e9:
        raise InputError(f"its header gives {step_s:g} s between samples: copy or save it again")
    single = np.float32(step_s)
    return float(f"{1 / step_s:.7g}" if float(single) == step_s else f"{1 / step_s:.12g}")
