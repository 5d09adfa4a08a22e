"""Conditions as numbers, and a statistic against one."""

import csv
import io

import plotly.graph_objects
import pytest

from fademon import InputError
from fademon.figures.conditions import lacking_plots, numeric, quantities
from fademon.figures.statistics import STATISTICS
from fademon.figures.studies import condition_figure, record_tables
from support.summaries import summary_of

KINDS = ("bimodal", "skewed", "bursty", "pointing")


def records(*kinds):
    return [(kind, summary_of(kind)) for kind in kinds or KINDS]


@pytest.mark.parametrize(
    ("texts", "values", "unit"),
    [
        (["4 L/min", "0", "", "2.5L/min"], [4, 0, None, 2.5], "L/min"),
        (["0,5 m3/h", "1e1 m3/h", "0,125 m3/h"], [0.5, 10, 0.125], "m3/h"),
        (["\N{MINUS SIGN}4 °C", "+.5 °C"], [-4, 0.5], "°C"),
        (["0.3 m^-1", "2 m^-1"], [0.3, 2], "m^-1"),
        (["1", "20"], [1, 20], ""),
    ],
)
def test_a_value_is_a_number_and_its_unit(texts, values, unit):
    assert quantities("x", {"x": texts}) == (values, unit)


@pytest.mark.parametrize(
    "text",
    [
        *("tap", "2-3 L/min", "2 to 3 L/min", "1/2 L/min", "1,000 L/min", "1 000 L/min"),
        *(
            "2x4 L/min",
            "12:30",
            "1.2.3",
            "1e999 L/min",
            "500 mL/min",
            "4",
            "nan",
            "2½",
            "3 ± 1 L/min",
        ),
    ],
)
def test_what_could_be_misread_is_not_plotted(text):
    for other in {"1 L/min", text.replace("2", "5")} - {text}:
        conditions = {"air": [other, text]}
        assert numeric(conditions) == []
        assert "air" in lacking_plots(conditions)[0]
    with pytest.raises(InputError, match="air"):
        quantities("air", conditions)


def test_each_point_and_bar_is_a_records_own_in_order_of_the_condition():
    conditions = {"air": ["8 L/min", "2 L/min", "", "4 L/min"]}
    figure = condition_figure(records(), conditions, "lcr_hz", "air")
    assert figure.layout["xaxis"]["title"]["text"] == "air (L/min)"
    assert figure.caption.endswith("for want of a like value: bursty.")
    for row, trace in enumerate(figure.data):
        own = [summary_of(kind).thresholds[row] for kind in ("skewed", "pointing", "bimodal")]
        assert (trace["x"], trace["y"]) == ([2, 4, 8], [each.lcr_hz for each in own])
        bars = zip(
            trace["y"], trace["error_y"]["arrayminus"], trace["error_y"]["array"], strict=True
        )
        assert [[y - down, y + up] for y, down, up in bars] == [
            pytest.approx(x.lcr_ci_hz) for x in own
        ]
    assert len(figure.data) == 3 and len(list(csv.DictReader(io.StringIO(figure.csv)))) == 9


def test_another_condition_that_varies_gets_a_line_for_each_value():
    conditions = {"air": ["1", "2", "1", "2"], "water": ["tap", "tap", "<b>", "<b>"]}
    figure = condition_figure(records(), conditions, "outage", "air")
    assert [trace["name"] for trace in figure.data] == ["water = tap", "water = &lt;b&gt;"]
    assert figure.data[1]["y"] == [summary_of(kind).thresholds[0].outage for kind in KINDS[2:]]


@pytest.mark.parametrize("name", STATISTICS)
def test_every_statistic_can_be_drawn_beside_a_dark_record(name):
    figure = condition_figure(records("bimodal", "dark"), {"air": ["1", "2"]}, name, "air")
    plotly.graph_objects.Figure(figure.data, figure.layout)
    assert bool(figure.data) == (name not in ("received_w", "path_loss_db"))


def test_a_table_has_a_row_for_each_record_with_its_warnings():
    table, *others = record_tables(records("bimodal", "dark"), {"air": ["1 L/min", ""]})
    assert len(others) == 2 and table.head[:3] == ["Record", "air", "LCR"]
    assert [row.cells[:2] for row in table.rows] == [
        ["bimodal", "1 L/min"],
        ["dark", "\N{EN DASH}"],
    ]
    assert table.rows[1].marks[2] == ["no_light"]
