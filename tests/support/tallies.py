"""Makes tallies with the real pipeline, and compares them."""

import dataclasses

import numpy as np
import pytest

from fademon_edge.pipeline import Block, ChainPlan, Pipeline, design_filter
from fademon_protocol.merge import merge


def blocks_of(samples, rate_hz, cutoff_hz=None, start=0, **options):
    """A tally for each block."""
    return [block.tally for block in traced_blocks(samples, rate_hz, cutoff_hz, start, **options)]


def traced_blocks(samples, rate_hz, cutoff_hz=None, start=0, **options):
    """Each Block, with its tally and its trace. NaN marks lost samples; Pipeline gets `options`."""
    pipeline = Pipeline(ChainPlan(design_filter(rate_hz, cutoff_hz)), start=start, **options)
    samples = np.asarray(samples)
    blocks = []
    for first, end in unbroken_spans(samples):
        blocks += pipeline.feed(samples[first:end], start + first)
    return blocks + pipeline.flush()


def tally_and_trace(block):
    """A bare tally stands for a block from a board that sends no trace."""
    return (block.tally, block.trace) if isinstance(block, Block) else (block, None)


def tally_of(samples, rate_hz, cutoff_hz=None, **options):
    return merge(blocks_of(samples, rate_hz, cutoff_hz, **options))


def tally_between(samples, rate_hz, first, end):
    """Those samples counted afresh. Only the ladder's filters have seen the ones before."""
    pipeline = Pipeline(ChainPlan(design_filter(rate_hz, None)), block_s=1e6)
    pipeline.feed(samples[:first], 0)
    pipeline.flush()
    pipeline.feed(samples[first:end], first)
    (block,) = pipeline.flush()
    afresh = tally_of(samples[first:end], rate_hz, start=first)
    return dataclasses.replace(afresh, ladder=block.tally.ladder)


def unbroken_spans(samples):
    flips = np.diff(np.isfinite(samples).astype(np.int8), prepend=0, append=0)
    return np.flatnonzero(flips).reshape(-1, 2).tolist()


def assert_same(actual, expected, ignore=("spectrum", "fine_spectrum"), path="tally"):
    """Field by field: exactly, but for the sums of floats."""
    if dataclasses.is_dataclass(expected):
        assert actual is not None, path
        for field in dataclasses.fields(expected):
            if field.name not in ignore:
                pair = getattr(actual, field.name), getattr(expected, field.name)
                assert_same(*pair, ignore, f"{path}.{field.name}")
    elif ".total" in path:
        assert actual == pytest.approx(expected, rel=1e-9, abs=1e-9), path
    elif isinstance(expected, np.ndarray):
        assert actual.dtype == expected.dtype, path
        np.testing.assert_array_equal(actual, expected, err_msg=path)
    else:
        assert actual == expected, path
