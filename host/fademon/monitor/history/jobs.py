"""Answers that take real work. They run in worker processes, and read the disk themselves."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fademon.analysis import Query
from fademon.analysis.summary import Summary
from fademon.monitor.link_clock import microseconds
from fademon.monitor.storage.cover import Selection, cover, in_buckets, merge_latest_setup
from fademon.monitor.storage.schema import TIERS, Piece
from fademon.monitor.storage.traces import reading_trace
from fademon_protocol.darkness import has_light, is_in_dark_noise
from fademon_protocol.level_curves import FadeTotals, LevelCurves
from fademon_protocol.merge import merge
from fademon_protocol.packing import DecodeError
from fademon_protocol.tally import Tally

# Each is a small multiple of a tier, so that a point costs a few pieces at most.
_STEPS_S = (0.5, 1, 2, 10, 20, 30, 60, 120, 180, 600, 1200, 1800, 3600, 7200, 14400, 21600, 86400)


class Summarized(NamedTuple):
    """A Summary, with the link time that it really covers."""

    summary: Summary
    start_us: int
    end_us: int
    simulated: bool


def summarize_selection(selection: Selection, query: Query) -> Summarized | None:
    """The Summary of a selection's latest stretch with one setup; None if it holds no block."""
    from fademon.analysis.build_summary import summarize  # so that only the workers load SciPy

    merged, stretches = merge_latest_setup(selection)
    if merged is None:
        return None
    receiver = merged.last.read_receiver()
    warnings = []
    if stretches > 1:
        text = "The board's settings changed in this interval: only the part since then is covered."
        warnings.append(("new_settings", text))
    if merged.damaged:
        text = f"{merged.damaged} stored pieces are damaged and were left out: check the disk."
        warnings.append(("damaged", text))
    covered = replace(selection, start_us=merged.start_us, end_us=merged.last.end_us)
    with reading_trace(covered) as reader:
        trace = reader.record() if reader.blocks else None
        summary = summarize(
            merged.rollup, query, receiver, warnings=warnings, is_live=True, trace=trace
        )
    return Summarized(summary, merged.start_us, merged.last.end_us, receiver.simulated)


class Point(NamedTuple):
    """The statistics of one step of a trend. Its ends are in link time."""

    start_us: int
    end_us: int
    observed_s: float
    range_v: tuple[float, float]  # NaN if nothing was counted
    mean_v: float | None
    scintillation_index: float | None
    fades: list[FadeTotals | None]  # at each threshold, relative to this point's own mean


def trend_points(
    selection: Selection, thresholds_db: tuple[float, ...], step_s: float
) -> list[Point]:
    """A point for each step of `step_s` seconds that holds blocks, and for each setup within it."""
    pieces = cover(selection, max(tier for tier in TIERS if tier <= step_s))
    points = (
        _point(list(group), thresholds_db) for group in in_buckets(pieces, microseconds(step_s))
    )
    return [point for point in points if point]


def step_for(span_s: float, points: int) -> float:
    """The finest step that needs no more than about `points` points."""
    least_s = span_s / points
    days = math.ceil(least_s / 86400)
    return next((step for step in _STEPS_S if step >= least_s), days * 86400)


def _point(pieces: list[Piece], thresholds_db: tuple[float, ...]) -> Point | None:
    tallies = [tally for tally in map(_tally_of, pieces) if tally]
    if not tallies:
        return None
    tally = merge(tallies)
    range_v = (tally.counted.minimum, tally.counted.maximum) if tally.counted else (math.nan,) * 2
    known = pieces[0].start_us, pieces[-1].end_us, tally.observed_s, range_v
    mean, curves = tally.mean, LevelCurves.of(tally) if tally.counted else None
    if not (curves and mean and has_light(curves, mean, _dark_noise_v(pieces[-1]))):
        return Point(*known, mean, None, [None] * len(thresholds_db))
    levels = mean * 10 ** (np.array(thresholds_db) / 10)
    # While the light is out, noise crosses all levels near dark thousands of times a second.
    fades = curves.totals_at(np.where(is_in_dark_noise(curves, levels), np.nan, levels))
    return Point(*known, mean, tally.scintillation_index, fades)


def _dark_noise_v(piece: Piece) -> float | None:
    try:
        return piece.read_receiver().dark_noise_v
    except DecodeError:
        return None


def _tally_of(piece: Piece) -> Tally | None:
    try:
        return piece.decode().tally
    except DecodeError:
        return None
