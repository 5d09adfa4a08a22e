"""A Rollup as bytes, for storage, with nothing lost. docs/internals/rollups.md lists the fields."""

from __future__ import annotations

import zlib
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fademon.analysis.rollup import MOST_BATCHES, SUM_ROWS, Rollup, Scatter, Slices
from fademon_protocol.grid import Counts
from fademon_protocol.packing import (
    DecodeError,
    Fields,
    pack_counts,
    pack_floats,
    pack_map,
    require,
)
from fademon_protocol.run_table import BINS_PER_KIND, KINDS, RunTable
from fademon_protocol.tally import Settings, Tally
from fademon_protocol.tally_codec import decode_tally, encode_tally

VERSION = 1

_CELLS_PER_LEVEL = KINDS * BINS_PER_KIND


def encode_rollup(rollup: Rollup) -> bytes:
    """A roll-up as the bytes that history stores."""
    tally, scatter = rollup.tally, rollup.scatter
    if not tally.counted or not scatter:
        return pack_map({"version": VERSION, "tally": encode_tally(tally)})
    # The runs are most of the bytes, so they are packed apart, more tightly than on the wire.
    no_runs = RunTable(*np.zeros((3, 0), dtype=np.int64))
    return pack_map(
        {
            "version": VERSION,
            "tally": encode_tally(_with_runs(tally, no_runs)),
            "runs": _encode_runs(tally.counted.runs, tally.settings),
            "block_s": scatter.block_s,
            "sums": pack_floats(scatter.sums),
            "ends": _encode_slices(scatter.ends),
            "batch_s": scatter.batch_s,
            "batches": _encode_slices(scatter.batches),
        }
    )


def decode_rollup(data: bytes) -> Rollup:
    """The roll-up in these bytes. Raises DecodeError unless it is safe to merge and summarize."""
    fields = Fields.unpack(data)
    version = fields.count("version")
    if version != VERSION:
        raise DecodeError(f"a stored roll-up has version {version}: upgrade fademon to read it")
    tally = decode_tally(fields.map("tally"))
    if not tally.counted:
        return Rollup(tally)
    levels = len(tally.settings.run_levels)
    sums = fields.floats("sums", SUM_ROWS * levels)
    require(len(sums) == SUM_ROWS * levels and sums.min() >= 0, "sums")
    scatter = Scatter(
        fields.number("block_s"),
        sums.reshape(SUM_ROWS, levels),
        _decode_slices(fields.map("ends"), levels),
        fields.number("batch_s"),
        _decode_slices(fields.map("batches"), levels),
    )
    require(min(scatter.block_s, scatter.batch_s) > 0, "block_s")
    require(scatter.batches.samples.sum() == tally.samples, "batches")
    return Rollup(_with_runs(tally, _decode_runs(fields.map("runs"), tally.settings)), scatter)


def _with_runs(tally: Tally, runs: RunTable) -> Tally:
    assert tally.counted
    return replace(tally, counted=replace(tally.counted, runs=runs))


def _encode_runs(runs: RunTable, settings: Settings) -> dict[str, Any]:
    """Ordered by kind and length bin, then level: neighbouring levels hold much the same runs."""
    levels, cells = np.divmod(runs.keys, _CELLS_PER_LEVEL)
    places = cells * len(settings.run_levels) + levels
    order = np.argsort(places)
    return {
        "place_steps": pack_planes(np.diff(places[order], prepend=0)),
        "count_steps": pack_planes(np.diff(runs.counts[order], prepend=0)),
        "length_errors": pack_planes(
            (runs.lengths - _likely_lengths(runs.keys, runs.counts, settings))[order]
        ),
    }


