"""The streaming app's files, built from the vendor's source. None here came from a board."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fademon_protocol.errors import InputError
from support.recordings import bin_segment, board_log, board_wav_bytes, read, wav_bytes, write_tdms

ONE = np.random.default_rng(6).integers(1, 100, 300)
TWO = -ONE
HOLED = np.r_[ONE[:100], [np.nan] * 40, ONE[100:]]


def bin_bytes(layout, dtype="<i2"):
    parts = [(slice(0, 100), 40), (slice(100, 250), 0), (slice(250, 300), 0)]
    return b"".join(
        bin_segment(layout, {1: ONE[part].astype(dtype), 2: TWO[part].astype(dtype)}, lost, 125_000)
        for part, lost in parts
    )


@pytest.mark.parametrize(("dtype", "unit"), [("i1", "counts"), ("<i2", "counts"), ("<f4", "V")])
@pytest.mark.parametrize("layout", "ABCD")
def test_bin_gives_each_channel_with_losses_as_gaps(tmp_path, layout, dtype, unit):
    path = tmp_path / "a.bin"
    path.write_bytes(bin_bytes(layout, dtype))
    capture = read(path)
    assert_array_equal(capture.values, HOLED)
    assert_array_equal(read(path, channel="CH2").values, -HOLED)
    assert (capture.samples, capture.unit) == (300, unit)
    assert capture.rate_hz == (125_000 if layout in "CD" else None)


@pytest.mark.parametrize("suffix", [".log.txt", ".log"])
def test_the_rate_comes_from_the_last_report_in_the_log(tmp_path, suffix):
    (tmp_path / "a.bin").write_bytes(bin_bytes("B"))
    (tmp_path / f"a.bin{suffix}").write_text(board_log(5) + board_log(976_562))
    capture = read(tmp_path / "a.bin", start_s=50 / 976_562)
    assert (capture.rate_hz, capture.origins["rate"]) == (976_562, f"the log a.bin{suffix}")
    assert_array_equal(capture.values, HOLED[50:])


def test_bin_with_only_a_later_channel(tmp_path):
    (tmp_path / "a.bin").write_bytes(bin_segment("D", {3: ONE.astype("<i2")}, rate_hz=10))
    assert read(tmp_path / "a.bin").channels == ["ch3"]


def test_bin_cut_short_gives_its_whole_segments(tmp_path):
    (tmp_path / "a.bin").write_bytes(bin_bytes("C")[:-30])
    capture = read(tmp_path / "a.bin")
    assert_array_equal(capture.values, HOLED[:-50])
    assert "cut short" in capture.said


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (bin_bytes("C")[:200], "claims 100 samples"),
        (bin_bytes("C") + bin_bytes("C", "i1"), "type changes"),
        (bin_segment("D", {1: ONE.astype("<i2")}, lost=2**63), "impossible"),
    ],
    ids=["false size", "changed type", "false loss"],
)
def test_impossible_bin_is_refused(tmp_path, data, message):
    (tmp_path / "a.bin").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.bin")


@pytest.mark.parametrize("dtype", ["i1", "<i2", "<f4"])
def test_wav_is_signed_and_its_zeros_are_gaps(tmp_path, dtype):
    filled = np.nan_to_num(np.c_[HOLED, -HOLED]).astype(dtype)
    (tmp_path / "a.wav").write_bytes(board_wav_bytes(filled, 125_000))
    capture = read(tmp_path / "a.wav", channel=2)
    assert_array_equal(capture.values, -HOLED)
    assert (capture.rate_hz, capture.offset) == (125_000, 0)
    assert "40 zeros" in capture.said


def test_zeros_in_other_wavs_are_darkness(tmp_path):
    filled = np.nan_to_num(HOLED).astype("<i2")
    (tmp_path / "a.wav").write_bytes(wav_bytes(filled, 125_000))
    assert_array_equal(read(tmp_path / "a.wav").values, filled)


@pytest.mark.parametrize(("dtype", "run", "lost"), [("i1", 40, 0), ("i1", 40, 40), ("<i2", 3, 3)])
def test_the_log_tells_losses_from_real_zeros(tmp_path, dtype, run, lost):
    samples = ONE.astype(dtype)
    samples[10] = samples[100 : 100 + run] = 0
    (tmp_path / "a.wav").write_bytes(board_wav_bytes(samples, 1000))
    (tmp_path / "a.wav.log.txt").write_text(board_log(1000, lost))
    gaps = np.flatnonzero(np.isnan(read(tmp_path / "a.wav").values))
    assert_array_equal(gaps, np.arange(100, 100 + lost))


def test_zeros_that_span_two_blocks_are_one_gap(tmp_path):
    samples = np.ones(2**20 + 100, "<i2")
    samples[2**20 - 10 : 2**20 + 10] = 0
    (tmp_path / "a.wav").write_bytes(board_wav_bytes(samples, 1000))
    assert_array_equal(np.isnan(read(tmp_path / "a.wav").values), samples == 0)


@pytest.mark.parametrize("timed", [False, True])
def test_tdms_zeros_are_gaps(tmp_path, timed):
    columns = {"time": 5000 + 8000 * np.arange(340)} if timed else {}
    columns["ch1"] = np.nan_to_num(HOLED).astype("<i2")
    parts = (slice(0, 120), slice(120, None))
    write_tdms(tmp_path / "a.tdms", [{k: v[part] for k, v in columns.items()} for part in parts])
    if not timed:
        (tmp_path / "a.tdms.log.txt").write_text(board_log(125_000))
    capture = read(tmp_path / "a.tdms", channel="ch1")
    assert_array_equal(capture.values, HOLED)
    assert (capture.rate_hz, len(capture.channels)) == (125_000, 1)


@pytest.mark.parametrize("logged", [False, True])
@pytest.mark.parametrize(
    "row", ["{n},{a}", "{n},{a},{b}", "{n}\t{a}", "{n}\t{a},{b}", "{n},\t{a},{b}", "{a},{b}"]
)
def test_csv_index_is_no_signal_and_a_dash_is_a_gap(tmp_path, row, logged):
    cells = [("-", "-") if np.isnan(value) else (int(value), int(value) + 1) for value in HOLED]
    lines = [row.format(n=n, a=a, b=b) for n, (a, b) in enumerate(cells, 1)]
    (tmp_path / "a.csv").write_text("\n".join(lines) + "\n")
    if logged:
        (tmp_path / "a.bin.log.txt").write_text(board_log(125_000))
    capture = read(tmp_path / "a.csv")
    assert_array_equal(capture.values, HOLED)
    assert capture.channels == ["ch1", "ch2"][: 1 + ("{b}" in row)]
    assert (capture.rate_hz, capture.unit) == ((125_000, "counts") if logged else (None, None))
