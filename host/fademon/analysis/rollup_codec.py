"""A Rollup as bytes, for storage. docs/analysis.md lists the fields."""

from __future__ import annotations

from typing import Any

import numpy as np

from fademon.analysis.rollup import MOST_BATCHES, SUM_ROWS, Rollup, Scatter
from fademon.analysis.slices import Slices
from fademon_protocol.packing import (
    DecodeError,
    Fields,
    pack_counts,
    pack_floats,
    pack_map,
    require,
)
from fademon_protocol.tally_codec import decode_tally, encode_tally

VERSION = 1


def encode_rollup(rollup: Rollup) -> bytes:
    scatter = rollup.scatter
    return pack_map(
        {
            "version": VERSION,
            "tally": encode_tally(rollup.tally),
            "scatter": scatter
            and {
                "block_s": scatter.block_s,
                "sums": pack_floats(scatter.sums),
                "ends": _encode_slices(scatter.ends),
                "batch_s": scatter.batch_s,
                "batches": _encode_slices(scatter.batches),
            },
        }
    )


def _encode_slices(slices: Slices) -> dict[str, Any]:
    return {
        "times_s": pack_floats(slices.times_s),
        "samples": pack_counts(slices.samples),
        "totals": pack_floats(slices.totals),
        "faded_steps": pack_counts(np.diff(slices.faded, prepend=0)),
        "crossings": pack_counts(slices.crossings),
    }


def decode_rollup(data: bytes) -> Rollup:
    """Raises DecodeError unless the result is safe to merge and to summarize."""
    fields = Fields.unpack(data)
    version = fields.count("version")
    if version != VERSION:
        raise DecodeError(f"a stored roll-up has version {version}: upgrade fademon to read it")
    tally = decode_tally(fields.map("tally"))
    if not tally.counted:
        return Rollup(tally)
    stored = fields.map("scatter")
    levels = len(tally.settings.run_levels)
    sums = stored.floats("sums", SUM_ROWS * levels)
    require(len(sums) == SUM_ROWS * levels and sums.min() >= 0, "sums")
    scatter = Scatter(
        stored.number("block_s"),
        sums.reshape(SUM_ROWS, levels),
        _decode_slices(stored.map("ends"), levels),
        stored.number("batch_s"),
        _decode_slices(stored.map("batches"), levels),
    )
    require(min(scatter.block_s, scatter.batch_s) > 0, "block_s")
    require(scatter.batches.samples.sum() == tally.samples, "batches")
    return Rollup(tally, scatter)


def _decode_slices(fields: Fields, levels: int) -> Slices:
    samples = fields.counts("samples", MOST_BATCHES)
    rows = len(samples)
    times_s, totals = (fields.floats(name, rows) for name in ("times_s", "totals"))
    steps, crossings = (fields.counts(name, rows * levels) for name in ("faded_steps", "crossings"))
    require(rows and samples.min() > 0 and len(times_s) == len(totals) == rows, "samples")
    require(len(steps) == len(crossings) == rows * levels, "crossings")
    faded = steps.reshape(rows, levels).cumsum(axis=1)
    return Slices(times_s, samples, totals, faded, crossings.reshape(rows, levels))
