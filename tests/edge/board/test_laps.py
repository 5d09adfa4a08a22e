"""Lap counting over days of simulated time, which the emulator cannot offer."""

import numpy as np
import pytest

from fademon_edge.board.laps import LapTracker

RING = 1 << 19  # the smallest: two inputs on OS 2.05


@pytest.mark.parametrize("error_ppm", [-550, 0, 550])
def test_clock_alone_keeps_count_for_a_day_despite_drift(error_ppm):
    rng = np.random.default_rng(0)
    tracker = LapTracker(RING, 2.5e6, 0, 0.0)
    now_s = 0.0
    while now_s < 86_400:
        for away_s in (rng.uniform(0, 60), 0.05, 0.05):
            now_s += away_s
            written = int(now_s * 2.5e6 * (1 + error_ppm / 1e6))
            assert tracker.observe(now_s + rng.uniform(0, 0.002), [written % RING], None)
            assert tracker.written == written


def test_writer_at_half_speed_is_disbelieved():
    tracker = LapTracker(RING, 2.5e6, 0, 0.0)
    verdicts = [
        tracker.observe(count / 1.25e6, [count % RING], (count, count))
        for count in range(50_000, 2_000_000, 50_000)
    ]
    assert verdicts[0]
    assert not any(verdicts[10:])


def test_position_is_that_of_the_ring_that_is_behind():
    tracker = LapTracker(RING, 2.5e6, 0, 0.0)
    assert tracker.observe(RING / 2.5e6, [4, RING - 4], (RING, RING + 4))
    assert tracker.written == RING - 4
