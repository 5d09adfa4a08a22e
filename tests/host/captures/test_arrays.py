"""Binary formats, written by the libraries that own them wherever there is one."""

import io
import zipfile

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat, wavfile

from fademon_protocol.errors import InputError
from support.recordings import read, wav_bytes, write_mat73, write_tdms

LIGHT = np.random.default_rng(7).integers(1, 120, 500).astype(float)
TIMES = np.arange(500) / 250


def write_hdf5(path, variables, **options):
    with h5py.File(path, "w") as file:
        for name, value in variables.items():
            file.create_dataset(name, data=value, **(options if np.ndim(value) else {}))


CONTAINERS = {
    "npz": lambda path, variables: np.savez(path, **variables),
    "compressed npz": lambda path, variables: np.savez_compressed(path, **variables),
    "mat v5": lambda path, variables: savemat(path, variables, appendmat=False),
    "mat v7": lambda path, variables: savemat(path, variables, False, do_compression=True),
    "mat v7.3": write_mat73,
    "compressed mat v7.3": lambda path, variables: write_mat73(path, variables, compression=4),
    "hdf5": write_hdf5,
    "compressed hdf5": lambda path, variables: write_hdf5(path, variables, compression=4),
}
WORKSPACES = {
    "row and rate": ({"P": LIGHT[None, :], "Fs": 250.0, "unit": "mW"}, "P", "mW"),
    "column and interval": ({"A": LIGHT[:, None], "Tinterval": 0.004}, "A", None),
    "time vector": ({"t": TIMES, "v": LIGHT, "a_few": np.array([3.0, 1, 2])}, "v", None),
    "time column": ({"power_dBm": np.c_[TIMES, LIGHT]}, "power_dBm", "dBm"),
    "time row": ({"data": np.array([TIMES, LIGHT, -LIGHT])}, "data[1]", None),
    "shared unit": ({"time": TIMES, "y": LIGHT, "units": "V"}, "y", "V"),
}


@pytest.mark.parametrize("workspace", WORKSPACES)
@pytest.mark.parametrize("container", CONTAINERS)
def test_containers_give_the_signal_and_its_rate(tmp_path, container, workspace):
    variables, channel, unit = WORKSPACES[workspace]
    CONTAINERS[container](tmp_path / "a.npz", variables)  # the contents decide, not the name
    capture = read(tmp_path / "a.npz")
    assert (capture.channel, capture.rate_hz, capture.unit) == (channel, 250, unit)
    assert_array_equal(capture.values, LIGHT)


def test_matlab_structure(tmp_path):
    savemat(tmp_path / "a.mat", {"run": {"note": "x", "fs": 250, "data": LIGHT}})
    capture = read(tmp_path / "a.mat", channel="data")
    assert (capture.channel, capture.rate_hz) == ("run/data", 250)


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_cells_complex_values_and_a_cut(tmp_path, compressed):
    path, cells = tmp_path / "a.mat", np.empty(2, object)
    cells[:] = [LIGHT[::-1], LIGHT]
    savemat(path, {"mask": LIGHT > 50, "iq": LIGHT * 1j, "runs": cells}, do_compression=compressed)
    capture = read(path, channel=2)
    assert capture.channels == ["runs/1", "runs/2"]
    assert_array_equal(capture.values, LIGHT)
    path.write_bytes(path.read_bytes()[:-100])
    capture = read(path, channel=2)
    assert 0 < capture.samples < 500 and "cut short" in capture.said
    assert_array_equal(capture.values, LIGHT[: capture.samples])


def test_hdf5_attributes_give_rate_unit_scale_and_filler(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs["sample_rate"] = 250
        dataset = file.create_dataset("link/rx", data=np.r_[LIGHT, -1].astype("i2"))
        dataset.attrs.update(units="dBm", scale_factor=0.5, add_offset=-70, _FillValue=-1)
    capture = read(tmp_path / "a.h5")
    assert (capture.rate_hz, capture.unit) == (250, "dBm")
    assert_array_equal(capture.values, np.r_[LIGHT / 2 - 70, np.nan])


@pytest.mark.parametrize("chunks", [None, (1000,)])
def test_hdf5_that_was_never_written_is_refused(tmp_path, chunks):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("x", (10**12,), "f8", chunks=chunks)
    with pytest.raises(InputError, match="claims more samples"):
        read(tmp_path / "a.h5")


def test_tdms_waveform_whole_and_cut_short(tmp_path):
    path, properties = tmp_path / "a.tdms", {"wf_increment": 0.004, "unit_string": "Volts"}
    write_tdms(path, [{"PD": LIGHT[:300]}, {"PD": LIGHT[300:]}], "Run", properties)
    capture = read(path, channel="Run/PD")
    assert (capture.rate_hz, capture.unit, capture.said) == (250, "V", "")
    assert_array_equal(capture.values, LIGHT)
    path.write_bytes(path.read_bytes()[:-83])
    assert_array_equal(read(path).values, LIGHT[:-11])
    assert "cut short" in read(path).said


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("dtype", ["u1", ">i2", "<u2", "<i8", "<f2", ">f4", "<f8"])
def test_npy_matrix_has_time_along_its_longer_axis(tmp_path, dtype, transposed, order):
    matrix = np.c_[LIGHT[::-1], LIGHT].astype(dtype)
    np.save(tmp_path / "a.npy", np.array(matrix.T if transposed else matrix, order=order))
    assert_array_equal(read(tmp_path / "a.npy", channel=2).values, LIGHT)


@pytest.mark.parametrize("container", ["npy", "hdf5"])
def test_records_with_named_fields(tmp_path, container):
    stamps = np.datetime64("2025-01-01", "ns") + np.arange(500) * np.timedelta64(4, "ms")
    times = stamps if container == "npy" else stamps.astype(np.int64)
    records = np.rec.fromarrays([times, LIGHT], names=["timestamp", "P"])
    path = tmp_path / "a.npy"
    np.save(path, records) if container == "npy" else write_hdf5(path, {"log": records})
    assert read(path).rate_hz == 250
    assert_array_equal(read(path).values, LIGHT)


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "f4", "f8"])
def test_wav_written_by_scipy(tmp_path, dtype):
    wavfile.write(tmp_path / "a.wav", 250, np.c_[LIGHT[::-1], LIGHT].astype(dtype))
    capture = read(tmp_path / "a.wav", channel="ch2")
    assert (capture.rate_hz, capture.offset) == (250, 128 if dtype == "u1" else 0)
    assert_array_equal(capture.values, LIGHT)


