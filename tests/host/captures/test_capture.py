"""What `Capture` promises to those who stream from it, and how the options apply."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fademon.captures import ReadOptions, open_capture, stores
from fademon.captures.survey import survey
from fademon_protocol.errors import InputError
from support.recordings import read


def pieces(capture, *limits):
    return [(position, values.tolist()) for position, values in capture.stretches(*limits)]


def light(values, **options):
    with open_capture(values, ReadOptions(**options)) as capture:
        stored = np.concatenate([piece for _, piece in capture.stretches()])
        return (stored - capture.offset) * capture.gain, capture.intensity_unit


def test_gaps_split_the_stretches():
    values = np.ma.masked_equal([np.nan, 1, 2, np.inf, 3, -99.9, 4, 7, 5], 7)
    with open_capture(values, ReadOptions(missing="-99.9")) as capture:
        assert pieces(capture) == [(1, [1, 2]), (4, [3]), (6, [4]), (8, [5])]
        assert pieces(capture, 2, 7) == [(2, [2]), (4, [3]), (6, [4])]
        assert (survey(capture)["missing_samples"], survey(capture)["gaps"]) == (4, 4)


def test_a_marker_matches_in_single_precision():
    assert np.isnan(read(np.float32([1, -99.9, 2]), missing=-99.9).values[1])


@pytest.mark.parametrize(
    ("stored", "streamed"),
    [("i1", "i2"), ("u1", "i2"), (">i2", "i2"), ("u2", "f8"), (">f4", "f4"), ("i8", "f8")],
)
def test_stretches_are_native_and_contiguous(stored, streamed):
    with open_capture(np.array([[5, 1], [2, 9], [7, 3]], stored)) as capture:
        ((_, values),) = capture.stretches()
    assert (values.dtype, values.flags.c_contiguous) == (np.dtype(streamed), True)


def test_decibels_become_linear_and_minus_infinity_is_darkness():
    watts, unit = light([0, -10, 30, -np.inf], unit="DBM")
    assert_allclose(watts, [1e-3, 1e-4, 1, 0])
    assert unit == "W"
    assert_allclose(light([0, 10], unit="db", dark=-10)[0], [0.9, 9.9])


def test_dark_level_and_polarity():
    assert_array_equal(light([-1, -3, 0], dark=1, invert=True)[0], [2, 4, 1])


def test_a_time_range_counts_gaps_as_time():
    kept = np.r_[0:50, 60:100]
    capture = read(np.c_[7 + kept / 10, kept % 9], start_s=4.5, end_s=7)
    assert_array_equal(capture.values, np.r_[np.arange(45, 50), [np.nan] * 10, 60:70] % 9)
    assert capture.samples == 15


@pytest.mark.parametrize(
    ("wanted", "channel"), [("1", "1"), (1, "a (V)"), ("2", "1"), ("A", "a (V)"), ("4", "b/rx")]
)
def test_a_channel_is_chosen_by_name_before_position(wanted, channel):
    table = np.rec.fromarrays(np.ones((4, 3)), names=["a (V)", "1", "c/rx", "b/rx"])
    assert read(table, channel=wanted).channel == channel


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channel": "0"}, "one of 'a/rx', 'b/rx', or a position from 1 to 2"),
        ({"channel": "rx"}, "could be 'a/rx', 'b/rx'"),
        ({"unit": "dbn"}, "unknown unit"),
        ({"unit": "dBm", "invert": True}, "no polarity"),
        ({"start_s": 1}, "need the sample rate"),
        ({"start_s": 1, "rate_hz": 100}, "within its 0.03 s"),
        ({"start_s": 2, "end_s": 1}, "not after"),
        ({"rate_hz": 0}, "above zero"),
        ({"rate_hz": float("nan")}, "finite"),
    ],
)
def test_a_bad_option_names_its_remedy(options, message):
    with pytest.raises(InputError, match=message):
        read(np.rec.fromarrays(np.ones((2, 3)), names=["a/rx", "b/rx"]), **options)


def test_an_unknown_rate_names_the_option():
    with pytest.raises(InputError, match="--rate"):
        read([1.0, 2.0]).require_rate()


@pytest.mark.parametrize("save", [np.save, np.savez_compressed])
def test_threads_read_different_ranges_at_once(tmp_path, monkeypatch, save):
    monkeypatch.setattr(stores, "SPOOL_MEMORY_BYTES", 1000)
    values = (np.arange(3_000_000) % 30_011).astype(np.int16)
    with (tmp_path / "a").open("wb") as file:
        save(file, values)

    def matches(start):
        found = capture.stretches(start, start + 1_200_000)
        return sum(np.count_nonzero(part == values[at : at + len(part)]) for at, part in found)

    with open_capture(tmp_path / "a") as capture, ThreadPoolExecutor(4) as pool:
        assert list(pool.map(matches, range(0, 1_800_000, 200_000))) == [1_200_000] * 9


def test_a_large_file_streams_in_little_memory(tmp_path):
    np.lib.format.open_memmap(tmp_path / "a.npy", "w+", np.int16, (20_000_000, 2)).flush()
    tracemalloc.start()
    with open_capture(tmp_path / "a.npy") as capture:
        count = sum(len(values) for _, values in capture.stretches())
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 20_000_000
    assert peak_bytes < 12e6
