"""Codes become readings by the scale and the offset that a file states, once."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from fademon_protocol.errors import InputError
from support.recordings import read, write_tdms

CODES = np.random.default_rng(20).integers(-9000, 9000, 300).astype("i2")


def on_dataset(path, samples, settings):
    with h5py.File(path, "w") as file:
        file.create_dataset("Waveforms/Channel 1/Data", data=samples).attrs.update(settings)


def on_group(path, samples, settings):
    with h5py.File(path, "w") as file:
        file.create_dataset("Waveforms/Channel 1/Data", data=samples).parent.attrs.update(settings)


def in_structure(path, samples, settings):
    savemat(path, {"Channel_1": {**settings, "Data": samples}}, appendmat=False)


def around_structure(path, samples, settings):
    savemat(path, {"Channel_1": {**settings, "Segments": {"Data": samples}}}, appendmat=False)


def in_preamble(path, samples, settings):
    savemat(path, {"Data": samples, "preamble": settings}, appendmat=False)


def in_version_4(path, samples, settings):
    savemat(path, {**settings, "Data": samples}, appendmat=False, format="4")


PLACES = [on_dataset, on_group, in_structure, around_structure, in_preamble, in_version_4]
X = CODES.astype(float)
CONVENTIONS = {  # the settings, the readings, and whether the formula is a guess
    "Keysight": ({"YInc": 1e-4, "YOrg": 0.6}, X * 1e-4 + 0.6, False),
    "preamble": (
        {"y_increment": 0.02, "y_origin": 0.5, "y_reference": 128},
        (X - 128) * 0.02 + 0.5,
        False,
    ),
    "Rigol": ({"yincrement": 0.04, "yorigin": -50, "yreference": 127}, (X - 77) * 0.04, True),
    "Tektronix": ({"YMULT": -2e-3, "YOFF": 25, "YZERO": 0.1}, (X - 25) * -2e-3 + 0.1, False),
    "LeCroy": ({"VERTICAL_GAIN": 1e-4, "VERTICAL_OFFSET": -0.3}, X * 1e-4 + 0.3, False),
    "netCDF": ({"scale_factor": 0.01, "add_offset": -30}, X * 0.01 - 30, False),
    "plain words": ({"gain": 1e-3, "offset": 2}, X * 1e-3 + 2, True),
}


@pytest.mark.parametrize("convention", CONVENTIONS)
@pytest.mark.parametrize("write", PLACES)
def test_codes_follow_each_makers_formula(tmp_path, write, convention):
    settings, readings, is_guess = CONVENTIONS[convention]
    write(tmp_path / "a", CODES, settings | {"XInc": 1e-4, "XUnits": "Second", "YUnits": "Volt"})
    capture = read(tmp_path / "a")
    assert (capture.rate_hz, capture.unit) == (10_000, "V")
    assert ("took a reading for code" in capture.said) == is_guess
    assert_allclose(capture.values, readings, atol=1e-12)


@pytest.mark.parametrize("write", PLACES)
def test_volts_are_not_scaled_again_but_whole_doubles_are_codes(tmp_path, write):
    volts, settings = (X * 1e-4 + 0.6).astype("f4"), {"YInc": 1e-4, "YOrg": 0.6}
    write(tmp_path / "a", volts, settings)
    assert_array_equal(read(tmp_path / "a").values, volts)
    write(tmp_path / "a", X, settings)
    assert_allclose(read(tmp_path / "a").values, X * 1e-4 + 0.6)


def test_each_channel_has_its_own_scale_and_times_have_none(tmp_path):
    channels = {
        f"Channel_{n}": {"time_ms": np.arange(300) * 4, "Data": CODES, "YInc": n / 8}
        for n in (1, 2)
    }
    savemat(tmp_path / "a.mat", channels)
    capture = read(tmp_path / "a.mat", channel=2)
    assert capture.rate_hz == 250
    assert_array_equal(capture.values, X / 4)
    on_dataset(tmp_path / "a.h5", np.c_[CODES, CODES], {"scale_factor": [0.5, 0.25]})
    assert_array_equal(read(tmp_path / "a.h5", channel=2).values, X / 4)


def test_what_may_be_no_scale_is_left_with_a_warning(tmp_path):
    on_group(tmp_path / "a", CODES, {"gain": 40})
    capture = read(tmp_path / "a")
    assert "left 'gain' unapplied" in capture.said
    assert_array_equal(capture.values, CODES)


@pytest.mark.parametrize("scale", [0.0, np.nan, "auto"])
def test_a_scale_that_is_no_number_is_refused(tmp_path, scale):
    on_group(tmp_path / "a", CODES, {"YInc": scale})
    with pytest.raises(InputError, match="'YInc' cannot scale"):
        read(tmp_path / "a")


def test_a_step_in_hertz_is_no_rate(tmp_path):
    on_group(tmp_path / "a", CODES, {"XInc": 50.0, "XUnits": "Hertz"})
    assert read(tmp_path / "a").rate_hz is None


def test_tdms_is_scaled_by_its_library_alone(tmp_path):
    write_tdms(tmp_path / "a.tdms", [{"x": CODES}], properties={"scale_factor": 0.5})
    assert_array_equal(read(tmp_path / "a.tdms").values, CODES)
