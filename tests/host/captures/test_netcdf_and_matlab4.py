"""The two formats that SciPy reads."""

import struct

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import netcdf_file, savemat

from fademon.captures.formats import libraries
from fademon_protocol.errors import InputError
from support.damage import assert_cuts_are_refused, assert_flips_lose_no_samples
from support.recordings import read

CODES = np.random.default_rng(22).integers(1, 120, 200)


def write_netcdf(path, values, version=1, records=True, **attributes):
    with netcdf_file(path, "w", version=version) as file:
        file.createDimension("time", None if records else len(values))
        file.createDimension("station", 1)
        file.createDimension("ends", 2)
        file.createVariable("edges", "d", ("time", "ends"))[:] = np.ones((len(values), 2))
        time = file.createVariable("time", "i", ("time",))
        time[:] = np.arange(len(values)) * 8
        time.units, time.scale_factor = "milliseconds since 2025-03-01 00:00:00", 0.5
        time.bounds = "edges"
        signal = file.createVariable("rx", values.dtype, ("time", "station"))
        signal[:] = values[:, None]
        for name, value in attributes.items():
            setattr(signal, name, value)
        file._attributes["mode"] = "tracking"  # SciPy has a field of this name


@pytest.mark.parametrize(("version", "records"), [(1, True), (1, False), (2, True)])
def test_netcdf_is_unpacked_as_its_conventions_say(tmp_path, version, records):
    packing = {"scale_factor": 0.25, "add_offset": -50.0, "units": "dBm"}
    fillers = {"_FillValue": np.int16(-1), "missing_value": np.array([-2, -3], "i2")}
    codes = np.r_[CODES, -1, -2, -3].astype("i2")
    write_netcdf(tmp_path / "a", codes, version, records, **packing, **fillers)
    capture = read(tmp_path / "a")
    assert (capture.channels, capture.rate_hz, capture.unit) == (["rx"], 250, "dBm")
    assert_array_equal(capture.values, np.r_[CODES / 4 - 50, [np.nan] * 3])


@pytest.mark.parametrize(
    ("dtype", "last", "attributes", "expected"),
    [
        ("f4", 9.969209968386869e36, {}, np.nan),
        ("i2", -32767, {}, np.nan),
        ("f4", -5.3, {"missing_value": np.float64(-5.3)}, np.nan),
        ("i1", -56, {"_Unsigned": "true"}, 200),
        ("i1", -1, {"_Unsigned": "true", "_FillValue": np.int8(-1)}, np.nan),
    ],
)
def test_netcdf_fillers_and_unsigned_codes(tmp_path, dtype, last, attributes, expected):
    write_netcdf(tmp_path / "a", np.r_[CODES, last].astype(dtype), **attributes)
    assert_array_equal(read(tmp_path / "a").values, np.r_[CODES, expected])


@pytest.mark.parametrize("padding", [b"", b"\x80\x01"])
def test_netcdf_with_one_record_variable(tmp_path, padding):
    def text(word):
        return struct.pack(">i", len(word)) + word.ljust(4, b"\0")

    header = (
        b"CDF\1" + struct.pack(">3i", 199, 10, 1) + text(b"n") + struct.pack(">5i", 0, 0, 0, 11, 1)
    )
    header += text(b"rx") + struct.pack(">7i", 1, 0, 0, 0, 3, 4, 80)
    (tmp_path / "a").write_bytes(header + CODES[:199].astype(">i2").tobytes() + padding)
    assert_array_equal(read(tmp_path / "a").values, CODES[:199])


def test_a_bare_dimension_of_netcdf4_is_no_channel(tmp_path):
    with h5py.File(tmp_path / "a", "w") as file:
        file["rx"] = CODES
        bare = file.create_dataset("n", (200,), "f4")
        bare.make_scale("This is a netCDF dimension but not a netCDF variable.       200")
    assert read(tmp_path / "a").channels == ["rx"]


@pytest.mark.parametrize(
    ("at", "count", "message"),
    [(4, 199, "more than its header counts"), (24, -(2**31), "dimension is negative")],
)
def test_netcdf_with_a_false_count_is_refused(tmp_path, at, count, message):
    write_netcdf(tmp_path / "a", CODES.astype("f4"))
    data = (tmp_path / "a").read_bytes()
    (tmp_path / "a").write_bytes(data[:at] + struct.pack(">i", count) + data[at + 4 :])
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a")


@pytest.mark.parametrize("dtype", ["f4", "f8", "i2", "u1"])
def test_matlab4_as_picoscope_writes_it(tmp_path, dtype):
    values = CODES.astype(dtype)[:, None]
    variables = {"Tinterval": 0.004, "unit": "mV", "A": values[::-1], "B": values}
    savemat(tmp_path / "a", variables, appendmat=False, format="4")
    capture = read(tmp_path / "a", channel="B")
    assert (capture.channels, capture.rate_hz, capture.unit) == (["A", "B"], 250, "mV")
    assert_array_equal(capture.values, CODES)


def test_big_endian_matlab4_with_a_time_column(tmp_path):
    matrix = np.c_[np.arange(200) / 250, CODES / 7].astype(">f8")
    header = struct.pack(">5i", 1000, 200, 2, 0, 4) + b"run\0"
    (tmp_path / "a").write_bytes(header + matrix.tobytes("F"))
    capture = read(tmp_path / "a")
    assert capture.rate_hz == 250
    assert_allclose(capture.values, CODES / 7)


def write_one_matrix(path, values):
    """A cut between two variables leaves a whole file."""
    savemat(path, {"A": values[:, None]}, appendmat=False, format="4")


@pytest.mark.parametrize("write", [write_netcdf, write_one_matrix])
def test_damage_and_size_are_refused_in_one_line(tmp_path, write, capfd, monkeypatch):
    write(tmp_path / "a", CODES.astype("f4"))
    assert_cuts_are_refused(tmp_path / "a", capfd)
    assert_flips_lose_no_samples(tmp_path / "a", capfd, within=300)
    monkeypatch.setattr(libraries, "MAX_WHOLE_BYTES", 800)
    with pytest.raises(InputError, match="more than the limit"):
        read(tmp_path / "a")
