"""Tables in Parquet, in pandas' HDF5 and in MATLAB files, each from the format's own writer."""

import pickle
import subprocess
import sys
from decimal import Decimal

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import tomllib
from numpy.testing import assert_array_equal

from fademon.captures.formats import libraries
from fademon_edge.operating_system import split_command
from fademon_protocol.errors import InputError
from support.damage import assert_cuts_are_refused, assert_flips_lose_no_samples
from support.recordings import read
from support.tools import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::pandas.errors.PerformanceWarning")

LIGHT = np.random.default_rng(25).integers(1, 999, 200) / 8
HOLED = np.where(np.arange(200) == 70, np.nan, LIGHT)
ELAPSED = pd.to_timedelta(np.arange(200) * 4, unit="ms")
STAMPS = pd.Timestamp("2025-03-01") + ELAPSED
SECONDS = np.arange(200) / 250
PLAIN = pd.DataFrame({"time_s": SECONDS, "power_mW": HOLED})

FRAMES = {
    "time column": PLAIN,
    "time index": PLAIN.set_index("time_s"),
    "index in ms": pd.DataFrame({"power_mW": HOLED}, pd.RangeIndex(0, 800, 4, name="time_ms")),
    "dates": pd.DataFrame({"power_mW": HOLED}, STAMPS.as_unit("ms")),
    "zoned dates": pd.DataFrame({"when": STAMPS.tz_localize("Europe/Oslo"), "power_mW": HOLED}),
    "elapsed": pd.DataFrame({"power_mW": HOLED}, ELAPSED),
    "dates as text": pd.DataFrame({"when": STAMPS.strftime("%F %T.%f"), "power_mW": HOLED}),
    "series": pd.Series(HOLED, STAMPS, name="power_mW"),
    "two levels": PLAIN.assign(run=1).set_index(["run", "time_s"]),
    "mixed types": PLAIN.assign(locked=LIGHT > 9, state="ok", aux=LIGHT.astype("i2"))[
        ["locked", "state", "time_s", "power_mW", "aux"]
    ],
}
WRITERS = {
    "Parquet": lambda frame, path: pd.DataFrame(frame).to_parquet(path),
    "fixed": lambda frame, path: frame.to_hdf(path, key="log"),
    "table": lambda frame, path: frame.to_hdf(path, key="log", format="table"),
}


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("writer", WRITERS)
def test_a_stored_frame_keeps_its_names_and_times(tmp_path, writer, frame):
    WRITERS[writer](FRAMES[frame], tmp_path / "a")
    capture = read(tmp_path / "a")
    assert (capture.channel, capture.rate_hz, capture.unit) == ("power_mW", 250, "mW")
    assert "locked" not in capture.channels
    assert_array_equal(capture.values, HOLED)


@pytest.mark.parametrize(
    ("writer", "words"), [*((writer, object) for writer in WRITERS), ("table", "category")]
)
def test_links_that_share_a_column_are_channels(tmp_path, writer, words):
    links = pd.Series(["north", "south"] * 200, dtype=words)
    values = np.c_[LIGHT[::-1], LIGHT].ravel()
    frame = pd.DataFrame({"time": STAMPS.repeat(2), "link": links, "rx_mW": values})
    WRITERS[writer](frame, tmp_path / "a")
    assert_array_equal(read(tmp_path / "a", channel="south").values, LIGHT)


@pytest.mark.parametrize("library", ["zlib", "blosc"])
def test_a_store_that_a_logger_appended_to(tmp_path, library):
    with pd.HDFStore(tmp_path / "a", complevel=5, complib=library) as store:
        for start in range(0, 200, 50):
            batch = pd.DataFrame({"rx": LIGHT[start : start + 50]})  # each is numbered from 0
            store.append("roof/day", batch, data_columns=True)
        store.append("roof/night", PLAIN)
        store["roof/empty"] = PLAIN[:0]
        store.get_storer("roof/day").attrs.sample_rate = 40.0
    capture = read(tmp_path / "a")
    assert (capture.channels, capture.rate_hz) == (["roof/day/rx", "roof/night/power_mW"], 40)
    assert_array_equal(capture.values, LIGHT)
    assert_array_equal(read(tmp_path / "a", channel="power").values, HOLED)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


@pytest.mark.parametrize("layout", ["fixed", "table"])
def test_nothing_in_a_store_is_unpickled(tmp_path, layout):
    frame = PLAIN.assign(extra=Trap()) if layout == "fixed" else PLAIN
    frame.to_hdf(tmp_path / "a", key="log", format=layout)
    with h5py.File(tmp_path / "a", "r+") as file:
        for item in (file, file["log"], *file["log"].values()):
            item.attrs["info"] = item.attrs["freq"] = np.bytes_(pickle.dumps(Trap(), 0))
    capture = read(tmp_path / "a")
    assert ("never unpickled" in capture.said) == (layout == "fixed")
    assert_array_equal(capture.values, HOLED)


