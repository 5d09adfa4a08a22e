"""A quoted cell may hold line breaks, as Python's csv module and spreadsheets write them."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fademon_protocol.errors import InputError
from support.recordings import read

VALUES = np.random.default_rng(5).uniform(15, 25, 200).round(3)


def table(note_place=2, notes=None, names=("t (s)", "P (dB)"), values=VALUES):
    rows = [list(names), *([n / 10, value] for n, value in enumerate(values))]
    for number, row in enumerate(rows, -1):
        row.insert(note_place, (notes or {}).get(number, "note" if number < 0 else "ok"))
    return rows


def saved(folder, rows, encoding="utf-8", **dialect):
    with (folder / "a.csv").open("w", newline="", encoding=encoding) as file:
        csv.writer(file, **dialect).writerows(rows)
    return folder / "a.csv"


def assert_whole(capture, values=VALUES):
    assert_array_equal(capture.values, values)
    assert (capture.unit, capture.rate_hz) == ("dB", pytest.approx(10))


@pytest.mark.parametrize("place", [0, 1, 2])
@pytest.mark.parametrize("at", [-1, 0, 1, 100, 199])
@pytest.mark.parametrize("note", ["pump on\nvalve open", 'a "big" one,\r\n\r\n# then calm\n'])
def test_a_broken_remark_costs_no_sample_and_no_name(tmp_path, place, at, note):
    capture = read(saved(tmp_path, table(place, {at: note})))
    assert_whole(capture)
    assert not capture.warnings


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["Power\n(dB)", "Power, 450 nm\n(dB)"])
def test_a_unit_below_its_name_is_read(tmp_path, delimiter, encoding, name):
    rows = table(names=("Time\n(s)", name))
    assert_whole(read(saved(tmp_path, rows, encoding, delimiter=delimiter)))


def test_breaks_go_on_past_the_first_megabyte(tmp_path):
    values = np.tile(VALUES, 400)
    rows = table(1, dict.fromkeys(range(5, len(values), 7), "on\noff"), values=values)
    assert_whole(read(saved(tmp_path, rows)), values)


def test_a_refusal_gives_the_files_own_line(tmp_path):
    rows = table(1, {3: "one\ntwo\nthree"})
    rows[50][2] = "low"
    with pytest.raises(InputError, match="line 53 has 'low'"):
        read(saved(tmp_path, rows))


@pytest.mark.parametrize(
    "notes", [{20: '"', 21: '"'}, {20: '"pump on', 25: 'depth 6"'}, {20: '"pump on'}, {199: '"'}]
)
def test_stray_quotes_swallow_no_samples(tmp_path, notes):
    lines = [",".join(map(str, row)) + "\n" for row in table(2, notes)]
    (tmp_path / "a.csv").write_text("".join(lines))
    assert_whole(read(tmp_path / "a.csv"))