def _decode_runs(fields: Fields, settings: Settings) -> RunTable:
    limit = len(settings.run_levels) * _CELLS_PER_LEVEL
    steps, count_steps, errors = (
        unpack_planes(fields, name, limit)
        for name in ("place_steps", "count_steps", "length_errors")
    )
    require(len(steps) == len(count_steps) == len(errors), "count_steps")
    places, counts = steps.cumsum(), count_steps.cumsum()
    require(np.all((places >= 0) & (places < limit)) and np.all(steps[1:] > 0), "place_steps")
    cells, levels = np.divmod(places, len(settings.run_levels))
    require(np.all(cells % BINS_PER_KIND < len(settings.duration_edges)), "place_steps")
    keys = levels * _CELLS_PER_LEVEL + cells
    lengths = errors + _likely_lengths(keys, counts, settings)
    require(np.all((counts > 0) & (lengths >= counts)), "length_errors")
    order = np.argsort(keys)
    return RunTable(keys[order], counts[order], lengths[order])


def _likely_lengths(keys: Counts, counts: Counts, settings: Settings) -> Counts:
    """The summed lengths if every run lay in the middle of its bin."""
    edges, bins = settings.duration_edges, keys % BINS_PER_KIND
    return counts * (edges[bins] + edges.take(bins + 1, mode="clip") - 1) // 2


def _encode_slices(slices: Slices) -> dict[str, Any]:
    return {
        "times_s": pack_floats(slices.times_s),
        "samples": pack_counts(slices.samples),
        "totals": pack_floats(slices.totals),
        "faded_steps": pack_planes(np.diff(slices.faded, prepend=0).T),
        "crossing_steps": pack_planes(np.diff(slices.crossings, prepend=0).T),
    }


def _decode_slices(fields: Fields, levels: int) -> Slices:
    samples = fields.counts("samples", MOST_BATCHES)
    rows = len(samples)
    times_s, totals = (fields.floats(name, rows) for name in ("times_s", "totals"))
    require(rows and samples.min() > 0 and len(times_s) == len(totals) == rows, "samples")
    tables = []
    for name in ("faded_steps", "crossing_steps"):
        steps = unpack_planes(fields, name, rows * levels)
        require(len(steps) == rows * levels, name)
        tables.append(steps.reshape(levels, rows).T.cumsum(axis=1))
        require(np.all((tables[-1] >= 0) & (tables[-1] <= samples[:, None])), name)
    return Slices(times_s, samples, totals, *tables)


def pack_planes(values: Counts) -> list[bytes]:
    """Small signed integers, packed tightly: each byte position is deflated on its own.

    They are zigzag coded, least significant byte first, without the high planes that are all zero.
    """
    zigzag = ((values << 1) ^ (values >> 63)).astype("<u8").ravel()
    width = max(1, (int(zigzag.max(initial=0)).bit_length() + 7) // 8)
    packed = []
    for plane in zigzag.view(np.uint8).reshape(-1, 8).T[:width]:
        # Counts are noisy, so looking for repeats other than runs costs both time and space.
        deflater = zlib.compressobj(6, zlib.DEFLATED, 10, 4, zlib.Z_RLE)
        packed.append(deflater.compress(plane.tobytes()) + deflater.flush())
    return packed


def unpack_planes(fields: Fields, name: str, most: int) -> Counts:
    """The integers that `pack_planes` packed. It inflates at most `most`, whatever is claimed."""
    planes: list[NDArray[np.uint8]] = []
    for packed in fields.items(name):
        require(isinstance(packed, bytes) and len(planes) < 8, name)
        inflater = zlib.decompressobj()
        try:
            planes.append(np.frombuffer(inflater.decompress(packed, most + 1), dtype=np.uint8))
        except zlib.error:
            raise DecodeError(f"field {name!r} is not deflated") from None
        require(inflater.eof and len(planes[-1]) == len(planes[0]), name)
    require(planes, name)
    digits = np.zeros((len(planes[0]), 8), dtype=np.uint8)
    digits[:, : len(planes)] = np.transpose(planes)
    zigzag = digits.view("<u8").ravel()
    return np.asarray((zigzag >> 1).astype(np.int64) ^ -(zigzag & 1).astype(np.int64))