def test_parquet_from_other_programs(tmp_path):
    schema = pa.schema(
        [
            ("time", pa.time32("ms")),
            pa.field("rx", pa.decimal128(9, 3), metadata={"unit": "dBm"}),
            ("aux", pa.int32()),
        ]
    )
    decimals = [None if np.isnan(each) else Decimal(each) for each in HOLED]
    counts = [None if np.isnan(each) else int(each * 8) for each in HOLED]
    table = pa.table([list(range(0, 800, 4)), decimals, counts], schema=schema)
    pq.write_table(table, tmp_path / "a", row_group_size=64, compression="zstd")
    capture = read(tmp_path / "a", channel="rx")
    assert (capture.rate_hz, capture.unit) == (250, "dBm")
    assert_array_equal(capture.values, HOLED)
    assert_array_equal(read(tmp_path / "a", channel="aux").values, HOLED * 8)
    pq.write_table(pa.table({"rx": LIGHT}, metadata={"sample_rate": "2 kHz"}), tmp_path / "a")
    assert read(tmp_path / "a").rate_hz == 2000


@pytest.mark.parametrize(("extra", "module"), [("parquet", "pyarrow"), ("blosc", "hdf5plugin")])
def test_a_missing_extra_gives_the_line_that_installs_it(tmp_path, monkeypatch, extra, module):
    if extra == "parquet":
        PLAIN.to_parquet(tmp_path / "a")
    else:
        PLAIN.to_hdf(tmp_path / "a", key="log", complevel=5, complib="blosc")
        monkeypatch.setattr(h5py.h5z, "filter_avail", lambda code: False)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError) as refusal:
        read(tmp_path / "a")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    line = split_command(str(refusal.value).partition(": run ")[2])
    assert line == [
        sys.executable,
        "-m",
        "pip",
        "install",
        *project["optional-dependencies"][extra],
    ]


def test_without_h5py_or_pip_the_line_is_one_for_uv(tmp_path, monkeypatch):
    PLAIN.to_hdf(tmp_path / "a", key="log")
    for module in ("h5py", "pip"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r'HDF5 needs .* run uv pip install --python .* "h5py'):
        read(tmp_path / "a")


@pytest.mark.parametrize("writer", WRITERS)
def test_damage_and_size_are_refused_in_one_line(tmp_path, writer, capfd, monkeypatch):
    WRITERS[writer](PLAIN, tmp_path / "a")
    assert_cuts_are_refused(tmp_path / "a", capfd, rounds=20)
    assert_flips_lose_no_samples(
        tmp_path / "a", capfd, rounds=30, within=None if writer == "Parquet" else 900
    )
    monkeypatch.setattr(libraries, "MAX_WHOLE_BYTES", 3000)
    with pytest.raises(InputError, match="more than the limit"):
        read(tmp_path / "a")


# Apart, since mat-io changes pandas' options for whoever imports it.
WRITE_MATLAB = """
import sys, numpy as np, pandas as pd, matio
from matio.utils.converters import mattables
light = np.load(sys.argv[1] + "/light.npy")
elapsed = np.arange(200) * np.timedelta64(4, "ms")
stamps = np.datetime64("2025-03-01", "ns") + elapsed
table = pd.DataFrame({"when": stamps, "state": "ok", "rx": light})
properties = mattables.make_table_props()  # its writer has no other way to give units
properties["VariableUnits"][0, 0] = np.array([["", "", "dBm"]], object)
mattables.make_table_props = lambda: properties
timetable = pd.DataFrame({"aux_V": light[::-1]}, pd.Index(2 * elapsed, name="Time"))
unit = np.array([["mW"]], np.dtypes.StringDType())
vectors = {"t": stamps[:, None], "p": light[:, None], "unit": unit}
for name, version, variables in [
    ("tables", "v7", {"log": table, "run": {"slow": timetable}}),
    ("vectors", "v7.3", vectors),
]:
    matio.save_to_mat(f"{sys.argv[1]}/{name}.mat", variables, version)
"""


@pytest.fixture(scope="module")
def matlab_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("matlab")
    np.save(folder / "light.npy", HOLED)
    subprocess.run([sys.executable, "-c", WRITE_MATLAB, folder], check=True)
    return folder


def test_matlab_table_and_timetable(matlab_files):
    capture = read(matlab_files / "tables.mat")
    assert capture.channels == ["log/rx (dBm)", "run/slow/aux_V"]
    assert (capture.rate_hz, capture.unit) == (250, "dBm")
    assert_array_equal(capture.values, HOLED)
    assert read(matlab_files / "tables.mat", channel="aux").rate_hz == 125


def test_matlab_datetime_and_string_beside_a_vector(matlab_files):
    capture = read(matlab_files / "vectors.mat")
    assert (capture.channels, capture.rate_hz, capture.unit) == (["p"], 250, "mW")
    assert_array_equal(capture.values, HOLED)


def test_a_cut_matlab_table_is_refused_in_one_line(matlab_files, tmp_path, capfd):
    (tmp_path / "a").write_bytes((matlab_files / "tables.mat").read_bytes()[:-200])
    with pytest.raises(InputError, match="damaged or unsupported MATLAB file"):
        read(tmp_path / "a")
    assert capfd.readouterr() == ("", "")


def test_a_reader_that_hangs_is_stopped(matlab_files, monkeypatch):
    monkeypatch.setattr(libraries, "_LEAST_PATIENCE_S", 0)
    with pytest.raises(InputError, match="still unread"):
        read(matlab_files / "tables.mat")
