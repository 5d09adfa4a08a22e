"""The C counters and the merge, against brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fademon_edge.kernels.counter import Counter
from fademon_protocol.grid import LEVELS
from fademon_protocol.level_curves import LevelCurves
from fademon_protocol.merge import merge
from fademon_protocol.run_lengths import packet_outage, run_lengths
from fademon_protocol.tally import Settings
from support import reference
from support.tallies import assert_same, blocks_of, tally_of, unbroken_spans

WATCHED = [float(np.float32(level)) for level in (1e-9, 0.3, 1.0, 2.7, 1e5)]
PACKETS = [1, 2, 9, 21]
COUNTING = {"watch_levels": WATCHED, "packets_s": PACKETS}


def _with_neighbours(values):
    values = np.array(values, dtype=np.float32)
    steps = [np.nextafter(values, np.float32(toward)) for toward in (-np.inf, np.inf)]
    return np.concatenate([values, *steps]).tolist()


TIES = _with_neighbours([*WATCHED, LEVELS[0], LEVELS[-1], 0.5, 0.5625, 1.0078125])
VALUES = st.one_of(
    st.sampled_from([*TIES, 0.0, -0.0, -1.5]),
    st.floats(0.25, 4, width=32),
    st.floats(-(2.0**20), 2.0**20, width=32),
    st.just(np.nan),
)
STREAMS = (
    st.lists(st.tuples(VALUES, st.sampled_from([1, 1, 1, 2, 3, 8, 21])), min_size=1, max_size=25)
    .map(lambda held: np.repeat(*zip(*held, strict=True)).astype(np.float32))
    .filter(lambda samples: np.isfinite(samples).any())
)


def segments_of(samples):
    return [samples[first:end].astype(float) for first, end in unbroken_spans(samples)]


def assert_runs_match(tally, segments, level_index):
    expected = reference.runs(segments, tally.settings.run_levels[level_index])
    for faded in (False, True):
        for with_censored in (False, True):
            found = run_lengths(tally, level_index, faded=faded, with_censored=with_censored)
            lengths = [n for kind, n, cut in expected if kind == faded and cut <= with_censored]
            bins = [*found.edges, 2**62]
            assert found.counts.tolist() == np.histogram(lengths, bins)[0].tolist()
            assert (
                found.lengths.tolist() == np.histogram(lengths, bins, weights=lengths)[0].tolist()
            )


def assert_matches_reference(tally, segments):
    everything = np.concatenate(segments)
    curves = LevelCurves.of(tally)
    below = [segment[:, None] <= curves.levels for segment in segments]
    assert curves.faded.tolist() == sum(b.sum(axis=0) for b in below).tolist()
    assert curves.crossings.tolist() == sum((b[:-1] & ~b[1:]).sum(axis=0) for b in below).tolist()

    for level in [*WATCHED, 0.5, 0.5625, LEVELS[0], LEVELS[-1]]:
        totals = curves.at(level)
        assert totals.faded_samples == reference.faded_samples(segments, level)
        assert totals.crossings == reference.upward_crossings(segments, level)
        assert_runs_match(tally, segments, tally.settings.run_levels.tolist().index(level))
        for window in PACKETS:
            expected = reference.packet_outage(segments, level, window)
            assert packet_outage(tally, curves, level, window) == pytest.approx(expected, abs=1e-14)

    counted = tally.counted
    assert (counted.first, counted.last) == (everything[0], everything[-1])
    assert (counted.minimum, counted.maximum) == (everything.min(), everything.max())
    assert counted.segment_lengths.tolist() == [len(segment) for segment in segments]
    assert counted.total == pytest.approx(everything.sum(), rel=1e-9, abs=1e-6)
    assert counted.total_squares == pytest.approx(np.sum(everything**2), rel=1e-9)
    steps = sum(np.sum(np.diff(segment) ** 2) for segment in segments)
    assert counted.total_step_squares == pytest.approx(steps, rel=1e-9)


def test_worked_example():
    tally = tally_of([3.0, 1, 1, 4, 2, 5, 5, 5, 1, 3, 4, 2], 1.0, block_s=100)
    curves = LevelCurves.of(tally)
    assert (curves.at(2).faded_samples, curves.at(2).crossings) == (5, 3)
    outages = [packet_outage(tally, curves, 2, window) for window in (1, 2, 3)]
    assert outages == pytest.approx([1 - 7 / 12, 1 - 3 / 11, 1 - 1 / 10])


@given(STREAMS, st.sampled_from([1, 2, 7, 1000]))
def test_counts_equal_brute_force(samples, block_s):
    tally = tally_of(samples, 1.0, block_s=block_s, **COUNTING)
    assert_matches_reference(tally, segments_of(samples))


@given(STREAMS, st.integers(1, 30), st.sampled_from([0, 2**32 - 5, 2**53 + 1]), st.data())
def test_any_split_and_any_order_of_merging_give_the_same_tally(samples, block_s, start, data):
    whole = tally_of(samples, 1.0, block_s=2**31, start=start, **COUNTING)
    parts = blocks_of(samples, 1.0, block_s=block_s, start=start, **COUNTING)
    while len(parts) > 1:
        first = data.draw(st.integers(0, len(parts) - 2))
        end = data.draw(st.integers(first + 2, len(parts)))
        parts[first:end] = [merge(parts[first:end])]
    assert_same(parts[0], whole)


def test_long_noisy_stream_matches_at_every_run_level():
    rng = np.random.default_rng(1)
    samples = (1 + np.convolve(rng.normal(size=20_000), np.hanning(60), "valid") / 9).astype("f4")
    samples[[700, 701, 9000]] = np.nan
    tally = tally_of(samples, 1.0, block_s=3000, **COUNTING)
    assert_matches_reference(tally, segments_of(samples))
    for level_index in range(0, len(tally.settings.run_levels), 3):
        assert_runs_match(tally, segments_of(samples), level_index)


@pytest.mark.parametrize("value", [1.0, 0.3, 0.0, -2.0, 1e-40])
def test_constant_input_crosses_nothing(value):
    samples = np.full(1000, value, dtype=np.float32)
    tally = tally_of(samples, 1.0, block_s=64, **COUNTING)
    assert_matches_reference(tally, segments_of(samples))
    assert not LevelCurves.of(tally).crossings.any()
    assert tally.mean == pytest.approx(value)


def test_fade_spanning_many_blocks_counts_once():
    tally = tally_of(np.repeat([2.0, 0.1, 2.0], [5, 1003, 5]), 1.0, block_s=10)
    level_index = tally.settings.run_levels.tolist().index(1.0)
    fades = run_lengths(tally, level_index, faded=True, with_censored=False)
    assert (fades.counts.sum(), fades.lengths.sum()) == (1, 1003)
    assert LevelCurves.of(tally).at(1.0).crossings == 1


def test_gap_between_a_fade_and_light_is_no_crossing():
    tally = tally_of([0.1, 0.1, np.nan, 2.0, 2.0], 1.0, block_s=2)
    assert LevelCurves.of(tally).at(1.0).crossings == 0
    assert (tally.input_samples, tally.lost_samples) == (4, 1)


def test_counter_refuses_samples_of_another_type():
    with pytest.raises(TypeError, match="float32"):
        Counter(Settings(1.0)).feed(np.ones(4))
