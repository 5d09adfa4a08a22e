"""DataFrames and Series, as people have them in a notebook."""

import numpy as np
import pandas
import pytest

from fademon import InputError
from fademon.captures import ReadOptions, open_capture

ROWS = 500
LIGHT = np.random.default_rng(1).uniform(1, 2, ROWS)
STAMPS = pandas.date_range("2026-03-29 00:59:59", periods=ROWS, freq="4ms", tz="UTC")


def read(frame, **options):
    """The capture, and its values at their positions, with NaN in a gap."""
    with open_capture(frame, ReadOptions(**options)) as capture:
        values = np.full(capture.span, np.nan)
        for position, piece in capture.stored_stretches():
            values[position : position + len(piece)] = piece
        return capture, values


@pytest.mark.parametrize(
    "index",
    [
        STAMPS,
        STAMPS.tz_convert("Europe/Madrid"),  # whose clocks go forward in the middle
        STAMPS.tz_localize(None).as_unit("ms"),
        STAMPS.tz_localize(None).to_period("4ms"),
        STAMPS - STAMPS[0],
        pandas.Index(np.arange(ROWS) * 0.004, name="time_s"),
        pandas.RangeIndex(0, 4 * ROWS, 4, name="time (ms)"),
        pandas.MultiIndex.from_arrays([["tank"] * ROWS, STAMPS]),
    ],
    ids=lambda index: f"{type(index).__name__}-{index.dtype}",
)
def test_a_time_index_gives_the_rate_and_the_gaps(index):
    series = pandas.Series(LIGHT, index, name="power_mW")
    kept = np.r_[:100, 130:ROWS]
    capture, values = read(series.iloc[kept])
    assert (capture.rate_hz, capture.channel, capture.unit) == (250, "power_mW", "mW")
    assert np.array_equal(values[kept], LIGHT[kept]) and np.isnan(values[100:130]).all()


def test_columns_keep_their_names_and_their_positions():
    frame = pandas.DataFrame(
        {"when": STAMPS, "note": "1,5", "ref (V)": 2 * LIGHT, "rx_dBm": -LIGHT}
    )
    for channel in ("rx_dBm", "rx", 2, "ch2"):
        capture, values = read(frame, channel=channel)
        assert (capture.unit, capture.rate_hz, capture.warnings) == ("dBm", 250, [])
        assert np.array_equal(values, -LIGHT)
    assert [text[:15] for text in read(frame)[0].warnings] == ["left out 'note'", "took the first "]


def test_numbered_columns_and_wide_frames_read_as_a_matrix_does():
    matrix = np.column_stack([LIGHT, 2 * LIGHT])
    for frame in (pandas.DataFrame(matrix), pandas.DataFrame(matrix.T)):
        capture, values = read(frame, channel=2)
        assert capture.rate_hz is None and np.array_equal(values, 2 * LIGHT)


def test_missing_values_and_dropped_rows_are_gaps():
    series = pandas.Series(np.round(100 * LIGHT), dtype="Int64")
    series[200:210] = pandas.NA
    for given in (series, series.dropna()):
        capture, values = read(given, rate_hz=100)
        assert np.array_equal(values, series.to_numpy(float, na_value=np.nan), equal_nan=True)
        assert capture.rate_hz == 100


def test_an_index_that_is_no_clock_is_never_the_signal():
    for index in (np.random.default_rng(2).permutation(ROWS), [f"row {n}" for n in range(ROWS)]):
        assert np.array_equal(read(pandas.Series(LIGHT, index), rate_hz=100)[1], LIGHT)


def test_text_is_refused_with_a_remedy():
    frame = pandas.DataFrame({"power": LIGHT.astype(str), "heat": LIGHT})
    for given, options in ((frame["power"], {}), (frame, {"channel": "power"})):
        with pytest.raises(InputError, match="to_numeric"):
            read(given, **options)
