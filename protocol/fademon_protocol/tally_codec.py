"""A Tally as a msgpack map, for the wire and for storage. See docs/reference/protocol.md."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from fademon_protocol.fine_spectrum import BIN_COUNT, FineSpectrum
from fademon_protocol.grid import LADDER_LEVELS, LEVEL_COUNT, band_edges, level_bins
from fademon_protocol.ladder import MAX_RUNGS, Ladder
from fademon_protocol.packing import Fields, pack_counts, pack_floats, require
from fademon_protocol.run_table import BINS_PER_KIND, KINDS, RunTable
from fademon_protocol.tally import (
    MAX_PACKET_LENGTHS,
    MAX_WATCH_LEVELS,
    Counted,
    LevelCounts,
    Position,
    Settings,
    Spectrum,
    Tally,
)

_MAX_SEGMENTS = 2**21
_MAX_FRAME_SAMPLES = 2**20
_FLOAT32_MAX = float(np.finfo(np.float32).max)
_SUMS = ("first", "minimum", "maximum", "total", "total_squares", "total_step_squares")
_INPUT_COUNTS = ("input_samples", "lost_samples", "clipped_samples")
_SPECTRUM_ARRAYS = ("density_sum", "filter_gain", "noise_shape")

# Equal settings decode to one object, so that what it caches is worked out once.
_shared_settings = lru_cache(maxsize=256)(Settings)


def encode_tally(tally: Tally) -> dict[str, Any]:
    """A Tally as a map that msgpack can pack."""
    settings = tally.settings
    return {
        "settings": {
            "input_rate_hz": settings.input_rate_hz,
            "decimation": settings.decimation,
            "cutoff_hz": settings.cutoff_hz,
            "filter_shape": settings.filter_shape,
            "watch_levels": settings.watch_levels,
            "packet_lengths": settings.packet_lengths,
        },
        **{name: int(getattr(tally, name)) for name in _INPUT_COUNTS},
        "counted": _encode_counted(tally.counted) if tally.counted else None,
        "spectrum": _encode_spectrum(tally.spectrum) if tally.spectrum else None,
        "fine_spectrum": _encode_fine(tally.fine_spectrum) if tally.fine_spectrum else None,
        "ladder": _encode_ladder(tally.ladder) if tally.ladder else None,
    }


def _encode_spectrum(spectrum: Spectrum) -> dict[str, Any]:
    return {
        "frame_samples": spectrum.frame_samples,
        "frames": spectrum.frames,
        "density_sum": pack_floats(spectrum.density_sum),
        "filter_gain": _packed_response(spectrum.filter_gain.tobytes()),
        "noise_shape": _packed_response(spectrum.noise_shape.tobytes()),
    }


@lru_cache(maxsize=16)  # every block has the same, and deflating them is 2 % of a board's work
def _packed_response(floats: bytes) -> list[Any]:
    return pack_floats(np.frombuffer(floats))


def _encode_fine(fine: FineSpectrum) -> dict[str, Any]:
    return {"stride": fine.stride, "frames": fine.frames, "step_sum": pack_counts(fine.step_sum)}


def _encode_ladder(ladder: Ladder) -> dict[str, Any]:
    # Bin by bin, because the run_levels' crossings of one level are alike and so deflate well.
    return {
        "decimations": ladder.decimations,
        "first_bin": ladder.first_bin,
        "histogram": pack_counts(ladder.samples),
        "crossings": pack_counts(ladder.crossings.T),
    }


def _encode_counted(counted: Counted) -> dict[str, Any]:
    levels, runs = counted.levels, counted.runs
    key_steps = runs.keys.copy()  # np.diff costs a board several times as much
    key_steps[1:] -= runs.keys[:-1]
    return {
        "start": counted.start._asdict(),
        "end": counted.end._asdict(),
        **{name: getattr(counted, name) for name in _SUMS},
        "segment_lengths": pack_counts(counted.segment_lengths),
        "segment_lasts": pack_floats(counted.segment_lasts),
        "first_bin": levels.first_bin,
        "histogram": pack_counts(levels.samples),
        "pair_maxima": pack_counts(levels.pair_maxima),
        "watch_faded": pack_counts(levels.watch_faded),
        "watch_crossings": pack_counts(levels.watch_crossings),
        "run_key_steps": pack_counts(key_steps),
        "run_counts": pack_counts(runs.counts),
        "run_lengths": pack_counts(runs.lengths),
        "head_runs": pack_counts(counted.head_runs),
        "tail_runs": pack_counts(counted.tail_runs),
    }


def decode_tally(fields: Fields) -> Tally:
    """The Tally in a map. Raises DecodeError unless it is safe to merge and to read."""
    settings = _decode_settings(fields.map("settings"))
    counted = _decode_counted(fields.map("counted"), settings) if fields.has("counted") else None
    return Tally(
        settings,
        **{name: fields.count(name) for name in _INPUT_COUNTS},
        counted=counted,
        spectrum=_decode_spectrum(fields.map("spectrum")) if fields.has("spectrum") else None,
        fine_spectrum=_decode_fine(fields.map("fine_spectrum"))
        if fields.has("fine_spectrum")
        else None,
        ladder=_decode_ladder(fields.map("ladder")) if counted and fields.has("ladder") else None,
    )


def _decode_settings(fields: Fields) -> Settings:
    levels, lengths = fields.items("watch_levels"), fields.items("packet_lengths")
    require(_rises_from_zero(levels, float, MAX_WATCH_LEVELS, _FLOAT32_MAX), "watch_levels")
    require(_rises_from_zero(lengths, int, MAX_PACKET_LENGTHS, 2**62), "packet_lengths")
    settings = _shared_settings(
        fields.number("input_rate_hz"),
        fields.count("decimation"),
        fields.number("cutoff_hz") if fields.has("cutoff_hz") else None,
        fields.text("filter_shape") if fields.has("filter_shape") else None,
        tuple(levels),
        tuple(lengths),
    )
    require(1e-9 < settings.input_rate_hz < 1e15, "input_rate_hz")
    require(0 < settings.decimation < 2**32, "decimation")
    require(settings.cutoff_hz is None or settings.cutoff_hz > 0, "cutoff_hz")
    return settings


def _rises_from_zero(values: list[Any], kind: Any, most: int, largest: float) -> bool:
    pairs = zip([0, *values], values, strict=False)
    return len(values) <= most and all(type(b) is kind and a < b <= largest for a, b in pairs)


def _decode_counted(fields: Fields, settings: Settings) -> Counted:
    lengths = fields.counts("segment_lengths", _MAX_SEGMENTS)
    lasts = fields.floats("segment_lasts", len(lengths))
    require(len(lengths) and len(lasts) == len(lengths) and lengths.min() > 0, "segment_lengths")
    start, end = (fields.map(name) for name in ("start", "end"))
    run_levels = len(settings.run_levels)
    counted = Counted(
        start=Position(start.count("stream"), start.count("sample")),
        end=Position(end.count("stream"), end.count("sample")),
        **{name: fields.number(name) for name in _SUMS},
        segment_lengths=lengths,
        segment_lasts=lasts,
        levels=_decode_levels(fields, settings),
        runs=_decode_runs(fields, settings),
        head_runs=fields.counts("head_runs", run_levels),
        tail_runs=fields.counts("tail_runs", run_levels),
    )
    levels, low, high = counted.levels, counted.minimum, counted.maximum
    require(-_FLOAT32_MAX <= low <= min(counted.first, lasts.min()), "minimum")
    require(max(counted.first, lasts.max()) <= high <= _FLOAT32_MAX, "maximum")
    require(level_bins([low, high]).tolist() == [levels.first_bin, levels.end_bin - 1], "first_bin")
    require(levels.samples.sum() == counted.samples > 0, "histogram")
    require(levels.pair_maxima.sum() == counted.samples - len(lengths), "pair_maxima")
    peak = max(-low, high) * 1.001  # the margin is for rounding in the sums
    require(abs(counted.total) <= peak * counted.samples, "total")
    require(0 <= counted.total_squares <= peak**2 * counted.samples, "total_squares")
    require(0 <= counted.total_step_squares <= 4 * peak**2 * counted.samples, "total_step_squares")
    for runs, longest in ((counted.head_runs, lengths[0]), (counted.tail_runs, lengths[-1])):
        require(len(runs) == run_levels and runs.min() > 0 and runs.max() <= longest, "head_runs")
    return counted


def _decode_levels(fields: Fields, settings: Settings) -> LevelCounts:
    watched = len(settings.watch_levels)
    levels = LevelCounts(
        fields.count("first_bin"),
        fields.counts("histogram", LEVEL_COUNT + 1),
        fields.counts("pair_maxima", LEVEL_COUNT + 1),
        fields.counts("watch_faded", watched),
        fields.counts("watch_crossings", watched),
    )
    require(len(levels.samples) == len(levels.pair_maxima), "pair_maxima")
    require(len(levels.watch_faded) == len(levels.watch_crossings) == watched, "watch_faded")
    return levels


def _decode_runs(fields: Fields, settings: Settings) -> RunTable:
    key_limit = len(settings.run_levels) * KINDS * BINS_PER_KIND
    steps = fields.counts("run_key_steps", key_limit)
    runs = RunTable(
        np.cumsum(steps),
        fields.counts("run_counts", len(steps)),
        fields.counts("run_lengths", len(steps)),
    )
    require(len(runs.counts) == len(runs.lengths) == len(steps), "run_counts")
    if len(steps):
        require(steps.max() < key_limit > runs.keys[-1] and steps[1:].all(), "run_key_steps")
        require((runs.keys % BINS_PER_KIND).max() < len(settings.duration_edges), "run_key_steps")
    return runs


def _decode_ladder(fields: Fields) -> Ladder:
    decimations, first_bin = fields.items("decimations"), fields.count("first_bin")
    rungs, bins = len(decimations), len(LADDER_LEVELS) + 1
    require(0 < rungs <= MAX_RUNGS, "decimations")
    require(all(type(each) is int and 0 < each < 2**32 for each in decimations), "decimations")
    samples, crossings = (fields.counts(name, rungs * bins) for name in ("histogram", "crossings"))
    require(len(samples) == len(crossings) and len(samples) % rungs == 0, "crossings")
    width = len(samples) // rungs
    require(first_bin + width <= bins and samples.max(initial=0) < 2**52, "histogram")
    samples, crossings = samples.reshape(rungs, width), crossings.reshape(width, rungs).T
    require(np.all(crossings <= samples.cumsum(axis=1)), "crossings")
    return Ladder(tuple(decimations), first_bin, samples, crossings)


def _decode_fine(fields: Fields) -> FineSpectrum:
    stride, frames = fields.count("stride"), fields.count("frames")
    step_sum = fields.counts("step_sum", BIN_COUNT)
    require(0 < stride < 2**32 and 0 < frames < 2**40, "frames")
    require(len(step_sum) == BIN_COUNT and step_sum.max() < 256 * frames, "step_sum")
    return FineSpectrum(stride, frames, step_sum)


def _decode_spectrum(fields: Fields) -> Spectrum:
    frame_samples, frames = fields.count("frame_samples"), fields.count("frames")
    require(2 <= frame_samples <= _MAX_FRAME_SAMPLES and frames, "frame_samples")
    require(frame_samples & (frame_samples - 1) == 0, "frame_samples")
    bands = len(band_edges(frame_samples)) - 1
    arrays = [fields.floats(name, bands) for name in _SPECTRUM_ARRAYS]
    require(all(len(array) == bands and array.min() >= 0 for array in arrays), "density_sum")
    return Spectrum(frame_samples, frames, *arrays)
