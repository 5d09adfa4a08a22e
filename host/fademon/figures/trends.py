"""Figures against time: the live waveform, the trends and the map of LCR."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fademon.figures.csv_text import csv_text
from fademon.figures.figure import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    RED,
    Axis,
    Figure,
    Json,
    band,
    line,
    plain,
)
from fademon.figures.notes import Note
from fademon.figures.numbers import iso_time, setting
from fademon.figures.terms import TERMS
from fademon.monitor.views import Envelope, LcrMap, Points, Run, Trend
from fademon_protocol.alarms import Rule

_SEAM_S = 0.05  # points further apart than this have a gap between them
_RUN_LABELS_PX = 18  # their room above a plot
_CLOCK = [
    {"dtickrange": [None, 999], "value": "%H:%M:%S.%L"},
    {"dtickrange": [1000, 59_999], "value": "%H:%M:%S"},
    {"dtickrange": [60_000, 21_599_999], "value": "%H:%M"},
    {"dtickrange": [21_600_000, 86_399_999], "value": "%a %H:%M"},
    {"dtickrange": [86_400_000, None], "value": "%e %b"},
]
# Viridis, stretched at the low end, where deep fades are.
_COLOUR_SCALE = [
    [0, "#440154"],
    [0.06, "#3b528b"],
    [0.25, "#21918c"],
    [0.56, "#5ec962"],
    [1, "#fde725"],
]
_ON_THE_MAP = "#ffffff"  # no colour of the scale
_COLOUR_BAR = {  # on top, so that the map's time axis lines up with the trends'
    "title": {"text": "LCR (1/s)", "side": "top", "font": {"size": 12}},
    "orientation": "h",
    "thickness": 8,
    "len": 220,
    "lenmode": "pixels",
    "x": 1,
    "xanchor": "right",
    "y": 1.02,
    "yanchor": "bottom",
    "ypad": 4,
    "outlinewidth": 0,
}
_TRENDS = {
    "lcr_hz": ("Fade rate at {}", TERMS["lcr"], Axis("LCR (1/s)", "from zero")),
    "afd_s": ("Average fade duration at {}", TERMS["afd"], Axis("AFD", "log", "s")),
    "outage": ("Outage at {}", TERMS["outage"], Axis("Outage (fraction)", "from zero")),
    "mean_v": ("Mean level", TERMS["mean"], Axis("Mean", "from zero", "V")),
    "scintillation_index": (
        "Scintillation index",
        TERMS["scintillation"],
        Axis("Index (no unit)", "log"),
    ),
}


class Episode(NamedTuple):
    """A time for which an alarm was unresolved, in Unix seconds."""

    start: float
    end: float
    rule: str


class Backdrop(NamedTuple):
    """What all figures of one stretch of history share."""

    start: float
    end: float
    episodes: Sequence[Episode]
    rules: Sequence[Rule] = ()  # those that watch the link now
    runs: Sequence[Run] = ()  # in the order that they started


def waveform_figure(envelope: Envelope, mean_v: float | None, level_v: float | None) -> Figure:
    """The live signal's range against time, with lines at the mean and the threshold, in volts."""
    x = [round(time - (envelope.time[-1] or 0), 6) for time in envelope.time if time is not None]
    data = []
    if x:
        signal = band("Signal", x, envelope.minimum_v, envelope.maximum_v, BLUE, 0.8)
        data.append(signal | {"line": {"color": BLUE, "width": 0.7}})
        for name, volts, colour, dash in (
            ("Mean", mean_v, GREY, "dash"),
            ("Threshold", level_v, ORANGE, "solid"),
        ):
            if volts is not None:
                data.append(line(name, [x[0], 0], [volts, volts], colour, dash))
    layout: Json = {
        "xaxis": Axis("Time from the latest sample (s)").layout(),
        "yaxis": Axis("Above dark", "from zero", "V").layout(),
        "hovermode": False,
    }
    peak_v = max(filter(None, envelope.maximum_v), default=0)
    if mean_v and 0 < peak_v < 20 * mean_v:  # whole steps of the mean keep the axis still
        layout["yaxis"]["range"] = _steady_range(mean_v, peak_v)
    rows = zip(envelope.time, envelope.minimum_v, envelope.maximum_v, strict=True)
    caption = "The filtered signal's range. Each dip under the threshold is a fade."
    csv = csv_text([("unix_s", "minimum_v", "maximum_v"), *rows])
    return Figure("waveform", "Live signal", caption, data, layout, csv)