@pytest.mark.parametrize("form", [{"rf64": True}, {"extensible": True}, {"width": 3}])
def test_other_forms_of_wav(tmp_path, form):
    samples = ((LIGHT - 60) * 70_000).astype("<i4")
    (tmp_path / "a.wav").write_bytes(wav_bytes(samples, 250, **form) + b"LIST\x04\0\0\0junk")
    assert_array_equal(read(tmp_path / "a.wav").values, samples)


def test_wav_whose_header_was_never_finished(tmp_path):
    data = wav_bytes(LIGHT.astype("<i2"), 250)
    (tmp_path / "a.wav").write_bytes(data[:40] + bytes(4) + data[44:])
    assert_array_equal(read(tmp_path / "a.wav").values, LIGHT)


@pytest.mark.parametrize(("raw_type", "dtype"), [("int16", "<i2"), ("Float32be", ">f4")])
def test_raw_samples_need_their_type(tmp_path, raw_type, dtype):
    LIGHT.astype(dtype).tofile(tmp_path / "a.dat")
    with pytest.raises(InputError, match="--raw-type"):
        read(tmp_path / "a.dat")
    assert_array_equal(read(tmp_path / "a.dat", raw_type=raw_type).values, LIGHT)


def npy_bytes(values):
    np.save(buffer := io.BytesIO(), values)
    return buffer.getvalue()


@pytest.mark.parametrize("encode", [npy_bytes, lambda values: wav_bytes(values, 250)])
def test_a_file_cut_short_gives_whole_rows_but_a_false_header_is_refused(tmp_path, encode):
    data = encode(np.c_[LIGHT, LIGHT])
    (tmp_path / "a").write_bytes(data[:-20])
    assert_array_equal(read(tmp_path / "a").values, LIGHT[:-2])
    assert "read 498 of the 500" in read(tmp_path / "a").said
    (tmp_path / "a").write_bytes(data[: -16 * 497])
    with pytest.raises(InputError, match="claims 500 samples"):
        read(tmp_path / "a")


def test_npz_with_a_false_shape_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x.npy", npy_bytes(LIGHT).replace(b"(500,), }      ", b"(500000000,), }"))
    with pytest.raises(InputError, match="claims more"):
        read(tmp_path / "a.npz")


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


@pytest.mark.parametrize("save", [np.save, np.savez])
def test_nothing_is_unpickled(tmp_path, save):
    with (tmp_path / "a").open("wb") as file:
        save(file, np.array([Trap(), Trap()]))
    with pytest.raises(InputError, match="never unpickled"):
        read(tmp_path / "a")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.ones((9, 9, 9)), "3 dimensions"),
        (LIGHT * 1j, "complex"),
        (["a", "b"], "plain numbers"),
        ([], "no series"),
        (3.0, "no series"),
        ([[1, 2], [3]], "differ in length"),
    ],
)
def test_what_is_no_series_of_numbers_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        read(values)


@pytest.mark.parametrize("attributes", [{"fs": "2.5 kHz"}, {"rate": 2.5, "rate_unit": "kHz"}])
def test_a_rate_attribute_keeps_its_unit(tmp_path, attributes):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("light", data=LIGHT).attrs.update(attributes)
    assert read(tmp_path / "a.h5").rate_hz == 2500


def test_signals_take_the_times_of_the_structure_around_them(tmp_path):
    savemat(tmp_path / "a.mat", {"out": {"time": TIMES, "signals": {"values": LIGHT}}})
    capture = read(tmp_path / "a.mat")
    assert capture.rate_hz == 250
    assert_array_equal(capture.values, LIGHT)
