"""SigMF recordings, built from the specification."""

import hashlib
import json
import tarfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fademon_protocol.errors import InputError
from support.damage import assert_cuts_are_refused, assert_flips_lose_no_samples
from support.recordings import read

LIGHT = np.random.default_rng(23).integers(1, 120, 200)
FLOATS = LIGHT.astype("<f4").tobytes()


def core(entry):
    return {f"core:{key}": value for key, value in entry.items()}


def write(folder, data, captures=({"sample_start": 0},), annotations=(), **facts):
    description = {
        "global": core({"datatype": "rf32_le", "sample_rate": 1000, "version": "1.2.0"} | facts),
        "captures": [core(each) for each in captures],
        "annotations": [core(each) for each in annotations],
    }
    (folder / "a.sigmf-meta").write_text(json.dumps(description))
    (folder / facts.get("dataset", "a.sigmf-data")).write_bytes(data)
    return folder / "a.sigmf-meta"


@pytest.mark.parametrize("half", ["a.sigmf-meta", "a.sigmf-data"])
@pytest.mark.parametrize(
    ("datatype", "dtype"),
    [("rf64_be", ">f8"), ("ri16_le", "<i2"), ("ri32_be", ">i4"), ("ru16_be", ">u2"), ("ru8", "u1")],
)
def test_interleaved_channels_of_each_type(tmp_path, half, datatype, dtype):
    frames = np.c_[LIGHT[::-1], LIGHT, LIGHT + 1].astype(dtype)
    write(tmp_path, frames.tobytes(), datatype=datatype, num_channels=3)
    capture = read(tmp_path / half, channel="ch2")
    assert (len(capture.channels), capture.rate_hz, capture.said) == (3, 1000, "")
    assert_array_equal(capture.values, LIGHT)


def test_headers_and_a_trailer_are_no_samples(tmp_path):
    data = b"HEAD!" + FLOATS[:320] + b"MID" + FLOATS[320:] + b"END..."
    captures = [{"sample_start": 0, "header_bytes": 5}, {"sample_start": 80, "header_bytes": 3}]
    path = write(tmp_path, data, captures, dataset="a.dat", trailing_bytes=6)
    assert_array_equal(read(path).values, LIGHT)


@pytest.mark.parametrize(
    ("key", "first", "second", "lost"),
    [
        ("global_index", 500, 610, 30),
        ("global_index", 500, 580, 0),
        ("datetime", "2025-03-01T00:00:59.950Z", "2025-03-01T00:01:00.060Z", 30),
        ("datetime", "2025-03-01T00:00:59Z", "2025-03-01T00:01:00Z", 0),
    ],
)
def test_samples_lost_between_captures_are_a_gap(tmp_path, key, first, second, lost):
    captures = [{"sample_start": 7000, key: first}, {"sample_start": 7080, key: second}]
    values = read(write(tmp_path, FLOATS, captures, offset=7000)).values
    assert_array_equal(values, np.r_[LIGHT[:80], [np.nan] * lost, LIGHT[80:]])


def test_an_archive_of_both_halves(tmp_path):
    write(tmp_path, FLOATS)
    with tarfile.open(tmp_path / "b.sigmf", "w") as archive:
        for name in ("a.sigmf-data", "a.sigmf-meta"):
            archive.add(tmp_path / name, f"b/{name}")
    assert_array_equal(read(tmp_path / "b.sigmf").values, LIGHT)


@pytest.mark.parametrize(
    ("data", "facts", "message"),
    [
        (FLOATS, {"datatype": "cf32_le"}, "complex: give the intensity"),
        (FLOATS, {"datatype": "ri16"}, "not SigMF's"),
        (FLOATS[:-1], {}, "cut short"),
        (FLOATS[:-4], {"annotations": [{"sample_start": 100, "sample_count": 100}]}, "cut short"),
        (FLOATS[:-4], {"sha512": hashlib.sha512(FLOATS).hexdigest()}, "do not match"),
    ],
    ids=["complex", "no byte order", "partial sample", "annotated", "digest"],
)
def test_what_cannot_be_read_is_refused(tmp_path, data, facts, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, data, **facts))


def test_either_half_alone_names_the_other(tmp_path):
    write(tmp_path, FLOATS).rename(tmp_path / "b.sigmf-meta")
    for given, absent in (("a.sigmf-data", "a.sigmf-meta"), ("b.sigmf-meta", "b.sigmf-data")):
        with pytest.raises(InputError, match=f"put '{absent}' beside it"):
            read(tmp_path / given)


def test_a_damaged_description_is_refused_in_one_line(tmp_path, capfd):
    path = write(tmp_path, FLOATS, sha512=hashlib.sha512(FLOATS).hexdigest())
    assert_cuts_are_refused(path, capfd)
    assert_flips_lose_no_samples(path, capfd, within=35)
