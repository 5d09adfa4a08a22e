"""Whatever the clocks do, a window holds just the samples that it should."""

import numpy as np
import pytest

from fademon.analysis import Query
from fademon.monitor.history.jobs import summarize_selection, trend_points
from fademon_protocol.messages import Receiver
from support.history import MIDNIGHT
from support.tallies import assert_same, blocks_of, tally_between

RATE_HZ = 40
VOLTS = np.random.default_rng(1).gamma(4, 0.03, 60 * RATE_HZ).astype(np.float32)
BLOCKS = blocks_of(VOLTS, RATE_HZ)


def counted_afresh(start_s, end_s):
    return tally_between(VOLTS, RATE_HZ, round(start_s * RATE_HZ), round(end_s * RATE_HZ))


@pytest.mark.parametrize("step_s", [-3600, -7, 7, 3600, 86400 * 3650])
@pytest.mark.parametrize("host_restarts", [False, True])
def test_step_of_the_wall_clock_moves_labels_but_no_sample(recorder_of, step_s, host_restarts):
    recorder = recorder_of()
    recorder.play(BLOCKS[:60])
    if host_restarts:
        recorder.restart_host()
    recorder.wall_s += step_s
    recorder.play(BLOCKS[60:])
    recorder.tidy(block_hours=0.1)

    rollup, (start, end) = recorder.read(window_s=40)
    assert_same(rollup.tally, counted_afresh(20, 60))
    assert (start, end) == pytest.approx((MIDNIGHT + 20, MIDNIGHT + 60 + step_s), abs=1e-3)
    rollup, _ = recorder.read(MIDNIGHT + step_s + 40, MIDNIGHT + step_s + 50)
    assert_same(rollup.tally, counted_afresh(40, 50))
    assert recorder.gaps() == []
    assert max(age_s for _, age_s in recorder.judged) < 1e-3


@pytest.mark.parametrize("drift", [-100e-6, 100e-6])
def test_labels_follow_a_drifting_converter_for_three_months(recorder_of, drift):
    recorder = recorder_of(block_s=3600)
    recorder.play([BLOCKS[0]] * 24 * 90, slowness=1 + drift)
    assert abs(drift) * 86400 * 90 > 700
    rollup, (_, end) = recorder.read(window_s=86400)
    assert end == pytest.approx(recorder.wall_s, abs=1.5)
    assert rollup.tally.samples == 24 * BLOCKS[0].samples


def test_blocks_held_up_on_the_way_keep_their_times_and_are_known_to_be_old(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS[:60])
    recorder.wait(30)
    recorder.play(BLOCKS[60:], slowness=0)
    assert recorder.read()[1] == (MIDNIGHT, MIDNIGHT + 60)
    assert recorder.judged[60] == (60, 29.5)


def test_host_that_stays_behind_does_not_take_old_blocks_for_live(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS[:10])
    recorder.wait(30)
    recorder.play(BLOCKS[10:], queued=True)
    assert (recorder.link.state, recorder.link.age_s) == ("catching_up", 30)
    assert recorder.read()[1] == (MIDNIGHT, MIDNIGHT + 60)


@pytest.mark.parametrize("clock_step_s", [0, -86400])
def test_reboot_is_a_gap_that_nothing_is_joined_across(recorder_of, clock_step_s):
    recorder = recorder_of()
    recorder.play(BLOCKS[:40])
    recorder.wait(101)
    recorder.wall_s += clock_step_s
    recorder.reboot("second")
    recorder.play(blocks_of(VOLTS[:200], RATE_HZ, stream=2))
    recorder.tidy()

    (gap,) = recorder.gaps()
    assert gap.reason == "restart"
    assert recorder.read()[0].tally.counted.segment_lengths.tolist() == [800, 200]
    rollup, interval = recorder.read(window_s=60)
    assert rollup.tally.samples == 200
    assert interval == (recorder.wall_s - 5, recorder.wall_s)


@pytest.mark.parametrize("catch_up_s", [0.5, 11])
def test_reboot_first_heard_of_late_is_a_gap_of_its_true_length(recorder_of, catch_up_s):
    """The board starts 100 s after its last block. Its first message to arrive is 11 s old."""
    recorder = recorder_of()
    recorder.play(BLOCKS[:40])
    recorder.wait(100 + 20)
    recorder.reboot("second")
    for stream_s in np.arange(9, 20.1, catch_up_s):
        recorder.link.hear("second", stream_s)
    recorder.play(blocks_of(VOLTS[:1200], RATE_HZ, stream=2)[:40], slowness=0)
    recorder.restart_host()

    (gap,) = recorder.gaps()
    assert gap.end_us - gap.start_us == 100e6
    assert recorder.read(window_s=130)[0].tally.observed_s == 30
    assert recorder.read(window_s=20)[1] == (MIDNIGHT + 120, MIDNIGHT + 140)


def test_reboot_while_the_host_is_down_and_its_clock_runs_back_keeps_the_order(recorder_of):
    recorder = recorder_of()
    recorder.play(BLOCKS[:40])
    recorder.restart_host()
    recorder.wall_s -= 1000
    recorder.reboot("second")
    recorder.play(blocks_of(VOLTS[:200], RATE_HZ, stream=2))
    assert recorder.read()[0].tally.counted.segment_lengths.tolist() == [800, 200]
    assert recorder.read(window_s=5)[1] == (recorder.wall_s - 5, recorder.wall_s)


@pytest.mark.parametrize("change", ["watch level", "dark level"])
def test_interval_with_two_setups_covers_the_later_and_says_so(recorder_of, change):
    recorder = recorder_of()
    recorder.play(BLOCKS[:50])
    if change == "dark level":
        recorder.receiver = Receiver(dark_v=0.01)
    later = BLOCKS if change == "dark level" else blocks_of(VOLTS, RATE_HZ, watch_levels=[0.1])
    recorder.play(later[50:])
    recorder.tidy()

    found = summarize_selection(recorder.selection(), Query())
    assert found.summary.observed_s == 35
    assert recorder.link.clock.wall_span(found.start_us, found.end_us)[0] == MIDNIGHT + 25
    assert any("settings changed" in warning for warning in found.summary.warnings)
    earlier = summarize_selection(recorder.selection(MIDNIGHT, MIDNIGHT + 25), Query()).summary
    assert earlier.observed_s == 25
    assert not any("settings changed" in warning for warning in earlier.warnings)
    points = trend_points(recorder.selection(), (-3,), 20)
    assert [point.observed_s for point in points] == [20, 5, 15, 20]


def test_lost_samples_are_a_gap_and_lower_the_share_observed(recorder_of):
    recorder = recorder_of()
    volts = VOLTS[:400].copy()
    volts[105:115] = np.nan
    recorder.play(blocks_of(volts, RATE_HZ))
    (gap,) = recorder.gaps()
    assert (gap.reason, gap.lost_samples, gap.end_us - gap.start_us) == ("overrun", 10, 250_000)
    assert recorder.link.status().observed_share == pytest.approx(390 / 400)
