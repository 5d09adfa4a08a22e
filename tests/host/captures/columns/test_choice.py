"""Which column is taken as the signal."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from support.columns import HEAT, OTHER, POWER, ROWS, N

RANDOM = np.random.default_rng(7)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("RECORD", 500 + N),
        ("pkt", (250 + N) % 256),
        ("Temperature", HEAT),
        ("T (°C)", HEAT),
        ("waterTemp", HEAT),
        ("Batt (V)", HEAT / 2),
        ("tx_dBm", OTHER),
        ("gain", 4),
        ("attenuation_dB", N // 150),
        ("Frequency", 38),
        ("latency_ms", HEAT),
    ],
)
def test_what_is_not_light_is_not_the_default(table, name, values):
    capture = table(f"t (s),{name},A0", N / 10, values, POWER)
    assert_array_equal(capture.values, POWER)
    assert f"the likeliest signal, 'A0'; --channel selects another: {name!r}" in capture.said
    assert table(f"t (s),{name},A0", N / 10, values, POWER, channel=1).channel == name


def test_a_name_or_a_unit_of_light_wins_over_an_unknown_name_but_not_over_a_channel(table):
    assert table("x1,PowerRx", OTHER, POWER).channel == "PowerRx"
    assert table("CH1,monitor (mW)", OTHER, POWER).channel == "CH1"


@pytest.mark.parametrize("header", ["U1 (V),U2 (V)", "light,monitor", ""])
@pytest.mark.parametrize("dark", [0, RANDOM.integers(0, 5, ROWS)], ids=["flat", "noisy"])
def test_a_first_channel_that_starts_in_the_dark_stays_the_default(table, header, dark):
    capture = table(header, dark, POWER)
    assert capture.channel == capture.channels[0]
