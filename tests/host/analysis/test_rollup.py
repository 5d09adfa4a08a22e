"""Roll-ups merge alike however they are grouped, and are stored without loss."""

from itertools import pairwise
from pathlib import Path

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fademon.analysis import Query, Rollup, decode_rollup, encode_rollup, merge_rollups
from fademon.analysis.build_summary import summarize
from fademon.simulation.channel import Channel
from fademon_protocol.level_curves import LevelCurves
from fademon_protocol.packing import DecodeError
from fademon_protocol.tally import Tally
from support.channels import rollup_of, without_ladder
from support.tallies import assert_same, blocks_of

GOLDEN = Path(__file__).parent / "golden" / "rollup-v1.msgpack"
GOLDEN_WITH_LADDER = GOLDEN.with_name("rollup-v1-ladder.msgpack")


@pytest.fixture(scope="module")
def blocks():
    """With gaps, a block that counted nothing, and a reboot."""
    samples = Channel("large-tap", 200, noise_rms=0.02).read(9050).astype(float)
    samples[[777, 2001, 2003]] = np.nan
    first = list(enumerate(blocks_of(samples, 200, watch_levels=[0.3]), start=10**9 + 3))
    first[40] = (first[40][0], Tally(first[0][1].settings, lost_samples=100))
    return first + list(enumerate(blocks_of(samples[:700], 200, watch_levels=[0.3], stream=1)))


def assert_same_rollup(actual, expected):
    assert_same(actual, expected, ignore=("spectrum", "sums"))
    assert actual.scatter.sums == pytest.approx(expected.scatter.sums)


@settings(max_examples=30)
@given(cuts=st.sets(st.integers(1, 97), max_size=40), fold=st.booleans())
def test_grouping_changes_nothing(blocks, cuts, fold):
    spans = pairwise([0, *sorted(cuts), len(blocks)])
    parts = [Rollup.of_blocks(blocks[first:end], 0.5) for first, end in spans]
    while fold and len(parts) > 2:
        parts[:2] = [merge_rollups(parts[:2])]
    assert_same_rollup(merge_rollups(parts), Rollup.of_blocks(blocks, 0.5))


def test_merging_leaves_its_parts_untouched(blocks):
    parts = [Rollup.of_blocks([block], 0.5) for block in blocks]
    before = [encode_rollup(part) for part in parts]
    merge_rollups(parts)
    assert [encode_rollup(part) for part in parts] == before


def test_batches_add_up_to_the_tally_and_stay_few(blocks):
    rollup = Rollup.of_blocks(blocks, 0.5)
    faded, crossings = LevelCurves.of(rollup.tally).counts_at(rollup.tally.settings.run_levels)
    batches = rollup.scatter.batches
    assert batches.faded.sum(axis=0).tolist() == faded.tolist()
    assert batches.crossings.sum(axis=0).tolist() == crossings.tolist()
    assert 8 <= len(batches) <= 16
    assert len(merge_rollups([rollup] * 50).scatter.batches) <= 16


def test_slow_data_says_how_long_its_blocks_are():
    samples = np.random.default_rng(0).exponential(1, 5000)
    summary = summarize(rollup_of(samples, 0.1, block_s=1000), Query([-3], [10]))
    assert summary.block_s == 1000
    assert (
        summary.thresholds[0].lcr_ci_hz[0]
        < 0.1 * 0.394 * 0.606
        < summary.thresholds[0].lcr_ci_hz[1]
    )


@pytest.mark.parametrize("span", [slice(None), slice(0, 1), slice(40, 41)])
def test_storing_loses_nothing(blocks, span):
    rollup = Rollup.of_blocks(blocks[span], 0.5)
    assert_same(decode_rollup(encode_rollup(rollup)), rollup, ignore=())


def test_a_stored_rollup_of_version_1_is_still_read():
    samples = np.tile([3, 1, 1, 4, 2, 5, 5, 5, 1, 3, 4, 2.0], 20)
    rollup = rollup_of(samples, 32, watch_levels=[2.2], packets_s=[9 / 32])
    assert_same_rollup(decode_rollup(GOLDEN.read_bytes()), without_ladder(rollup))
    assert_same_rollup(decode_rollup(GOLDEN_WITH_LADDER.read_bytes()), rollup)


def test_a_newer_version_is_refused():
    with pytest.raises(DecodeError, match="upgrade"):
        decode_rollup(msgpack.packb(msgpack.unpackb(GOLDEN.read_bytes()) | {"version": 2}))


def test_damaged_bytes_are_refused_or_harmless():
    rng, stored, refused = np.random.default_rng(0), GOLDEN_WITH_LADDER.read_bytes(), 0
    for _ in range(500):
        damaged = bytearray(stored)
        damaged[rng.integers(len(stored))] ^= 1 << rng.integers(8)
        try:
            summarize(merge_rollups([decode_rollup(bytes(damaged))] * 2), Query())
        except DecodeError:
            refused += 1
    assert refused > 400
