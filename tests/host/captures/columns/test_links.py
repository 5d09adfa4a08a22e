"""Links that share a column, and heads that log on alternate rows."""

import h5py
import numpy as np
import pandas
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fademon.captures.columns import derived
from support.columns import HEAT, LOST, OTHER, POWER, ROWS, N, gapped, stamps
from support.recordings import read

BOTH = np.c_[POWER, OTHER + 5].ravel()


@pytest.mark.parametrize(
    ("name", "labels", "second"),
    [
        ("link", ["north", "south"], "south"),
        ("which", ["up", "down"], "down"),
        ("link_id", [7, 3], "link_id 3"),
        ("channel", [0, 1], "channel 1"),
        ("k2", [1, 2], "k2 2"),
    ],
)
@pytest.mark.parametrize("order", ["in turn", "staggered", "shuffled", "one below the other"])
def test_links_that_share_a_column_are_channels(table, name, labels, second, order):
    times = np.repeat(N, 2) + np.tile([0, 0.4 * (order == "staggered")], ROWS)
    rows = np.arange(2 * ROWS)
    if order == "shuffled":
        rows[2:] ^= np.repeat(np.random.default_rng(7).integers(0, 2, ROWS - 1), 2)
    elif order == "one below the other":
        rows = np.r_[rows[::2], rows[1::2]]
    columns = times[rows], np.tile(labels, ROWS)[rows], BOTH[rows]
    capture = table(f"t (s),{name},rx_mW", *columns)
    assert_array_equal(capture.values, POWER)
    assert (capture.rate_hz, capture.unit, capture.channels[1:]) == (1, "mW", [second])
    assert "several links share 'rx_mW'" in capture.said and second in capture.said
    assert_array_equal(table(f"t (s),{name},rx_mW", *columns, channel=second).values, BOTH[1::2])


def test_a_link_that_starts_far_into_the_file_and_across_blocks(table, monkeypatch):
    monkeypatch.setattr(derived, "BLOCK_ROWS", 777)
    values = np.random.default_rng(7).uniform(1, 2, 9000).round(3)
    columns = np.tile(np.arange(3000), 3), np.repeat(["a", "b", "c"], 3000), values
    for header in ("t (s),link,P", "t (s),which,P"):
        assert_array_equal(table(header, *columns, channel="b").values, values[3000:6000])
    capture = table(header, *columns, channel="b", start_s=800, end_s=2500)
    assert_array_equal(capture.values, values[3800:5500])


def test_links_at_different_rates_and_with_no_clock(table):
    labels = np.where(N % 5 == 4, "slow", "fast")
    times = np.cumsum(N % 5 != 4) + 0.5 * (N % 5 == 4)
    assert table("t (s),kind,P", times, labels, POWER, channel="slow").rate_hz == 0.25
    assert_array_equal(table("", np.tile(["a", "b"], ROWS), BOTH).values, POWER)


def test_links_with_several_signals_and_quantities_with_their_own_units(table):
    columns = np.repeat(N, 2), np.tile(["a", "b"], ROWS), np.repeat(HEAT, 2), BOTH
    assert table("t (s),link,temp,rx", *columns).channels == ["a/temp", "a/rx", "b/temp", "b/rx"]
    for wanted in ("b", "b/rx", 4):
        assert table("t (s),link,temp,rx", *columns, channel=wanted).channel == "b/rx"
    assert table("t (s),link,temp,rx", *columns, channel="rx").channel == "a/rx"
    assert_array_equal(table("t (s),link,temp,rx", *columns, channel="all").values, BOTH)
    tidy = np.tile(["temp", "rx"], ROWS), np.c_[HEAT, POWER].ravel(), np.tile(["degC", "dBm"], ROWS)
    capture = table("t (s),quantity,value,unit", np.repeat(N, 2), *tidy)
    assert (capture.channel, capture.unit) == ("rx", "dBm")
    assert_array_equal(capture.values, POWER)


def test_a_links_name_may_vary_in_case_and_a_stray_name_is_not_the_default(table):
    names = ["NORTH.", "south", *["north", "south"] * (ROWS - 1)]
    assert_array_equal(table("t (s),link,P", np.repeat(N, 2), names, BOTH).values, POWER)
    assert table("t (s),link,P", np.repeat(N, 2), ["rth", *names[1:]], BOTH).channels[-1] == "rth"


