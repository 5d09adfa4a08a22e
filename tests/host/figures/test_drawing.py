import csv
import io
import json
from dataclasses import asdict

import plotly.graph_objects
import pytest

from fademon.analysis.summary.curves import LadderCurve
from fademon.figures.drawing import summary_figures
from fademon.figures.figure import Axis, band
from fademon.figures.labelled import distinct
from support.summaries import summary_of


def figures_of(*kinds, **options):
    records = [(kind, summary_of(kind, **options)) for kind in kinds]
    return {figure.name: figure for figure in summary_figures(records)}


def drawn(figure, name):
    return next(trace for trace in figure.data if trace["name"] == name)


@pytest.mark.parametrize(
    "kinds", [["bimodal"], ["bimodal", "dark", "skewed"], ["steady"], ["brief"]]
)
def test_every_figure_is_valid_plotly_with_a_unit_on_each_axis(kinds):
    for figure in figures_of(*kinds).values():
        json.dumps(asdict(figure), allow_nan=False)
        layout = plotly.graph_objects.Figure(figure.data, figure.layout).layout
        for axis in (layout.xaxis, layout.yaxis):  # in its title or on its ticks, never both
            assert axis.title.text.endswith(")") != bool(axis.ticksuffix)


def test_each_series_is_the_summarys_own():
    summary = summary_of("bimodal", thresholds_db=(-3,))
    figures, (threshold,) = figures_of("bimodal", thresholds_db=(-3,)), summary.thresholds
    for name, series, values in [
        ("lcr", "Measured", summary.curves.lcr_hz),
        ("lcr", "A1", summary.curves.lcr_a1_hz),
        ("lcr", "A2", summary.curves.lcr_a2_hz),
        ("afd", "A1", summary.curves.afd_a1_s),
        ("afd", "Without noise", summary.curves.afd_channel_s),
        ("ladder", "Measured", threshold.ladder.lcr_hz),
        ("ladder", "Plateau", threshold.ladder.plateau_hz),
        ("pdf", "Fit for A1", summary.pdf.fitted),
        ("cdf", "Max-pair", summary.cdf.max_pair_empirical),
        ("outage", "Log-normal", summary.cdf.candidates["lognormal"]),
        ("packet-outage", "Markov", threshold.pop_curve.markov),
        ("survival", "Exponential", threshold.survival.exponential),
        ("fade-durations", "By time", threshold.fades.time_share),
        ("interfade-durations", "By number", threshold.interfades.run_share),
        ("spectrum", "As counted", summary.spectrum.density),
    ]:
        assert drawn(figures[name], series)["y"] == values, (name, series)
    assert drawn(figures["lcr"], "Deviation")["error_y"]["array"] == summary.curves.lcr_std_hz


def test_a_dark_record_has_nothing_to_draw():
    assert [figure.data for figure in figures_of("dark").values()] == [[]] * 12
    assert all("no light" in figure.blank for figure in figures_of("dark").values())


def test_released_csv_columns_keep_their_places():
    figures = figures_of("bimodal")
    assert figures["lcr"].csv.splitlines()[0] == (
        "label,threshold_db,lcr_hz,lcr_a1_hz,lcr_a2_hz,lcr_channel_hz,lcr_a2_paper_hz,"
        "lcr_low_hz,lcr_high_hz,lcr_std_hz"
    )
    assert figures["afd"].csv.splitlines()[0] == (
        "label,threshold_db,afd_s,afd_a1_s,afd_a2_s,afd_low_s,afd_high_s,afd_std_s,afd_channel_s"
    )
    assert "A2 as published" not in [trace["name"] for trace in figures["lcr"].data]


def ladder_of(*changes):
    """The figure for a record of two thresholds for each pair of changes to them."""
    summary = summary_of("bimodal", thresholds_db=(-3, -6))
    records = []
    for label, pair in zip("ab", changes, strict=False):
        pairs = zip(summary.thresholds, pair, strict=True)
        thresholds = [each.model_copy(update=change) for each, change in pairs]
        records.append((label, summary.model_copy(update={"thresholds": thresholds})))
    return next(figure for figure in summary_figures(records) if figure.name == "ladder")


