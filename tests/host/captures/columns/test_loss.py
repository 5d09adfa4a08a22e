"""Whether a column holds light or its loss."""

import pytest
from numpy.testing import assert_allclose

from fademon.captures import open_capture
from support.columns import POWER
from support.recordings import read


@pytest.mark.parametrize(
    "name",
    [
        *("Path loss (dB)", "pathloss_dB", "Attenuation [dB]", "attenuation", "PL (dB)", "att_dB"),
        *("Insertion Loss/dB", "Dämpfung in dB", "rx_loss_dB_ch1", "Power loss (dB)"),
    ],
)
def test_a_plainly_named_loss_is_less_light_the_higher_it_is(tmp_path, name):
    (tmp_path / "a.csv").write_text(f"{name}\n10\n20\n30\n")
    with open_capture(tmp_path / "a.csv") as capture:
        assert_allclose(next(capture.stretches())[1], [0.1, 0.01, 0.001])
        assert "as a loss" in capture.warnings[0] and capture.unit == "dB"
    assert not read(tmp_path / "a.csv", loss=False).is_loss


@pytest.mark.parametrize(
    ("name", "values", "said"),
    [
        ("Path loss (dB)", -30 - POWER, "read as a gain"),
        ("Path loss (dBm)", 30 + POWER, "--loss"),
        ("loss", POWER / 4, "share of the light"),
        ("packet loss", POWER, "--loss"),
        ("trsl", 30 + POWER, "--loss"),
        ("Level after attenuation (dB)", POWER, "--loss"),
        ("Power after attenuation (dBm)", POWER, ""),
        ("lossless (dB)", POWER, ""),
        ("Battery watts", POWER, "light"),
    ],
)
def test_a_doubtful_loss_is_read_as_light(table, name, values, said):
    capture = table(name, values)
    assert not capture.is_loss
    assert said in capture.said and bool(said) == bool(capture.said)
