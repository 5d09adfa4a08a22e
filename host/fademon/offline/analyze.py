"""`fademon.analyze`: a Summary of a file or an array."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from fademon.analysis import Query
from fademon.analysis.summary import Summary
from fademon.captures import ReadOptions, open_capture
from fademon.offline.steps import receiver_of, summarize_capture
from fademon_edge.pipeline import DEFAULT_CUTOFF_HZ


def analyze(
    samples_or_path: str | os.PathLike[str] | ArrayLike,
    rate_hz: float | None = None,
    thresholds_db: Sequence[float] = Query.thresholds_db,
    packets_s: Sequence[float] = Query.packets_s,
    *,
    cutoff_hz: float | None = DEFAULT_CUTOFF_HZ,
    filter_shape: str = "sharp",
    volts_per_watt: float | None = None,
    sent_w: float | None = None,
    **options: Any,
) -> Summary:
    """Fade statistics of a recording. Raises InputError for bad input.

    Thresholds are in dB relative to the mean. With `cutoff_hz=None` nothing is filtered.
    `options` say how to read (`channel`, `unit`, `dark`, `invert`, `missing`, `start_s`, `end_s`,
    `raw_type`, `decimal`) and what to ask (`model`, `method`, `snr_db` and the design targets).
    """
    reading, asking = (_taken_by(kind, options) for kind in (ReadOptions, Query))
    if unknown := options.keys() - reading.keys() - asking.keys():
        raise TypeError(f"analyze() got an unexpected keyword argument {min(unknown)!r}")
    query = Query(thresholds_db, packets_s, **asking)
    receiver = receiver_of(volts_per_watt, sent_w)
    with open_capture(samples_or_path, ReadOptions(rate_hz=rate_hz, **reading)) as capture:
        return summarize_capture(capture, query, receiver, cutoff_hz, filter_shape)


def _taken_by(kind: type[ReadOptions | Query], options: dict[str, Any]) -> dict[str, Any]:
    names = {field.name for field in dataclasses.fields(kind)}
    return {name: value for name, value in options.items() if name in names}
