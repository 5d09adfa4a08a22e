"""The trace equals the minimum, mean and maximum of each step, however the samples come."""

import itertools
import warnings

import numpy as np
import pytest

from fademon_edge.kernels.trace import TraceMeter
from fademon_edge.pipeline import ChainPlan, Pipeline, design_filter
from support.tallies import traced_blocks


def by_steps(block, steps):
    starts = [-(-step * len(block) // steps) for step in range(1, steps)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a step with no samples is NaN
        parts = np.split(block.astype(np.float64), starts)
        return np.array([[f(part) for part in parts] for f in (np.nanmin, np.nanmean, np.nanmax)])


def assert_equal(rows, expected):
    np.testing.assert_array_equal(rows[[0, 2]], expected[[0, 2]])
    np.testing.assert_allclose(rows[1], expected[1], rtol=2e-7, atol=1e-12)


@pytest.mark.parametrize(("samples", "steps"), [(5000, 50), (4807, 50), (75, 50), (50, 50), (9, 1)])
def test_any_split_gives_each_steps_range_and_mean(samples, steps):
    rng, meter = np.random.default_rng(samples), TraceMeter(samples, steps)
    for index in (0, 1, 2**40):
        block = rng.normal(size=samples).astype(np.float32)
        edges = [0, *sorted(rng.integers(0, samples, 6)), samples]
        for piece, (first, end) in enumerate(itertools.pairwise(edges)):
            if piece == 3:
                block[first:end] = np.nan
            else:
                meter.feed(block[first:end], index * samples + first)
        assert_equal(meter.take().rows, by_steps(block, steps))


def test_samples_past_the_blocks_end_are_refused():
    with pytest.raises(ValueError, match="end"):
        TraceMeter(100, 10).feed(np.ones(11, np.float32), 90)


@pytest.mark.parametrize(("rate_hz", "steps"), [(44_100, 500), (1500, 500), (1000, 500), (86, 43)])
def test_a_step_is_a_millisecond_and_slow_data_keeps_its_own_rate(rate_hz, steps):
    samples = np.random.default_rng(1).random(rate_hz, np.float32)
    samples[rate_hz // 10 : rate_hz // 5] = np.nan
    blocks = traced_blocks(samples, rate_hz)
    for block, own in zip(blocks, np.split(samples, 2), strict=True):
        assert_equal(block.trace.rows, by_steps(own, steps))


def test_the_trace_is_of_the_filtered_signal():
    samples = np.random.default_rng(2).random(250_000, np.float32)
    filtered = np.full(50_000, np.nan)

    def keep(volts, position):
        filtered[position : position + len(volts)] = volts

    pipeline = Pipeline(ChainPlan(design_filter(500_000, 5000)), on_filtered=keep)
    (block,) = pipeline.feed(samples, 0)
    assert_equal(block.trace.rows, by_steps(filtered, 500))
    assert np.nanmin(block.trace.rows[0]) == block.tally.counted.minimum