def plateau(rates_hz, read=None):
    cutoffs_hz = [1250, 2500, 5000]
    marked = [rate if index == read else None for index, rate in enumerate(rates_hz)]
    ladder = LadderCurve(
        cutoff_hz=cutoffs_hz, lcr_hz=rates_hz, plateau_hz=marked, outage=[0.1] * 3, afd_s=[1] * 3
    )
    cutoff_hz, rate_hz = (None, None) if read is None else (cutoffs_hz[read], rates_hz[read])
    return {"ladder": ladder, "plateau_cutoff_hz": cutoff_hz, "lcr_channel_hz": rate_hz}


def rings_of(figure):
    marks = [trace for trace in figure.data if trace["mode"] == "markers"]
    return [(t["name"], x, y) for t in marks for x, y in zip(t["x"], t["y"], strict=True) if y]


def test_the_ladder_rings_each_plateau_and_says_where_there_is_none():
    figure = ladder_of([plateau([3, 4, 9], read=1), plateau([2, 4, 8])])
    assert rings_of(figure) == [("\N{MINUS SIGN}3 dB", 2500, 4)]
    assert "No plateau at \N{MINUS SIGN}6 dB," in figure.caption
    assert figure.csv.splitlines()[2] == "a,-3.0,2500.0,4.0,4.0,0.1,1.0"
    low, high = (10**each for each in figure.layout["yaxis"]["range"])
    assert 1 < low < 2 and 9 < high < 20

    overlay = ladder_of([plateau([3, 4, 9], read=1)] * 2, [plateau([5, 5, 6], read=0)] * 2)
    assert rings_of(overlay) == [("a", 2500, 4), ("b", 1250, 5)]
    assert "No " not in overlay.caption


def test_the_ladder_says_which_record_has_none():
    old = [{"ladder": None, "plateau_cutoff_hz": None}] * 2
    alone = ladder_of(old)
    assert alone.data == [] and alone.blank.startswith("No ladder: an older")
    assert "No ladder in b:" in ladder_of([plateau([3, 4, 9], read=1)] * 2, old).caption


def test_a_record_keeps_its_colour_where_another_has_no_curve():
    with_dark, with_light = (figures_of(first, "skewed")["lcr"] for first in ("dark", "bimodal"))
    assert drawn(with_dark, "skewed")["line"] == drawn(with_light, "skewed")["line"]
    assert drawn(with_light, "bimodal")["line"] != drawn(with_light, "skewed")["line"]


def test_an_overlay_draws_the_first_threshold_and_its_csv_holds_them_all():
    figure = figures_of("bimodal", "skewed")["packet-outage"]
    assert figure.title == "Packet outage at \N{MINUS SIGN}3 dB"
    rows = list(csv.DictReader(io.StringIO(figure.csv)))
    for threshold in summary_of("skewed").thresholds:
        key = ("skewed", threshold.threshold_db)
        own = [row for row in rows if (row["label"], float(row["threshold_db"])) == key]
        values = [float(row["empirical"]) if row["empirical"] else None for row in own]
        assert values == threshold.pop_curve.empirical


def test_labels_stay_text_and_stay_apart():
    summary = summary_of("bimodal")
    start = "a long name that only differs "
    labels = ["<b>&", "=1+1", "=1+1", f"{start}here, {start}", f"{start}HERE, {start}"]
    figure = summary_figures(distinct([(label, summary) for label in labels]))[0]
    names = [trace["name"] for trace in figure.data if trace.get("showlegend", True)]
    assert names[:3] == ["&lt;b&gt;&amp;", "=1+1", "=1+1 (2)"]
    assert len(set(names)) == len(names)
    assert {row[0] for row in csv.reader(io.StringIO(figure.csv))} >= {"<b>&", "'=1+1"}


def test_a_log_axis_spans_whole_decades_of_what_was_measured():
    axis = Axis("x (s)", "log").layout([None, 0, 0.003, 40])
    assert axis["range"] == pytest.approx([-3, 2], abs=0.2)
    ticks = Axis("x (s)", "log", "s").layout([0.02, 0.5])["ticktext"]
    assert ticks[:7] == ["10ms", "20ms", "50ms", "100ms", "200ms", "500ms", "1s"]
    assert "range" not in Axis("x (s)", "log").layout([None, 0])


def test_a_band_does_not_bridge_a_gap():
    trace = band("b", [1, 2, 3, 4], [0, 1, None, 2], [5, 6, 7, 8], "#000000", 1)
    assert trace["x"] == [1, 2, 2, 1, None, 4, 4, None]
    assert trace["y"] == [5, 6, 1, 0, None, 8, 2, None]