def trend_figure(trend: Trend, column: str, backdrop: Backdrop) -> Figure:
    """One column of a trend against time, with its gaps, alarms and runs, and rules' limits."""
    title, caption, axis = _TRENDS[column]
    title = title.format(setting(trend.threshold_db, "dB"))
    values = getattr(trend, column)
    cells = _cells(trend)
    x = [500 * (start + end) for start, end, _ in cells]
    y = [None if index is None else values[index] for _, _, index in cells]
    # The markers show a point that has a gap on both sides.
    trace = line("Measured", x, y, BLUE) | {"mode": "lines+markers", "marker": {"size": 3}}
    rules = [rule for rule in backdrop.rules if _is_a_limit_of(rule, trend, column)]
    marks = [*incident_marks(trend, backdrop), *_limits(rules, axis, backdrop)]
    data = [trace, *marks] if cells else []
    caption += f". A point for every {setting(trend.step_s, 's')}."
    if any(rule.window_s != trend.step_s for rule in rules):
        caption += " A rule judges its own window, so a point may pass its limit with no alarm."
    y_axis = axis.layout([*values, *(rule.limit for rule in rules)])
    csv = _csv(trend, [column], [values])
    name = f"trend-{column.replace('_', '-')}"
    pairs = zip(trend.mean_v, trend.scintillation_index, strict=True)
    was_dark = any(mean_v is not None and index is None for mean_v, index in pairs)
    notes = [Note("no_light", "blank where there was no light")] * (was_dark and column != "mean_v")
    return Figure(name, title, caption, data, time_layout(y_axis, backdrop), csv, notes)


def trend_figures(trend: Trend, backdrop: Backdrop) -> list[Figure]:
    """LCR, AFD, outage, the mean and the scintillation index, each against time."""
    return [trend_figure(trend, column, backdrop) for column in _TRENDS]


def map_figure(lcr_map: LcrMap, backdrop: Backdrop) -> Figure:
    """LCR against time and threshold, as a heat map."""
    cells = _cells(lcr_map)
    heatmap = {
        "type": "heatmap",
        "name": "LCR",
        "x": [1000 * start for start, _, _ in cells] + [1000 * end for _, end, _ in cells[-1:]],
        "y": lcr_map.thresholds_db,
        "z": [[None if at is None else row[at] for _, _, at in cells] for row in lcr_map.lcr_hz],
        "zmin": 0,
        "colorscale": _COLOUR_SCALE,
        "colorbar": _COLOUR_BAR | ({"y": 1.1} if backdrop.runs else {}),
        "hoverongaps": False,
        "hovertemplate": "%{x}<br>%{y} dB: %{z:.3~g} /s<extra></extra>",
    }
    layout = time_layout(Axis("Threshold (dB from the mean)").layout(), backdrop)
    top_px = 58 + _RUN_LABELS_PX * bool(backdrop.runs)
    layout |= {"hovermode": "closest", "margin": {"t": top_px, "autoexpand": False}}
    # With a colour bar on top, plotly misjudges the room that the ticks take.
    layout["xaxis"]["title"]["standoff"], layout["yaxis"]["title"]["standoff"] = 38, 0
    caption = "The fade rate at every threshold. Bright cells low down mean frequent deep fades."
    names = [f"lcr_hz_at_{threshold_db:g}_db" for threshold_db in lcr_map.thresholds_db]
    csv = _csv(lcr_map, names, lcr_map.lcr_hz)
    data = [heatmap, *_run_marks(backdrop, _ON_THE_MAP, opacity=0)] if cells else []
    return Figure("lcr-map", "Fade rate by threshold", caption, data, layout, csv)


def _is_a_limit_of(rule: Rule, trend: Trend, column: str) -> bool:
    """A threshold in volts or dBm is another than the trend's, which follows each point's mean."""
    is_at_threshold = not rule.traits.has_threshold or rule.threshold_db == trend.threshold_db
    # The rate without noise has no trend of its own, and differs from the count only by noise.
    return rule.metric.replace("_channel", "") == column and is_at_threshold


def _limits(rules: Sequence[Rule], axis: Axis, backdrop: Backdrop) -> list[Json]:
    ends = [1000 * backdrop.start, 1000 * backdrop.end]
    traces = []
    for rule, colour, dash in zip(
        rules, itertools.cycle((RED, PINK, ORANGE)), itertools.cycle(("dash", "dot"))
    ):
        side = "below" if rule.above is None else "above"
        limit = f"{side} {setting(rule.limit, rule.traits.unit)}"
        limit += " without noise" * ("_channel" in rule.metric)
        window = f" over {setting(rule.window_s, 's')}" if rule.window_s else ""
        name = plain(f"Limit of {rule.name}: {limit}{window}")
        if rule.limit > 0 or axis.scale != "log":
            trace = line(name, ends, [rule.limit] * 2, colour, dash, 1.5)
            traces.append(trace | {"hoverinfo": "skip"})
    return traces


