"""A column's unit: in its name, beside each number, or in a column of its own."""

import numpy as np
import pandas
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fademon_protocol.errors import InputError
from support.columns import POWER, ROWS, N, stamps
from support.recordings import read


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("Level (dB) Ch1", "dB"),
        ("Power [mW] head A", "mW"),
        ("rx_dBm_avg", "dBm"),
        ("dBm_rx", "dBm"),
        ("RxdBmAvg", "dBm"),
        ("Power in uW at the window", "uW"),
        ("Power (dBm) (520 nm)", "dBm"),
        ("U_V_1", "V"),
        ("Rx D Bm", "dBm"),
        ("Power (M W)", "mW"),
        ("Power (mW) at 10 dB", "mW"),
        ("Power at 10 dB", None),
        ("rx_20dB_pad", None),
        ("Channel A mean", None),
        ("MW_rsl", None),
        ("rsl_V_23GHz", None),
        ("mV_per_mW_cal", None),
    ],
)
def test_a_unit_anywhere_in_the_name(table, name, unit):
    capture = table(f"time_ms_since_boot,{name}", 100 * N, POWER)
    assert (capture.unit, capture.rate_hz) == (unit, 10)


AUTORANGED = np.where(POWER < 1, (POWER * 1000).round(1), POWER)
RANGES = np.where(POWER < 1, "µW", "mW")


@pytest.mark.parametrize("gap", [" ", "", ","])
def test_a_meter_that_changes_its_prefix(table, gap):
    cells = [f"{value}{gap}{unit}" for value, unit in zip(AUTORANGED, RANGES, strict=True)]
    capture = table("t (s),P" + ",Unit" * (gap == ","), N, cells)
    assert_allclose(capture.values, POWER * {"mW": 1, "uW": 1000}[capture.unit], rtol=1e-12)


def test_a_frame_with_a_column_of_units():
    capture = read(pandas.DataFrame({"reading": AUTORANGED, "unit": RANGES}))
    assert_allclose(capture.values, POWER * {"mW": 1, "uW": 1000}[capture.unit], rtol=1e-12)


@pytest.mark.parametrize(
    ("header", "word", "unit"),
    [
        ("Reading,Unit,Range Digits,t (s)", "Amp DC", "A"),
        ("Reading,Units,Range,t (s)", "VDC", "V"),
        ("Reading,Unit,Range,t (s)", "A", "A"),
        ("Reading,Function,Range,t (s)", "dBm", "dBm"),
        ("Reading,Head,Range,t (s)", "A", None),
        ("Reading,Polarisation,Range,t (s)", "V", None),
    ],
)
def test_a_unit_in_a_column_of_its_own(table, header, word, unit):
    capture = table(header, POWER, word, 10, N)
    assert (capture.channel, capture.unit, capture.rate_hz) == ("Reading", unit, 1)


def test_a_column_of_units_before_its_readings_or_after_the_times(table):
    assert table("Unit,P", "dBm", POWER).unit == "dBm"
    assert table("t,Range,Unit,P", N, 10, "dBm", POWER).unit == "dBm"
    assert table("P,bias,bias_unit", POWER, 5, "V").unit is None
    assert table("P,Unit,Range", POWER, "", 10).unit is None
    capture = table("t,unit,P,unit", 20 * N, "ms", POWER, "mW")
    assert (capture.unit, capture.rate_hz) == ("mW", 50)


@pytest.mark.parametrize("units", ["s,-", ",-"])
def test_a_dash_for_a_unit_leaves_the_one_in_the_name(table, units):
    capture = table(f"t (s),P (dBm)\n{units}", N, POWER)
    assert (capture.unit, capture.samples) == ("dBm", ROWS)


@pytest.mark.parametrize("remark", ['"4 of 8, then 2 of 5"', '"two\nlines"'])
def test_a_remark_beside_the_first_sample_hides_neither_it_nor_the_header(table, remark):
    remarks = np.where((N == 0) | ("\n" not in remark), remark, "ok")
    capture = table("time,P (dBm),note,by", stamps("%Y-%m-%d %H:%M:%S"), POWER, remarks, "me")
    assert capture.unit == "dBm"
    assert_array_equal(capture.values, POWER)


@pytest.mark.parametrize("gap", [" ", ","])
def test_a_meter_that_changes_its_quantity_is_refused(table, gap):
    cells = [f"{value}{gap}{'dBm' if n == 150 else 'mW'}" for n, value in enumerate(POWER)]
    with pytest.raises(InputError, match=r"unit changes from 'mW' to 'dBm' .* 151"):
        table("", N, cells)
