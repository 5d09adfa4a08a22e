"""Text with holes, damage or two possible meanings is never misread in silence."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fademon.captures.formats.text import rows
from fademon_protocol.errors import InputError
from support.recordings import read

VALUES = np.random.default_rng(2).uniform(1, 2, 200).round(4)
LINES = [f"{n / 100:.2f},{value:.4f}" for n, value in enumerate(VALUES)]


@pytest.fixture
def text(tmp_path):
    def read_lines(lines, end="\n", **options):
        (tmp_path / "a.csv").write_text("\n".join(lines) + end, "utf-8")
        return read(tmp_path / "a.csv", **options)

    return read_lines


def with_line(at, line):
    return ["t (s),P", *LINES[:at], line, *LINES[at + 1 :]]


@pytest.mark.parametrize("at", [0, 1, 100, 199])
@pytest.mark.parametrize("cell", ["", "NaN", "-", "#N/A", "n/a", "∞", "-inf", "9.9E+37", '""'])
def test_a_missing_value_is_a_gap(text, at, cell):
    capture = text(with_line(at, f"{at / 100:.2f},{cell}"))
    assert_array_equal(capture.values, np.where(np.arange(200) == at, np.nan, VALUES))
    assert (capture.samples, capture.rate_hz, capture.channel) == (200, 100, "P")


@pytest.mark.parametrize("at", [0, 1, 100])
def test_a_word_for_a_sample_is_refused_until_it_is_declared(text, at):
    lines = with_line(at, f"{at / 100:.2f},OVER")
    with pytest.raises(InputError, match=f"line {at + 2} has 'OVER'.*--missing"):
        text(lines)
    assert np.flatnonzero(np.isnan(text(lines, missing="over").values)) == [at]


def test_a_word_in_a_single_column_is_refused(text):
    with pytest.raises(InputError, match="line 4 has 'LOW'"):
        text(["P", "1.5", "1.6", "LOW", *map(str, VALUES)])


def test_a_channel_that_turns_to_words_is_not_passed_over(text):
    lines = [f"{n},{value if n < 120 else 'LOW'},2.5" for n, value in enumerate([*VALUES] * 2)]
    with pytest.raises(InputError, match="line 122 has 'LOW'"):
        text(["n,P,Q", *lines])


def test_prose_is_no_table(text):
    with pytest.raises(InputError, match="no table"):
        text(["Dear all,", "here is 1 file", "of prose"])


def test_a_missing_time_loses_no_sample(text):
    assert_array_equal(text(with_line(50, f",{VALUES[50]}")).values, VALUES)


def test_empty_rows_without_a_clock_are_gaps_except_at_the_end(text):
    capture = text(["a,b", "1.5,2", "1.2,2", ",", "1.7,3", "1.1,2", ",", ","])
    assert_array_equal(capture.values, [1.5, 1.2, np.nan, 1.7, 1.1])


def test_blank_lines_in_a_single_column_are_skipped_unless_declared(text):
    lines = ["P", "1.5", "1.2", "", "1.7", "1.1", ""]
    assert_array_equal(text(lines).values, [1.5, 1.2, 1.7, 1.1])
    assert "--missing ''" in text(lines).said
    assert_array_equal(text(lines, missing="").values, [1.5, 1.2, np.nan, 1.7, 1.1])


def test_remarks_repeated_headers_and_a_footer_are_skipped(text):
    lines = ["t,P", *LINES[:9], "# pump on", "", "t,P", *LINES[9:], "", "Mean,1.5", "End of data"]
    capture = text(lines)
    assert_array_equal(capture.values, VALUES)
    assert "skipped 3 of its lines, from line 13" in capture.said


@pytest.mark.parametrize("kept", range(1, len(LINES[-1])))
def test_a_last_line_cut_short_is_left_out(text, kept):
    capture = text(["t,P", *LINES[:-1], LINES[-1][:kept]], end="")
    assert_array_equal(capture.values, VALUES[:-1])
    assert "cut short" in capture.said


@pytest.mark.parametrize("end", ["", "\n\x1a", "\n" + "\0" * 5000])
def test_a_whole_last_line_counts_whatever_follows(text, end):
    assert_array_equal(text(["t,P", *LINES], end=end).values, VALUES)


def test_lines_run_together_are_refused(text):
    with pytest.raises(InputError, match="line 52 has 3 cells"):
        text(with_line(50, "0.50,1,234.5"))


def test_an_absent_cell_among_spaces_does_not_shift_the_columns(text):
    lines = [f"{value} {value + 5}" for value in VALUES]
    lines[7] = "6.5"
    assert np.flatnonzero(np.isnan(text(lines).values)) == [7]


@pytest.mark.parametrize(
    ("lines", "with_point", "with_comma"),
    [
        (["1,5", "1,7", "1,2", "1,9"], [1, 1, 1, 1], [1.5, 1.7, 1.2, 1.9]),
        (["a\tb", "987\t1", "1,234\t1", "990\t1"], [987, 1234, 990], [987, 1.234, 990]),
    ],
)
def test_an_ambiguous_comma_needs_the_option(text, lines, with_point, with_comma):
    with pytest.raises(InputError, match="--decimal"):
        text(lines)
    assert_array_equal(text(lines, decimal=".").values, with_point)
    assert_array_equal(text(lines, decimal=",").values, with_comma)


def test_commas_for_both_decimals_and_columns_are_refused(text):
    with pytest.raises(InputError, match="both its decimals and its columns"):
        text(["t,P", *(line.replace(".", ",") for line in LINES)])


@pytest.mark.parametrize("cell", ["1.234,5", "1 234,5", "1\N{NO-BREAK SPACE}234,5"])
def test_thousands_marks(text, cell):
    assert_array_equal(text(["a;b", "0,5;1", f"{cell};1", "2,25;1"]).values, [0.5, 1234.5, 2.25])


def test_a_time_column_alone_is_not_a_signal(text):
    with pytest.raises(InputError, match="no signal"):
        text(["Time (s)", "0", "0.1", "0.2"])


@pytest.mark.parametrize("name", ["Time (fortnights)", "Distance (m)"])
def test_an_axis_that_is_not_in_known_units_of_time_gives_no_rate(text, name):
    capture = text([f"{name},P", *LINES])
    assert (capture.channels, capture.rate_hz) == (["P"], None)
    assert name in capture.said


def test_the_time_column_wins_over_a_header_that_disagrees(text):
    capture = text(["Sample rate: 1 MSa/s", "t (s),P", *LINES])
    assert capture.rate_hz == 100
    assert "1e+06 Hz" in capture.said


def test_a_time_column_without_a_unit_takes_one_from_the_header(text):
    assert text(["Sample rate: 100 kHz", "Time,P", *LINES]).rate_hz == 100_000
    assert text(["Sample rate: 400 Hz", "Time,P", *LINES]).rate_hz == 100


def test_day_numbers_are_not_taken_for_seconds(text):
    capture = text(["Time,P", *(f"{45720 + n / 1440:.6f},{v}" for n, v in enumerate(VALUES))])
    with pytest.raises(InputError, match=r"may count seconds, or days.*--rate"):
        capture.require_rate()


@pytest.mark.parametrize("name", ["counts/s", "real-time power"])
def test_a_signal_may_have_time_in_its_name(text, name):
    assert text([f"t,{name}", *LINES]).channel == name


@pytest.mark.parametrize("delimiter", [",", " "])
def test_a_whole_number_beside_another_is_not_its_thousands(text, delimiter):
    lines = [f"{n}{delimiter}{100 + n * 7 % 13}" for n in range(1, 200)]
    assert_array_equal(text(lines).values, 100 + np.arange(1, 200) * 7 % 13)
    lines = [f"1.{100 + n}{delimiter}{100 + n % 7}" for n in range(200)]
    assert_array_equal(text(lines).values, 100 + np.arange(200) % 7)


def test_a_bad_first_row_does_not_hide_the_header(text):
    assert text(["t (ms),P,note", ",1.5,a", *(f"{line},a" for line in LINES)]).rate_hz == 100_000
    with pytest.raises(InputError, match="line 2 has 'about 0'"):
        text(with_line(0, "about 0,1.5"))


@pytest.mark.parametrize("header", [["time,rx (dBm)"], ["Zeit (s),rx_dBm"], ["t,rx", "s,dBm"]])
@pytest.mark.parametrize("words", [["start"], ["no sync yet", "no sync yet"]])
def test_words_in_place_of_the_first_times_do_not_hide_the_header(text, header, words):
    found = text([*header, *(f"{word},1.5" for word in words), *LINES])
    assert (found.unit, found.rate_hz) == ("dBm", 100)
    assert_array_equal(found.values, VALUES)
    assert f"skipped line {len(header) + 1}, which has {words[0]!r}" in found.said


def test_a_rate_below_the_names_does_not_hide_them(text):
    found = text(["index,rx (dBm)", "Rate,250", *(f"{n},{v}" for n, v in enumerate(VALUES))])
    assert (found.unit, found.rate_hz, found.said) == ("dBm", 250, "")


def test_settings_above_nameless_samples_give_no_names(text):
    found = text(["Time Mode,Normal", "Gain,2.5", *LINES])
    assert found.channel == "ch1"
    assert "skipped" not in found.said


def test_a_long_gap_at_the_end_hides_no_table(text):
    assert text([*map(str, VALUES), *["nan"] * 500]).samples == 700


def test_a_transmittance_called_t_is_a_signal(text):
    assert text(["T,R", *(f"{value},{value}" for value in VALUES)]).channels == ["T", "R"]


def test_where_blocks_end_changes_nothing(text, monkeypatch):
    lines = ["t,P", *LINES[:40], "# note", "t,P", "", *LINES[40:90], "0.90,", *LINES[91:]]
    for size in (1, 7, 100, 1000):
        monkeypatch.setattr(rows, "BLOCK_CHARS", size)
        assert_array_equal(text(lines).values, np.where(np.arange(200) == 90, np.nan, VALUES))


def test_a_line_past_the_limit_is_refused(text):
    with pytest.raises(InputError, match="past the limit"):
        text([*LINES * 500, "x" * 3_000_000])
