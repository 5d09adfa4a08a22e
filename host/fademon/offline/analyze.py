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
from fademon.offline.steps import Cutoff, receiver_of, summarize_capture
from fademon_edge.pipeline import DEFAULT_CUTOFF_HZ


def analyze(
    samples_or_path: str | os.PathLike[str] | ArrayLike,
    rate_hz: float | None = None,
    thresholds_db: Sequence[float] = Query.thresholds_db,
    packets_s: Sequence[float] = Query.packets_s,
    *,
    cutoff_hz: Cutoff = DEFAULT_CUTOFF_HZ,
    filter_shape: str = "sharp",
    volts_per_watt: float | None = None,
    sent_w: float | None = None,
    **options: Any,
) -> Summary:
    """Fade statistics of a recording: outage, LCR, AFD, packet outage, fits and design answers.

    Args:
        samples_or_path: A file, as in docs/reference/formats.md, or an array. In a matrix
            the longer axis is time and the other holds channels. NaN marks a lost sample. A
            pandas DataFrame or Series keeps its names, and a time index gives its rate and gaps.
        rate_hz: Samples a second. By default the file's own; an array has none.
        thresholds_db: Fade thresholds, each 10 log10 of its ratio to the mean. Up to 255.
        packets_s: Packet lengths in seconds, for packet outage. Up to 255.
        cutoff_hz: The low-pass filter's -3 dB point. With None, nothing is filtered. With "auto"
            it is set on the plateau, where noise adds no fades and the filter takes none away.
        filter_shape: "sharp", or "gaussian" for no overshoot.
        volts_per_watt: The detector's gain, which gives the received power.
        sent_w: The power sent, in watts, which gives the path loss.
        **options: Absolute thresholds, which replace the default ones: `thresholds_dbm`, of
            optical power, and `thresholds_v`, above dark. How to read: `channel`, `unit`, `dark`,
            `invert`, `loss`, `missing`, `start_s`, `end_s`, `raw_type` and `decimal`, as in
            docs/reference/files.md. What to fit: `model` and `method`. The
            design targets: `target_outage`, `target_ber`, `snr_db`, `target_pop`, `fade_share`,
            `erasure_share`, `codeword_loss`, `round_trip_s`, `overhead_s`, `packet_rate_hz` and
            `dark_error`, as in docs/reference/design-answers.md.

    Returns:
        A Summary, with one entry in `thresholds` for each threshold. Its `warnings` give any
        reason to distrust it, and a field that is undefined is None.

    Raises:
        InputError: The recording or an argument is unfit. The message gives the remedy.
    """
    reading, asking = (_taken_by(kind, options) for kind in (ReadOptions, Query))
    if unknown := options.keys() - reading.keys() - asking.keys():
        raise TypeError(f"analyze() got an unexpected keyword argument {min(unknown)!r}")
    query = Query(thresholds_db, packets_s, **asking)
    if thresholds_db is Query.thresholds_db and (query.thresholds_dbm or query.thresholds_v):
        query = dataclasses.replace(query, thresholds_db=())
    receiver = receiver_of(volts_per_watt, sent_w)
    with open_capture(samples_or_path, ReadOptions(rate_hz=rate_hz, **reading)) as capture:
        return summarize_capture(capture, query, receiver, cutoff_hz, filter_shape)


def _taken_by(kind: type[ReadOptions | Query], options: dict[str, Any]) -> dict[str, Any]:
    names = {field.name for field in dataclasses.fields(kind)}
    return {name: value for name, value in options.items() if name in names}
