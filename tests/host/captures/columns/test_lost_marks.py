"""Which values stand for no reading."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from support.columns import LOST, POWER, N, gapped
from support.recordings import read

RANDOM = np.random.default_rng(7)


@pytest.mark.parametrize("mark", [-9999, -999, -999.9, -99999.0, -7999, 9999, 1e30, -32768, -99.9])
def test_a_code_far_from_the_readings_is_lost(table, mark):
    capture = table("t (s),P (mW)", N, np.where(LOST, mark, POWER))
    assert_array_equal(capture.values, gapped(POWER))
    assert f"took {mark:.10g}, " in capture.said and "4 rows" in capture.said
    kept = table("t (s),P (mW)", N, np.where(LOST, mark, POWER), missing="none")
    assert_array_equal(kept.values, np.where(LOST, mark, POWER))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("mark", [9.9e37, -9.9e37, 9.91e37, -999.9])
def test_marks_in_an_array(mark, dtype):
    capture = read(np.where(LOST, mark, POWER).astype(dtype))
    assert_array_equal(capture.values, gapped(POWER).astype(dtype))


def test_two_marks_in_whole_numbers_with_one_far_into_the_record():
    counts = np.tile(np.int16([200, 600, 1000, 30]), 600_000)
    counts[5], counts[-3] = -999, -9999
    assert_array_equal(np.flatnonzero(np.isnan(read(counts).values)), [5, len(counts) - 3])


@pytest.mark.parametrize(
    "values",
    [
        np.r_[-9999, RANDOM.integers(-9000, 9000, 300)],  # a converter's codes
        np.r_[999, RANDOM.integers(60, 450, 300)],  # a spike
        np.r_[-32768, 32767, RANDOM.integers(-9000, 9000, 300)],  # clipping
        np.r_[-1, RANDOM.integers(0, 900, 300)],  # noise in the dark
        np.tile([0, 9999], 50),
    ],
)
def test_a_code_among_the_readings_is_a_reading(values):
    assert_array_equal(read(values).values, values)


@pytest.mark.parametrize(("mark", "name", "values"), [(-99.9, "dBm", -POWER), (-1, "mW", POWER)])
def test_a_code_that_could_be_a_deep_fade_is_kept_with_a_warning(table, mark, name, values):
    capture = table(name, np.where(LOST, mark, values))
    assert capture.values[0] == mark and f"--missing {mark}" in capture.said


@pytest.mark.parametrize(
    ("line", "mark"),
    [
        ("# missing_value: -2", -2),
        ("NODATA_value -50", -50),
        ("# Missing data are coded as -80", -80),
        ("# -60 indicates no data", -60),
        ("# Fill value (dBm): -80", -80),
        ("_FillValue = 0", 0),
        ("Missing value code,2.5", 2.5),
        ("% -99.9 marks a lost sample", -99.9),
        ("# Missing data are written as -99.", -99),
        ('# {"site": "roof", "no_data": -3}', -3),
    ],
)
def test_a_declared_mark_is_lost(table, line, mark):
    capture = table("t (s),P (dBm)", N, np.where(LOST, mark, -POWER - 4), above=line + "\n")
    assert_array_equal(capture.values, gapped(-POWER - 4))


@pytest.mark.parametrize("line", ["Missing samples: 0", "# bad values: 0", "# lost: 0, offset: -1"])
def test_a_count_of_lost_samples_declares_no_mark(table, line):
    values = np.where(LOST, 0, POWER)
    assert_array_equal(table("t (s),P", N, values, above=line + "\n").values, values)
