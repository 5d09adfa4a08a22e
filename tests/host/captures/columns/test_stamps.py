"""Time stamps made of digits, or spread over several columns."""

import datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from support.columns import HEAT, MOMENTS, OTHER, POWER, ROWS, N, stamps
from support.recordings import read


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("timestamp", "%Y%m%d%H%M%S"),
        ("logged", "%y%m%d%H%M%S"),
        ("time", "%H%M%S"),
        ("time", "%H%M%S.00"),
        ("time", "%H%M%S000"),
        ("date,time", "%Y%m%d,%H%M%S"),
        ("year,month,day,hour,minute,second", "%Y,%m,%d,%H,%M,%S"),
        ("DD,MM,YYYY,hh,mm,ss", "%d,%m,%Y,%H,%M,%S"),
        ("Year,DOY,Hour,Min,Sec", "%Y,%j,%H,%M,%S"),
        ("date,hour,minute,second", "%Y-%m-%d,%H,%M,%S"),
        ("h,m,s", "%H,%M,%S"),
        ("", "%Y,%m,%d,%H,%M,%S.0"),
        ("", "%H,%M,%S.0"),
        ("", "%H%M%S.0"),
    ],
)
def test_digits_and_parts_of_a_stamp_invent_no_gap_and_hide_none(table, header, spelling):
    kept = (N < 120) | (N >= 135)
    capture = table(header and f"{header},P", np.array(stamps(spelling))[kept], POWER[kept])
    assert capture.rate_hz == 1
    assert_array_equal(capture.values, np.where(kept, POWER, np.nan))


def test_parts_of_a_stamp_below_a_title_or_beside_whole_numbers(table):
    parts, counts = stamps("%Y,%m,%d,%H,%M,%S"), (POWER * 100).astype(int)
    for header in ("Pier,,,,,,\nyear,month,day,hour,minute,second,P", ""):
        capture = table(header, parts, counts)
        assert capture.rate_hz == 1
        assert_array_equal(capture.values, counts)


def test_hours_as_digits_and_a_unix_time_of_as_many(table):
    hours = [f"{MOMENTS[0] + datetime.timedelta(hours=int(n)):%Y%m%d%H}" for n in N]
    assert table("date,P", hours, POWER).rate_hz == pytest.approx(1 / 3600)
    assert table("date,P", 2024030900 + N, POWER).rate_hz == 1


def test_minutes_and_seconds_that_may_be_hours_and_minutes_are_warned_of(table):
    times = [f"{8 + n // 60}:{n % 60:02d}" for n in N]
    assert "took 8:00 as minutes and seconds" in table("time,P", times, POWER).said


def test_a_header_whose_first_name_is_a_number_sign(table):
    capture = table('"#","Temp, °F (S/N: 7)","Intensity (S/N: 7)"', N + 1, HEAT, POWER)
    assert capture.channel == "Intensity (S/N: 7)"


def test_digits_in_an_array():
    columns = [POWER, np.array(stamps("%Y%m%d%H%M%S")).astype(np.int64)]
    capture = read(np.rec.fromarrays(columns, names=["p", "logged"]))
    assert (capture.rate_hz, capture.span, capture.channels) == (1, ROWS, ["p"])


def test_hours_and_minutes_as_digits_need_their_name(table):
    digits = [f"{8 + n // 60}{n % 60:02d}" for n in N]
    assert table("hhmm,P", digits, POWER).rate_hz == pytest.approx(1 / 60)
    unnamed = table("time,P", digits, POWER)
    assert (unnamed.rate_hz, unnamed.span) == (None, ROWS)


@pytest.mark.parametrize(
    ("header", "whole", "per_second"),
    [
        ("time,ms,P", [f"12:00:{n // 20:02d}" for n in N], 1000),
        ("tv_sec,tv_usec,P", 1_700_000_000 + N // 20, 10**6),
        ("secs,nsecs,P", 77 + N // 20, 10**9),
        ("", 1_700_000_000 + N // 20, 10**6),
    ],
)
def test_seconds_beside_their_fraction(table, header, whole, per_second):
    capture = table(header, whole, N % 20 * per_second // 20, POWER)
    assert (capture.rate_hz, len(capture.channels)) == (20, 1)
    assert_array_equal(capture.values, POWER)


def test_one_time_in_two_units_and_a_minimum_are_no_parts(table):
    assert table("min,sec,P", N / 120, N / 2, POWER).rate_hz == pytest.approx(2)
    assert table("s,min,max", N, POWER, OTHER, channel="min").rate_hz == 1


def test_a_counter_that_turns_over_invents_no_gap(table):
    kept = N != 77
    capture = table("seq,P", ((240 + N) % 256)[kept], POWER[kept])
    assert_array_equal(capture.values, np.where(kept, POWER, np.nan))
