"""Workbooks, written by openpyxl or from the OpenDocument specification."""

import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
import xlwt
from numpy.testing import assert_array_equal

from fademon.captures.formats import workbooks
from fademon_protocol.errors import InputError
from support.damage import assert_cuts_are_refused
from support.recordings import read

LIGHT = np.random.default_rng(24).integers(1001, 9999, 120) / 1000
HOLED = np.where(np.isin(np.arange(120), [3, 50, 51]), np.nan, LIGHT)
CELLS = [None if np.isnan(each) else each for each in HOLED.tolist()]
TABLE = [["Time (s)", "Power (mW)"], *([n / 250, cell] for n, cell in enumerate(CELLS))]
BEFORE_MIDNIGHT = datetime(2025, 2, 28, 23, 59, 50)
MOMENTS = [BEFORE_MIDNIGHT + timedelta(seconds=n / 4) for n in range(120)]


def write(path, sheets, notes=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for place, note in (notes or {}).items():
        sheet[place] = note
    book.save(path)
    return path


def test_a_preamble_empty_cells_and_notes_at_the_side(tmp_path):
    rows = [["Roof link, run 4"], ["Operator", 'K. "Kim"\nLee'], [], *TABLE]
    notes = {"D4": "Notes", "D5": "mean", "E5": 4.25, "D40": "rain, then fog", "B55": "#N/A"}
    capture = read(write(tmp_path / "a.dat", {"Run": rows}, notes))
    assert (capture.channels, capture.rate_hz, capture.unit) == (["Power (mW)"], 250, "mW")
    assert_array_equal(capture.values, HOLED)


def test_an_empty_cell_in_the_only_column_is_a_lost_sample(tmp_path):
    rows = [["Sample rate", 250], [], ["P (dBm)"], *([cell] for cell in CELLS)]
    capture = read(write(tmp_path / "a.xlsx", {"Run": rows}))
    assert capture.rate_hz == 250
    assert_array_equal(capture.values, HOLED)


STAMPS = {
    "date and time": lambda moment: [moment],
    "date, then time": lambda moment: [moment.date(), moment.time()],
    "elapsed": lambda moment: [moment - BEFORE_MIDNIGHT + timedelta(hours=23, seconds=3590)],
}


@pytest.mark.parametrize("stamp", STAMPS)
def test_cells_of_dates_and_times_across_midnight(tmp_path, stamp):
    rows = [[*STAMPS[stamp](moment), x] for moment, x in zip(MOMENTS, LIGHT, strict=True)]
    names = ["Date", "Time", "Power"][-len(rows[0]) :]
    capture = read(write(tmp_path / "a.xlsx", {"Run": [names, *rows]}))
    assert (capture.rate_hz, capture.said) == (4, "")
    assert_array_equal(capture.values, LIGHT)


def test_several_sheets_are_channels(tmp_path):
    sheets = {
        "Notes": [["Roof link"], ["Clear sky"]],
        "Setup": [["Range (m)"], [350], [420], [500]],
        "Empty": [],
        "Day": TABLE,
        "Night": [["Time (ms)", "Rx (V)"], *enumerate(LIGHT)],
    }
    path = write(tmp_path / "a.xlsx", sheets)
    capture = read(path)
    assert capture.channels == ["Day/Power (mW)", "Night/Rx (V)", "Setup/Range (m)"]
    assert "Night/Rx (V)" in capture.said and "left out 'Notes'" in capture.said
    assert_array_equal(capture.values, HOLED)
    for channel in ("Night", "rx", 2):
        capture = read(path, channel=channel)
        assert (capture.channel, capture.rate_hz, capture.unit) == ("Night/Rx (V)", 1000, "V")


def test_a_word_among_the_samples_is_refused_with_its_sheet_and_row(tmp_path):
    path = write(tmp_path / "a.xlsx", {"Notes": [["Roof"]], "Run": [[], [], *TABLE]}, {"B70": "oh"})
    with pytest.raises(InputError, match="in 'Run', line 70 has 'oh'"):
        read(path)


def test_the_binary_workbook_of_excel_97(tmp_path, capfd):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Run")
    for row, cells in enumerate(TABLE):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(tmp_path / "a")
    capture = read(tmp_path / "a")
    assert (capture.rate_hz, capture.unit) == (250, "mW")
    assert_array_equal(capture.values, HOLED)
    assert_cuts_are_refused(tmp_path / "a", capfd, rounds=4)


def test_opendocument(tmp_path):
    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'.format
    rows = (
        f"<table:table-row>{cell(n / 250)}{cell(x)}</table:table-row>" for n, x in enumerate(LIGHT)
    )
    table = f'<table:table table:name="Run">{"".join(rows)}</table:table>'
    with zipfile.ZipFile(tmp_path / "a", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f"<office:spreadsheet>{table}</office:spreadsheet>")
    capture = read(tmp_path / "a")
    assert (capture.format, capture.rate_hz) == ("OpenDocument", 250)
    assert_array_equal(capture.values, LIGHT)


def test_a_cell_in_the_far_corner_does_not_end_the_process(tmp_path, capfd):
    with pytest.raises(InputError, match="Excel file"):
        read(write(tmp_path / "a.xlsx", {"Run": TABLE}, {"XFD1048576": 1}))
    assert capfd.readouterr() == ("", "")


def test_damage_and_size_are_refused_in_one_line(tmp_path, capfd, monkeypatch):
    path = write(tmp_path / "a.xlsx", {"Run": TABLE})
    assert_cuts_are_refused(path, capfd)
    with zipfile.ZipFile(path) as packed, zipfile.ZipFile(tmp_path / "b", "w") as stored:
        for name in packed.namelist():
            stored.writestr(name, packed.read(name))
    (tmp_path / "b").write_bytes((tmp_path / "b").read_bytes().replace(b">0.004<", b">0.005<"))
    (tmp_path / "c").write_bytes(workbooks.XLS_MAGIC + bytes(2000))
    for name in "bc":
        with pytest.raises(InputError, match="damaged or unsupported Excel"):
            read(tmp_path / name)
    monkeypatch.setattr(workbooks, "MAX_BYTES", 2 * path.stat().st_size)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(path)
