"""Rates and gaps from times that are rounded, jittery, broken or backwards."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fademon.captures.columns import timing
from fademon_protocol.errors import InputError
from support.recordings import read


def timed(times, **options):
    table = np.rec.fromarrays([times, np.arange(len(times)) % 7], names=["time_s", "light"])
    return read(table, **options)


def positions(capture):
    return np.flatnonzero(~np.isnan(capture.values))


@pytest.mark.parametrize(
    "period", [0.013, 0.1, 0.3, 0.51, 0.7, 0.99, 1.02, 1.2, 1.5, 1.7, 2.4, 9.7]
)
def test_times_rounded_to_whole_units_invent_no_gap(period):
    capture = timed(np.floor(0.37 + np.arange(20_000) * period))
    assert capture.span == 20_000
    assert capture.rate_hz == pytest.approx(1 / period, rel=2e-4)


def test_times_that_lose_digits_as_they_grow_invent_no_gap():
    capture = timed(np.array([float(f"{n * 3e-4:.4g}") for n in range(50_000)]))
    assert capture.span == 50_000
    assert capture.rate_hz == pytest.approx(1 / 3e-4, rel=1e-3)


def test_single_precision_times_invent_no_gap():
    capture = timed((100 + np.arange(400_000) / 1e5).astype(np.float32))
    assert (capture.span, capture.rate_hz) == (400_000, 1e5)


@pytest.mark.parametrize("jitter", [0.02, 0.1, 0.25])
def test_jitter_is_no_gap_but_a_pause_within_it_is(jitter):
    kept = np.r_[0:5000, 5040:10_000]
    capture = timed((kept + np.random.default_rng(3).normal(0, jitter, len(kept))) / 50)
    assert np.count_nonzero(np.diff(positions(capture)) > 1) == 1
    assert capture.span == pytest.approx(10_000, abs=1)
    assert capture.rate_hz == pytest.approx(50, rel=1e-3)


def test_stamps_that_arrive_in_bursts_invent_no_gap():
    times = np.ceil(np.arange(5000) / 200 / 0.015625) * 0.015625  # Windows' clock
    assert timed(times).span == 5000


def test_a_rate_tells_long_bursts_of_stamps_from_gaps():
    rows = np.arange(3200)
    times = rows // 32 * 0.032 + rows % 32 * 1e-5  # as read from a serial port's buffer
    assert "give --rate, which is about 1010" in timed(times).said
    assert timed(times, rate_hz=1000).span == 3200
    assert timed(times, rate_hz=1e5).span == 99 * 3200 + 32


@pytest.mark.parametrize("share", [0.001, 0.05, 0.3])
def test_dropped_rows_are_found_exactly_across_blocks(monkeypatch, share):
    monkeypatch.setattr(timing, "BLOCK_ROWS", 1000)
    kept = np.flatnonzero(np.random.default_rng(4).random(10_000) > share)
    capture = timed(kept / 1000)
    assert_array_equal(positions(capture), kept - kept[0])
    assert (capture.samples, capture.rate_hz) == (len(kept), 1000)
    assert "jumps ahead" in capture.said


def test_a_pause_among_stamps_in_whole_seconds():
    capture = timed(np.floor(np.r_[3:1000, 1600:3000] / 10))
    assert_array_equal(positions(capture), np.r_[3:1000, 1600:3000] - 3)


def test_backwards_times_are_read_forwards():
    capture = timed(np.r_[99:60:-1, 50:-1:-1] / 10)
    assert_array_equal(positions(capture), np.r_[0:51, 61:100])
    assert_array_equal(capture.values[positions(capture)], np.arange(90)[::-1] % 7)


def test_a_clock_that_starts_again_breaks_the_record():
    capture = timed(np.tile(np.arange(500) / 100, 2))
    assert_array_equal(positions(capture), np.r_[0:500, 501:1001])
    assert capture.rate_hz == 100
    assert "steps back" in capture.said


def test_times_whose_prefix_changes_unmarked():
    milliseconds = np.linspace(-5, 5, 1001)
    capture = timed(np.where(abs(milliseconds) < 1, 1000 * milliseconds, milliseconds).round(3))
    assert (capture.span, capture.rate_hz) == (1001, 100)


def test_a_rate_that_changes_is_reported():
    assert "varies" in timed(np.cumsum(np.repeat([1.0, 0.7], 2000))).said


def test_shuffled_times_need_a_rate():
    times = np.random.default_rng(5).permutation(1000) / 10
    with pytest.raises(InputError, match=r"does not advance steadily.*--rate"):
        timed(times)
    assert timed(times, rate_hz=10).span == 1000


@pytest.mark.parametrize("shape", [np.sin, np.tanh, lambda x: np.rint(900 * np.sin(x))])
def test_a_slow_signal_that_starts_like_a_clock_is_a_signal(shape):
    slow = 2 + shape(np.arange(100_000) / 5000)
    capture = read(np.c_[slow, slow + 1])
    assert (capture.channels, capture.rate_hz) == (["ch1", "ch2"], None)
    assert_array_equal(capture.values, slow)