def test_links_that_no_column_names_are_warned_of(table):
    assert "2 links in turn" in table("t (s),P", np.repeat(N, 2), BOTH).said
    assert table("t (s),P", N // 2, POWER).said == ""


def test_a_link_that_is_heard_now_and_then(table):
    heard = np.flatnonzero(np.random.default_rng(7).random(ROWS) < 0.25)
    order = np.argsort(times := np.r_[N, heard + 0.3])
    names, values = np.r_[["b1"] * ROWS, ["b2"] * len(heard)], np.r_[POWER, OTHER[heard]]
    assert_array_equal(table("t,beacon,P", times[order], names[order], values[order]).values, POWER)


def test_a_column_that_names_the_one_quantity_gives_its_unit_and_marks_a_loss(table):
    capture = table("_time,_value,_field", N, 30 + POWER, "path_loss_dB")
    assert (capture.unit, capture.is_loss) == ("dB", True)


def test_a_new_day_is_no_new_link(table):
    capture = table("DOY,time,P", stamps("%j,%H:%M:%S"), POWER)
    assert_array_equal(capture.values, POWER)
    capture = table("DOY,hhmmss,P", stamps("%j,%H%M%S"), POWER)
    assert_array_equal(capture.values, POWER)


def write_hdf5(path, columns):
    with h5py.File(path, "w") as file:
        for name, values in columns.items():
            file[name] = values.astype(object) if values.dtype.kind == "U" else values


WRITERS = {
    "a.npy": lambda path, columns: np.save(
        path, np.rec.fromarrays(columns.values(), names=[*columns])
    ),
    "a.npz": lambda path, columns: np.savez_compressed(path, **columns),
    "a.h5": write_hdf5,
    "b.h5": lambda path, columns: pandas.DataFrame(columns).to_hdf(path, key="log"),
    "a.parquet": lambda path, columns: pandas.DataFrame(columns).to_parquet(path),
    "a.xlsx": lambda path, columns: pandas.DataFrame(columns).to_excel(path, index=False),
}


@pytest.mark.parametrize("name", WRITERS)
def test_links_marks_and_losses_in_other_formats(tmp_path, name):
    losses = np.where(np.repeat(LOST, 2), -9999, BOTH)
    columns = {"t_s": np.repeat(N, 2), "link": np.tile(["near", "far"], ROWS), "loss_dB": losses}
    WRITERS[name](tmp_path / name, columns)
    capture = read(tmp_path / name, channel="far")
    assert (capture.channels, capture.rate_hz, capture.is_loss) == (["near", "far"], 1, True)
    assert_allclose(capture.values, gapped(BOTH[1::2]), rtol=1e-14)


def test_links_in_a_frame():
    frame = pandas.DataFrame({"t": np.repeat(N, 2), "link": ["a", "b"] * ROWS, "rx": BOTH})
    for given in (frame, frame.astype({"link": "category"}), frame.set_index(["t", "link"])):
        assert_array_equal(read(given, channel="b").values, BOTH[1::2])


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("status", np.where(POWER < 1.6, "low", "ok")),
        ("status", np.random.default_rng(7).choice(list("bdefghij"), ROWS)),
        ("mode", np.where(N % 10 == 0, "cal", "run")),
        ("bubbles", np.where(N < 100, "off", "on")),
        ("link", "north"),
        ("link", np.where(POWER < 1, "down", "up")),
        ("link", np.where(POWER < 1, 0, 1)),
        ("id", [f"row{n}" for n in N]),
        ("within", N % 4),
        ("sensor", np.random.default_rng(7).integers(510, 514, ROWS)),
    ],
)
@pytest.mark.parametrize("rows_a_stamp", [1, 4])
def test_a_status_or_a_count_is_no_link(table, name, values, rows_a_stamp):
    capture = table(f"t (s),{name},rx", N // rows_a_stamp, values, POWER)
    assert_array_equal(capture.values, POWER)


def starlab(tmp_path, readings):
    """Each reading is its time, its head and its value."""
    header = [";PC Software:StarLab", "! Do not modify this file", ";Channel A:Juno", ""]
    for head, unit in (("A", "W"), ("B", "dBm")):
        header += [f";Channel {head}:Details", f";Units:{unit}", ";Settings:Range:30.0mW", ""]
    header += [";--------------------", "", "    Timestamp  \t   Channel A  \t   Channel B  \t"]
    rows = [
        f"{time_s:12.6f}\t{value if head == 'A' else '':>14}\t{value if head == 'B' else '':>14}\t"
        for time_s, head, value in sorted(readings)
    ]
    (tmp_path / "a.txt").write_text("\n".join([*header, *rows, "", ""]))
    return tmp_path / "a.txt"


@pytest.mark.parametrize("second_hz", [10, 4])
def test_two_heads_on_alternate_rows(tmp_path, second_hz):
    first = [(n / 10, "A", POWER[n]) for n in N if n != 50]
    path = starlab(tmp_path, first + [(0.013 + n / second_hz, "B", OTHER[n]) for n in N])
    capture = read(path)
    assert (capture.rate_hz, capture.unit) == (10, "W")
    assert_array_equal(capture.values, np.where(N == 50, np.nan, POWER))
    capture = read(path, channel="Channel B")
    assert (capture.rate_hz, capture.unit, capture.samples) == (second_hz, "dBm", ROWS)
    assert_array_equal(capture.values, OTHER)


def test_alternate_rows_with_no_clock_and_a_column_that_is_logged_less_often(table):
    blank = np.full(ROWS, "")
    first, second = np.c_[POWER, blank].ravel(), np.c_[blank, OTHER].ravel()
    assert_array_equal(table("A,B", first, second, channel="B").values, OTHER)
    capture = table("t (s),A,B", N, POWER, np.where(N % 5, "", OTHER.astype(str)), channel="B")
    assert capture.rate_hz == 0.2
    assert_array_equal(capture.values, OTHER[::5])


def test_samples_that_two_channels_lose_apart_are_lost(table):
    lost = np.random.default_rng(7).random((2, ROWS)) < 0.15
    first, second = np.where(lost, np.nan, [POWER, OTHER])
    assert_array_equal(table("A,B", first, second).values, first)
