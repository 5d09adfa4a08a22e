"""The signal against time: what stands where its trace is gone, and a record's own waveform."""

import csv
import io

import numpy as np
import pytest

import fademon
from fademon.figures.trends import Backdrop
from fademon.figures.waveforms import history_figure, record_figure
from fademon.monitor.views import TraceView, Trend
from fademon.report import write_curves

NOTHING = dict.fromkeys(("scintillation_index", "lcr_hz", "afd_s", "outage"), (None,) * 3)
TREND = Trend(
    step_s=10,
    start=[0, 10, 20],
    end=[10, 20, 30],
    observed_s=[10] * 3,
    gaps=[],
    threshold_db=-3,
    mean_v=[1, 1, 1],
    minimum_v=[0.01, 0.6, 0.7],
    maximum_v=[1.1, 1.2, 1.3],
    **NOTHING,
)


def drawn(means, missing):
    times = {"step_s": 5, "time": [0, 5, 10, 15, 20, 25], "observed_s": 0, "kept_s": 15}
    view = TraceView(**times, minimum=means, mean=means, maximum=means, missing=missing)
    figure = history_figure(view, TREND, Backdrop(0, 30, []), 0.5, is_an_alarms=False)
    return figure, {trace["name"]: trace for trace in figure.data}


def test_where_the_trace_has_expired_the_counts_still_show_a_dropouts_depth():
    figure, traces = drawn([None, None, None, 1, 1, 1], "it has expired")
    boxes = traces["Range, from the counts"]
    assert set(boxes["y"]) == {0.01, 1.1, 0.6, 1.2, None}
    assert max(filter(None, boxes["x"])) == 20_000
    assert "it has expired" in figure.notes[0].text and traces["Threshold"]["y"] == [0.5, 0.5]


def test_a_gap_is_not_filled_from_the_counts():
    figure, traces = drawn([1, None, 1, 1, 1, 1], None)
    assert (set(traces), figure.notes) == ({"Range", "Mean", "Threshold"}, [])


def test_a_records_waveform_shows_its_one_dropout_where_it_was(tmp_path):
    light = 1 + 0.05 * np.random.default_rng(0).standard_normal(600_000)
    light[432_100] = 0.001
    summary = fademon.analyze(light, 10_000, [-10], cutoff_hz=None, model="lognormal")
    traces = {trace["name"]: trace for trace in record_figure("tank", summary).data}
    y, x = min((y, x) for x, y in zip(*map(traces["Range"].get, "xy"), strict=True) if y)
    assert (x, y) == (pytest.approx(43.21, abs=0.05), pytest.approx(0.001, rel=1e-3))
    assert traces["\N{MINUS SIGN}10 dB"]["y"] == [0.1, 0.1]

    write_curves(tmp_path, [("one", summary, {}), ("two", summary, {})])
    rows = list(csv.DictReader(io.StringIO((tmp_path / "record-waveform.csv").read_text())))
    assert [row["label"] for row in rows] == ["one"] * 600 + ["two"] * 600
