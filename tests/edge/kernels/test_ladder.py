"""The ladder's filters and counters, against brute force."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fademon_edge.kernels.ladder import LadderCounter, RungFilter
from fademon_edge.pipeline import Chain, ChainPlan, Pipeline, design_filter
from fademon_protocol.grid import LADDER_LEVELS
from fademon_protocol.ladder import add_ladders
from fademon_protocol.merge import merge
from support.tallies import assert_same, tally_of, unbroken_spans

# Sums of these are exact in float32, so the reference must match to the count, ties included.
BINOMIAL = np.array([1, 2, 1]) / 4
EXACT_RUNGS = [RungFilter(4, BINOMIAL), RungFilter(1, BINOMIAL), RungFilter(2, BINOMIAL)]


def rung_signals(samples, first, rungs):
    """Each rung's samples, for one unbroken stretch whose first sample has that number."""
    values, numbers = np.asarray(samples, float), first + np.arange(len(samples))
    for stride, taps in rungs:
        kept = (numbers + 1) % stride == 0
        values, numbers = values[kept], (numbers[kept] // stride)[len(taps) - 1 :]
        values = np.convolve(values, taps, "valid") if len(numbers) else values[:0]
        yield values


def brute_force(stretches, rungs, levels=LADDER_LEVELS):
    """Faded samples that start a pair, and upward crossings, by rung and level."""
    faded, crossings = np.zeros((2, len(rungs), len(levels)), dtype=np.int64)
    for first, samples in stretches:
        for rung, values in enumerate(rung_signals(samples, first, rungs)):
            below = values[:, None] <= levels
            faded[rung] += below[:-1].sum(axis=0)
            crossings[rung] += (below[:-1] & ~below[1:]).sum(axis=0)
    return faded, crossings


def on_the_whole_grid(ladder):
    samples, crossings = np.zeros((2, len(ladder.decimations), len(LADDER_LEVELS) + 1), np.int64)
    samples[:, ladder.bins], crossings[:, ladder.bins] = ladder.samples, ladder.crossings
    return samples.cumsum(axis=1)[:, :-1], crossings[:, :-1]


HELD = st.tuples(
    st.sampled_from([-1, 0, 0.5, 1, 1 + 1 / 32, 1.5, 2, 3, 4096, 5000, np.nan]), st.integers(1, 40)
)


@given(st.lists(HELD, min_size=1, max_size=20), st.integers(0, 2**40), st.data())
def test_ladder_equals_brute_force_however_it_is_fed_and_taken(held, start, data):
    samples = np.repeat(*zip(*held, strict=True)).astype(np.float32)
    counter, taken = LadderCounter(EXACT_RUNGS), []
    for first, end in unbroken_spans(samples):
        cuts = sorted({first, end, *data.draw(st.sets(st.integers(first, end), max_size=4))})
        for begin, stop in pairwise(cuts):
            counter.feed(samples[begin:stop], start + begin)
            if data.draw(st.booleans()):
                taken.append(counter.take())
        counter.restart()
    found = on_the_whole_grid(add_ladders([*taken, counter.take()]))
    stretches = [(start + first, samples[first:end]) for first, end in unbroken_spans(samples)]
    np.testing.assert_array_equal(found, brute_force(stretches, EXACT_RUNGS))


def test_long_feeds_equal_brute_force():
    samples = np.random.default_rng(0).integers(0, 64, 20_011).astype(np.float32) / 16
    counter = LadderCounter(EXACT_RUNGS)
    counter.feed(samples, 5)
    expected = brute_force([(5, samples)], EXACT_RUNGS)
    np.testing.assert_array_equal(on_the_whole_grid(counter.take()), expected)


def wandering(count):
    rng = np.random.default_rng(1)
    slow = np.interp(np.arange(count), np.arange(0, count, 200), rng.uniform(0.1, 2, count // 200))
    return (slow + 0.05 * rng.standard_normal(count)).astype(np.float32)


@pytest.mark.parametrize("cutoff_hz", [500, 3000, None])
def test_the_real_filters_equal_brute_force_but_for_samples_within_rounding_of_a_level(cutoff_hz):
    samples, design = wandering(30_000), design_filter(20_000, cutoff_hz)
    volts = Chain(ChainPlan(design)).feed(samples).volts
    stretch = [(len(samples) // design.decimation - len(volts), volts)]
    seen = slice(500, 700)
    faded, crossings = np.array(on_the_whole_grid(tally_of(samples, 20_000, cutoff_hz).ladder))
    lower, upper = (
        brute_force(stretch, design.rungs, LADDER_LEVELS[seen] + way) for way in (-2e-6, 2e-6)
    )
    doubtful = upper[0] - lower[0]
    assert doubtful.sum() < crossings.sum() / 100
    assert np.all((lower[0] <= faded[:, seen]) & (faded[:, seen] <= upper[0]))
    assert np.all(np.abs(crossings[:, seen] - lower[1]) <= doubtful)


@settings(max_examples=10)
@given(st.sets(st.integers(1, 19_999), max_size=6), st.floats(0.01, 0.4))
def test_splitting_into_feeds_and_blocks_changes_no_count(cuts, block_s):
    samples = wandering(20_000)
    pipeline, blocks = Pipeline(ChainPlan(design_filter(20_000, 1000)), block_s=block_s), []
    for first, end in pairwise([0, *sorted(cuts), len(samples)]):
        blocks += pipeline.feed(samples[first:end], first)
    merged = merge([block.tally for block in blocks + pipeline.flush()])
    assert_same(merged.ladder, tally_of(samples, 20_000, 1000, block_s=10).ladder)


@pytest.mark.parametrize("shape", ["sharp", "gaussian"])
@pytest.mark.parametrize("rung", [1, 3, 6])
def test_each_rung_is_3_db_down_an_octave_below_the_one_above(shape, rung):
    design = design_filter(100_000, 5000, shape)
    turns = np.arange(100_000) * (1.001 * 5000 / 2**rung / 100_000)
    pipeline = Pipeline(ChainPlan(design), block_s=1)
    (block,) = pipeline.feed((1 + 0.5 * np.sin(2 * np.pi * turns)).astype(np.float32), 0)
    ladder = block.tally.ladder
    tops, pairs = LADDER_LEVELS[ladder.bins], ladder.samples[rung - 1]
    deviation = np.sqrt(np.cov(tops, fweights=pairs))
    assert deviation == pytest.approx(0.5 / np.sqrt(2) * np.sqrt(0.5), rel=0.04)


def test_the_default_ladder_ends_near_80_hz_and_an_unfiltered_one_gets_there_too():
    assert len(design_filter(2.5e6).rungs) == 6
    assert 1.25e6 / 2 ** len(design_filter(2.5e6, None).rungs) == pytest.approx(76.3, abs=0.1)