def _steady_range(mean_v: float, peak_v: float) -> list[float]:
    top_v = mean_v * max(2, peak_v // mean_v + 1)
    return [-0.02 * top_v, top_v]


def _cells(points: Points) -> list[tuple[float, float, int | None]]:
    """Each point's start, end and index, with an index of None for the time between two."""
    cells: list[tuple[float, float, int | None]] = []
    for index, (start, end) in enumerate(zip(points.start, points.end, strict=True)):
        if cells and abs(start - cells[-1][1]) > _SEAM_S:
            cells.append((cells[-1][1], start, None))
        cells.append((start, end, index))
    return cells


def time_layout(y_axis: Json, backdrop: Backdrop) -> Json:
    """The layout of a figure against local time, with room for `incident_marks`."""
    return {
        "xaxis": {
            "type": "date",
            "title": {"text": "Local time"},
            "range": [1000 * backdrop.start, 1000 * backdrop.end],
            "tickformatstops": _CLOCK,
            "hoverformat": "%e %b %H:%M:%S",
            "tickangle": 0,
        },
        "yaxis": y_axis | {"fixedrange": True},
        "yaxis2": {"overlaying": "y", "range": [0, 1], "visible": False, "fixedrange": True},
        "shapes": [],
        **({"margin": {"t": 8 + _RUN_LABELS_PX}} if backdrop.runs else {}),
    }


def incident_marks(points: Points, backdrop: Backdrop) -> list[Json]:
    """Plotly traces that shade the gaps, the alarms and the runs."""
    traces = []
    if points.gaps:
        traces.append(_shading("No data", ((gap.start, gap.end) for gap in points.gaps), GREY))
    if episodes := backdrop.episodes:
        traces.append(_shading("Alarm", ((each.start, each.end) for each in episodes), RED))
        flags = line("Alarm", [1000 * each.start for each in episodes], [0.97] * len(episodes), RED)
        flags |= {
            "mode": "markers",
            "marker": {"symbol": "triangle-down", "size": 10, "color": RED},
        }
        flags |= {"text": [plain(each.rule) for each in episodes], "hoverinfo": "text"}
        traces.append(flags | {"yaxis": "y2", "showlegend": False})
    return traces + _run_marks(backdrop, GREEN, opacity=0.08)


def _run_marks(backdrop: Backdrop, colour: str, opacity: float) -> list[Json]:
    """Each run's label stands above its start.

    `customdata` is the share of the width up to the next label, to which the page cuts it.
    """
    runs, first, last = backdrop.runs, backdrop.start, backdrop.end
    if not runs:
        return []
    spans = [(max(run.start, first), min(run.end or last, last)) for run in runs]
    starts = [start for start, _ in spans]
    labels = line("Run", [1000 * start for start in starts], [1] * len(runs), colour) | {
        "mode": "text",
        "text": [plain(run.label) for run in runs],
        "textposition": "top right",
        "customdata": [(b - a) / (last - first) for a, b in itertools.pairwise([*starts, last])],
        "hovertext": [_described(run) for run in runs],
        "hoverinfo": "text",
        "cliponaxis": False,
        "yaxis": "y2",
        "showlegend": False,
    }
    return [_shading("Run", spans, colour, opacity, width=1), labels]


def _described(run: Run) -> str:
    lines = [f"Run {run.id}: {run.label}", *map(" = ".join, run.conditions.items())]
    return "<br>".join(map(plain, lines))


def _shading(
    name: str,
    spans: Iterable[tuple[float, float]],
    colour: str,
    opacity: float = 0.14,
    width: float = 0.5,
) -> Json:
    """Outlined, so that a span under a pixel wide still shows."""
    # Plotly does not close an outline, so each starts at its foot.
    x = [at for start, end in spans for at in (1000 * start, 1000 * start, 1000 * end, None)]
    trace = band(name, x, [-1] * len(x), [-1, 2, 2, 2] * (len(x) // 4), colour, opacity)
    return trace | {"yaxis": "y2", "line": {"color": colour, "width": width}}


def _csv(points: Points, names: list[str], columns: Sequence[Sequence[float | None]]) -> str:
    starts, ends = (map(iso_time, times) for times in (points.start, points.end))
    rows = zip(starts, ends, points.observed_s, *columns, strict=True)
    return csv_text([("start", "end", "observed_s", *names), *rows])
