from types import SimpleNamespace

import plotly.graph_objects

from fademon.figures.trends import Backdrop, Episode, map_figure, trend_figures, waveform_figure
from fademon.monitor.views import Envelope, GapReport, LcrMap, Run, Trend
from fademon.web.panels import episodes
from fademon_protocol.alarms import parse_rule

GAP = GapReport(start=104, end=110, reason="restart", lost_blocks=0, lost_samples=0)
POINTS = {"start": [100, 102, 110], "end": [102, 104, 112], "observed_s": [2, 2, 2]}
SHARED = {**POINTS, "step_s": 2, "gaps": [GAP]}
COLUMNS = ("mean_v", "scintillation_index", "lcr_hz", "afd_s", "outage")
TREND = Trend(**SHARED, threshold_db=-3, **{name: [1, 2, 3] for name in COLUMNS})
LCR_MAP = LcrMap(**SHARED, thresholds_db=[-6, -3], lcr_hz=[[1, 2, 3], [4, 5, 6]])
BACKDROP = Backdrop(90, 120, [Episode(101, 103, "fade-rate")])
ENVELOPE = Envelope(time=[9, 9.5, 10], minimum_v=[0.1, None, 0.2], maximum_v=[0.3, None, 0.4])


def test_every_figure_is_valid_plotly():
    figures = [*trend_figures(TREND, BACKDROP), map_figure(LCR_MAP, BACKDROP)]
    for figure in [*figures, waveform_figure(ENVELOPE, 0.2, 0.1)]:
        assert plotly.graph_objects.Figure(figure.data, figure.layout).data


def test_a_trend_breaks_at_a_gap_and_marks_it_and_the_alarms():
    figure = trend_figures(TREND, BACKDROP)[0]
    measured, gap, alarm, flag = figure.data
    assert measured["y"] == [1, 2, None, 3]
    assert (gap["name"], set(gap["x"])) == ("No data", {104_000, 110_000, None})
    assert (alarm["name"], set(alarm["x"])) == ("Alarm", {101_000, 103_000, None})
    assert flag["text"] == ["fade-rate"]
    assert figure.csv.splitlines()[3].startswith("1970-01-01T00:01:50.000+00:00,")


def test_a_trend_says_where_it_is_blank_for_want_of_light():
    dark = TREND.model_copy(update={"scintillation_index": [1, None, 3], "lcr_hz": [1, None, 3]})
    assert [note.code for note in trend_figures(dark, BACKDROP)[0].notes] == ["no_light"]
    assert trend_figures(TREND, BACKDROP)[0].notes == []


def test_a_trend_has_the_limits_of_its_own_metric_and_threshold_within_its_axis():
    tables = [
        {"name": "long", "metric": "afd_s", "threshold_db": -3, "above": 500},
        {"name": "deeper", "metric": "afd_s", "threshold_db": -6, "above": 1},
        {"name": "in-volts", "metric": "afd_s", "threshold_v": 0.1, "above": 1},
        {"name": "dim", "metric": "mean_v", "below": 0.5, "window_s": 2},
        {"name": "own", "metric": "lcr_channel_hz", "threshold_db": -3, "above": 26},
    ]
    figures = trend_figures(TREND, BACKDROP._replace(rules=[parse_rule(each) for each in tables]))
    limits = [[(t["name"], t["y"][0]) for t in f.data if "Limit" in t["name"]] for f in figures]
    long, dim = "Limit of long: above 500 s over 10 s", "Limit of dim: below 0.5 V over 2 s"
    own = "Limit of own: above 26 /s without noise over 10 s"
    assert limits == [[(own, 26)], [(long, 500)], [], [(dim, 0.5)], []]
    assert 10 ** figures[1].layout["yaxis"]["range"][1] > 500
    assert ["own window" in figure.caption for figure in figures] == [1, 1, 0, 0, 0]


def test_runs_are_marked_within_the_view_and_their_text_is_escaped():
    earlier = Run(id=1, link="tank", label="<b>", notes="", start=80, end=100)
    going = earlier.model_copy(update={"start": 105, "end": None, "conditions": {"a": "<i>"}})
    backdrop = BACKDROP._replace(runs=[earlier, going])
    for figure in [*trend_figures(TREND, backdrop), map_figure(LCR_MAP, backdrop)]:
        shading, labels = (trace for trace in figure.data if trace["name"] == "Run")
        assert set(shading["x"]) == {90_000, 100_000, 105_000, 120_000, None}
        assert labels["hovertext"][1] == "Run 1: &lt;b&gt;<br>a = &lt;i&gt;"
        assert (labels["text"][0], labels["customdata"]) == ("&lt;b&gt;", [0.5, 0.5])
    assert plotly.graph_objects.Figure(figure.data, figure.layout).data


def test_the_map_leaves_a_gap_blank():
    (heatmap,) = map_figure(LCR_MAP, BACKDROP).data
    assert heatmap["x"] == [100_000, 102_000, 104_000, 110_000, 112_000]
    assert heatmap["z"] == [[1, 2, None, 3], [4, 5, None, 6]]


def test_the_waveform_has_no_threshold_without_light_and_nothing_without_samples():
    assert [trace["name"] for trace in waveform_figure(ENVELOPE, None, None).data] == ["Signal"]
    assert waveform_figure(Envelope(time=[], minimum_v=[], maximum_v=[]), 0.2, 0.1).data == []


def test_episodes_are_cut_to_the_interval():
    lines = [
        (12, "resolved", "began-before"),
        (13, "fired", "within"),
        (14, "acknowledged", "within"),
        (15, "resolved", "within"),
        (18, "fired", "within"),
        (25, "resolved", "ended-after"),
        (26, "fired", "later"),
    ]
    events = [SimpleNamespace(time=time, event=event, rule=rule) for time, event, rule in lines]
    assert episodes(events[::-1], ["within", "later", "always"], 10, 20) == [
        (10, 12, "began-before"),
        (10, 20, "always"),
        (10, 20, "ended-after"),
        (13, 15, "within"),
        (18, 20, "within"),
    ]
