"""Roll-ups and retention change how history is kept, never what it says."""

import numpy as np
import pytest

from fademon.analysis import Query, Rollup
from fademon.monitor.history.jobs import step_for, summarize_selection, trend_points
from fademon.monitor.storage.cover import cover
from support import reference
from support.history import MIDNIGHT
from support.tallies import assert_same, blocks_of, tally_between

RATE_HZ = 40
VOLTS = np.random.default_rng(2).gamma(4, 0.03, 200 * RATE_HZ).astype(np.float32)
BLOCKS = blocks_of(VOLTS, RATE_HZ)


def counted_afresh(start_s, end_s):
    return tally_between(VOLTS, RATE_HZ, round(start_s * RATE_HZ), round(end_s * RATE_HZ))


def tiers_of(recorder):
    return dict(recorder.rows("SELECT tier, count(*) FROM pieces GROUP BY tier"))


def test_any_interval_equals_its_samples_counted_afresh(recorder_of):
    recorder = recorder_of()
    for first in range(0, 385, 35):
        recorder.play(BLOCKS[first : first + 35])
        recorder.tidy()
    assert tiers_of(recorder) == {0: 385, 10: 19, 60: 3}
    recorder.play(BLOCKS[385:])  # these are still in memory

    edges = np.sort(np.random.default_rng(3).choice(401, (12, 2), replace=False)).tolist()
    for first, last in [(0, 400), (390, 391), *edges]:
        interval = (MIDNIGHT + first / 2, MIDNIGHT + last / 2)
        rollup, covered = recorder.read(*interval)
        assert_same(rollup.tally, counted_afresh(first / 2, last / 2))
        at_once = Rollup.of_blocks(list(enumerate(BLOCKS))[first:last], 0.5)
        np.testing.assert_allclose(rollup.scatter.all_sums, at_once.scatter.all_sums, rtol=1e-6)
        assert covered == interval
    assert len(list(cover(recorder.selection(MIDNIGHT, MIDNIGHT + 190)))) == 4


def test_expired_blocks_widen_the_interval_which_says_so(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS)
    recorder.tidy(block_hours=65 / 3600)
    assert tiers_of(recorder) == {0: 140, 10: 8, 60: 3}
    rollup, covered = recorder.read(MIDNIGHT + 70, MIDNIGHT + 151)
    assert covered == (MIDNIGHT + 60, MIDNIGHT + 151)
    assert_same(rollup.tally, counted_afresh(60, 151))
    points = trend_points(recorder.selection(), (), 2)
    assert [point.observed_s for point in points] == [60, 60, 10, *[2] * 35]


def test_run_keeps_its_blocks_until_it_is_deleted(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS[:67])
    run = recorder.runs.start(None, "tap water", "")
    recorder.play(BLOCKS[67:91])
    recorder.runs.stop(run.id)
    recorder.play(BLOCKS[91:])
    run = recorder.runs.stop(run.id)
    assert (run.start, run.end) == (MIDNIGHT + 33.5, MIDNIGHT + 45.5)

    recorder.tidy(block_hours=0.001, minute_days=0.0001)
    rollup, covered = recorder.read(run.start, run.end)
    assert covered == (run.start, run.end)
    assert_same(rollup.tally, counted_afresh(33.5, 45.5))
    assert_same(recorder.read()[0].tally, counted_afresh(0, 200))

    recorder.runs.delete(run.id)
    recorder.tidy(block_hours=0.001)
    assert recorder.read(run.start, run.end)[1] == (MIDNIGHT, MIDNIGHT + 60)


def test_run_that_is_still_going_keeps_its_blocks(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS[:67])
    recorder.runs.start(None, "tap water", "")
    recorder.play(BLOCKS[67:])
    recorder.tidy(block_hours=0.001, minute_days=0.0001)
    assert tiers_of(recorder)[0] == 340  # all from 30 s on: the run began within those ten seconds
    rollup, covered = recorder.read(MIDNIGHT + 33.5, MIDNIGHT + 151.5)
    assert covered == (MIDNIGHT + 33.5, MIDNIGHT + 151.5)
    assert_same(rollup.tally, counted_afresh(33.5, 151.5))


def test_days_roll_up_through_every_tier_and_the_oldest_can_expire(recorder_of):
    recorder = recorder_of(block_s=1800)  # so that 110 blocks stand for 55 hours
    recorder.play(BLOCKS[:110])
    recorder.tidy(block_hours=1, minute_days=0.25)
    assert tiers_of(recorder) == {0: 2, 10: 2, 60: 12, 600: 12, 3600: 55, 86400: 2}
    assert_same(recorder.read()[0].tally, counted_afresh(0, 55))

    recorder.tidy(block_hours=1, minute_days=0.25, hour_days=1)
    rollup, (start, _) = recorder.read()
    assert start == MIDNIGHT + 86400
    assert_same(rollup.tally, counted_afresh(24, 55))


def test_trend_matches_a_count_by_brute_force(recorder_of):
    recorder = recorder_of()
    steps = np.where(VOLTS > 0.1, 0.25, 0.0625).astype(np.float32)  # so no level is interpolated
    recorder.play(blocks_of(steps, RATE_HZ))
    recorder.tidy()
    points = trend_points(recorder.selection(), (-3,), step_for(200, 10))
    for point, samples in zip(points, steps.reshape(10, -1), strict=True):
        level = samples.mean() * 10**-0.3
        assert point.fades[0].lcr_hz == reference.upward_crossings([samples], level) / 20 > 0
        assert point.fades[0].outage == reference.faded_samples([samples], level) / 800


def test_damaged_piece_is_left_out_with_a_warning(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS[:30])
    recorder.store.flush()
    with recorder.store.file.writing() as database:
        database.execute("UPDATE pieces SET payload = x'c1' WHERE rowid IN (3, 25)")
    recorder.tidy()
    summary = summarize_selection(recorder.selection(), Query()).summary
    assert summary.observed_s == 14
    assert any("damaged" in warning for warning in summary.warnings)


def test_blocks_beyond_memory_on_a_full_disk_become_one_gap(recorder_of):
    recorder = recorder_of(most_unstored_bytes=20_000)
    recorder.play(BLOCKS[:10])
    recorder.store.flush()

    def limit_pages(pages):
        with recorder.store.file.writing() as database:
            database.execute(f"PRAGMA max_page_count = {pages}")

    limit_pages(1)
    for first in range(10, 100, 30):
        recorder.play(BLOCKS[first : first + 30])
        recorder.store.flush()
        assert "disk is full" in str(recorder.store.failure)
        assert 15_000 < recorder.store.unstored_bytes <= 20_000
    assert_same(recorder.read(window_s=3)[0].tally, counted_afresh(47, 50))

    limit_pages(10**6)
    (gap,) = recorder.gaps()
    assert recorder.store.failure is None
    assert (gap.reason, gap.lost_blocks) == ("not_stored", 100 - tiers_of(recorder)[0])
    assert gap.end_us - gap.start_us == gap.lost_blocks * 500_000
    assert recorder.read()[0].tally.observed_s == pytest.approx(50 - gap.lost_blocks / 2)
