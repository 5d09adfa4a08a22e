"""Draws the charts, for one record or for several overlaid."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from fademon.analysis.summary import Summary, Threshold
from fademon.analysis.summary.base import Part
from fademon.figures.charts import CHARTS, Chart, Series
from fademon.figures.csv_text import csv_text
from fademon.figures.facts import unlit_codes
from fademon.figures.figure import (
    BLUE,
    GREY,
    MEASURED_WIDTH,
    NOTHING_TO_DRAW,
    PALETTE,
    Figure,
    Json,
    band,
    line,
    plain,
    rings,
    upright,
)
from fademon.figures.labelled import Labelled
from fademon.figures.notes import Place, placed_causes
from fademon.figures.numbers import setting
from fademon.figures.warning_words import bearing_on, explained

Column = list[float | None]

_LONGEST_NAME = 44
_AT_EVERY_LEVEL = ("changed", "data_on_beam")


class _Curve(NamedTuple):
    label: str
    threshold_db: float | None
    threshold: str  # its name, which an absolute one keeps from record to record
    columns: dict[str, Column]


def summary_figures(labelled: Labelled) -> list[Figure]:
    """A figure for every chart that any of these Summaries asks for, with them overlaid."""
    return [_figure(chart, labelled) for chart in _charts_of(labelled)]


def summary_figure(name: str, labelled: Labelled) -> Figure:
    """The figure of the chart with that name, with these Summaries overlaid."""
    return _figure(next(chart for chart in CHARTS if chart.name == name), labelled)


def figures_side_by_side(labelled: Labelled) -> list[list[Figure]]:
    """For each of those charts, a figure of each Summary alone."""
    return [[_figure(chart, [record]) for record in labelled] for chart in _charts_of(labelled)]


def _charts_of(labelled: Labelled) -> list[Chart]:
    return [chart for chart in CHARTS if any(chart.is_asked_for(each) for _, each in labelled)]


def _figure(chart: Chart, labelled: Labelled) -> Figure:
    curves = [curve for label, summary in labelled for curve in _curves(chart, label, summary)]
    thresholds = list(dict.fromkeys(curve.threshold for curve in curves))
    # Colour tells records apart, or else thresholds. It cannot do both.
    thresholds = thresholds[: len(PALETTE) if len(labelled) == 1 else 1]
    drawn = [curve for curve in curves if curve.threshold in thresholds]
    title = chart.title
    if len(thresholds) == 1 and thresholds[0]:
        title += f" at {thresholds[0]}"
    points = [point for curve in drawn for point in _measured_points(chart, curve)]
    first, *others = (chart.marks(summary) for _, summary in labelled)
    marks = [x for x in first if all(x in other for other in others)]
    layout = {
        "xaxis": chart.x.layout(x for x, _ in points),
        "yaxis": chart.y.layout(y for _, y in points),
        "shapes": [upright(x) for x in marks[: len(PALETTE)]],
    }
    data = _traces(chart, drawn, [label for label, _ in labelled]) if points else []
    is_overlaid = len(labelled) > 1 or len(drawn) > 1
    caption, blank = (is_overlaid and chart.overlaid_caption) or chart.caption, NOTHING_TO_DRAW
    shown = list(_thresholds_shown(labelled, [each for each in thresholds if each]))
    if (remarks := chart.remarks(shown)) and data:
        caption += f" {remarks}"
    elif remarks:
        blank = remarks
    if all(unlit := [unlit_codes(summary) for _, summary in labelled]):
        blank, notes = f"Nothing to draw: {explained(unlit[0][0])}.", []
    else:
        notes = placed_causes(_codes(chart, labelled, shown))
    return Figure(chart.name, title, caption, data, layout, _csv(chart, curves), notes, blank)


def _thresholds_shown(labelled: Labelled, drawn: list[str]) -> Iterator[tuple[Place, Threshold]]:
    """Those that have curves of their own in the figure, or all if none has."""
    for label, summary in labelled:
        for each in summary.thresholds:
            if (name := setting(*each.as_asked)) in drawn or not drawn:
                yield Place(label if len(labelled) > 1 else "", name), each


def _codes(
    chart: Chart, labelled: Labelled, shown: list[tuple[Place, Threshold]]
) -> Iterator[tuple[str, Place]]:
    """The warnings that bear on a figure, and where. One of a whole record names no threshold."""
    for label, summary in labelled:
        record = Place(label if len(labelled) > 1 else "")
        of_record = bearing_on(chart.topic, summary.warning_codes)
        yield from ((code, record) for code in of_record)
        for place, threshold in shown:
            if place.label == record.label:
                for code in chart.own_codes(threshold.warning_codes):
                    if code not in of_record:
                        yield code, record if code in _AT_EVERY_LEVEL else place


def _curves(chart: Chart, label: str, summary: Summary) -> list[_Curve]:
    parts: list[tuple[float | None, str, Part | None]]
    if chart.per_threshold:
        parts = [
            (each.threshold_db, setting(*each.as_asked), getattr(each, chart.part))
            for each in summary.thresholds
        ]
    else:
        parts = [(None, "", getattr(summary, chart.part))]
    return [
        _Curve(label, threshold_db, name, vars(part) | getattr(part, "candidates", {}))
        for threshold_db, name, part in parts
        if part is not None
    ]


def _measured_points(chart: Chart, curve: _Curve) -> list[tuple[float, float]]:
    return [
        (x, y)
        for column in chart.sets_range or [chart.series[0].column]
        for x, y in zip(curve.columns[chart.x_column], curve.columns[column], strict=True)
        if x is not None and y
    ]


def _traces(chart: Chart, curves: list[_Curve], labels: list[str]) -> list[Json]:
    if len(labels) > 1:
        names = _legend_names(labels)
        colours = dict(zip(labels, itertools.cycle(PALETTE)))  # the same in every figure
        return _overlaid(chart, [(names[c.label], colours[c.label], c) for c in curves])
    if len(curves) > 1:
        by_threshold = zip(curves, itertools.cycle(PALETTE))
        return _overlaid(chart, [(c.threshold, colour, c) for c, colour in by_threshold])
    return _alone(chart, curves[0].columns)


def _legend_names(labels: list[str]) -> dict[str, str]:
    """Long labels lose their middle, unless that is what tells them apart."""
    half = _LONGEST_NAME // 2
    short = [f"{x[:half]}…{x[-half:]}" if len(x) > _LONGEST_NAME else x for x in labels]
    names = short if len(set(short)) == len(labels) else labels
    return dict(zip(labels, map(plain, names), strict=True))


def _trace(series: Series, name: str, x: Column, y: Column, colour: str, width: float) -> Json:
    if series.drawn_as == "rings":
        return rings(name, x, y, colour)
    trace = line(name, x, y, colour, series.dash, width)
    if series.drawn_as == "line":
        return trace
    mode = "markers" if series.drawn_as == "points" else "lines+markers"
    return trace | {"mode": mode, "marker": {"size": 7, "color": colour}}


def _alone(chart: Chart, columns: dict[str, Column]) -> list[Json]:
    x, measured = columns[chart.x_column], chart.series[0]
    traces = [
        _trace(
            each,
            each.name,
            x,
            columns[each.column],
            each.colour,
            MEASURED_WIDTH if each is measured else 2,
        )
        for each in chart.series
        if any(columns.get(each.column, ()))
    ]
    if chart.interval and any(columns[chart.interval[1]]):
        low, high = (columns[name] for name in chart.interval)
        floor = 1e-3 * min(filter(None, high))  # a log axis has no zero to fill down to
        low = [floor if bound == 0 else bound for bound in low]
        traces.insert(1, band("95 % interval", x, low, high, BLUE, 0.2))
    if chart.deviation and any(columns[chart.deviation]):
        bars = {"array": columns[chart.deviation], "color": GREY, "thickness": 1, "width": 0}
        trace = line("Deviation", x, columns[measured.column], GREY, width=0)
        traces.append(trace | {"error_y": bars, "visible": "legendonly", "hoverinfo": "skip"})
    return traces


def _overlaid(chart: Chart, curves: list[tuple[str, str, _Curve]]) -> list[Json]:
    """Colour tells the curves apart, and a grey key explains the dashes."""
    shown = [each for each in chart.series if each.shown == "always"]
    traces = []
    for name, colour, curve in curves:
        x = curve.columns[chart.x_column]
        for each in shown:
            is_measured = each is shown[0]
            y = curve.columns[each.column]
            trace = _trace(each, name, x, y, colour, 2.5 if is_measured else 1.5)
            hidden = {} if is_measured else {"showlegend": False, "hoverinfo": "skip"}
            traces.append(trace | {"meta": each.name} | hidden)
    keys = [_trace(each, each.name, [None], [None], GREY, 1.5) for each in shown[1:]]
    return traces + keys


def _csv(chart: Chart, curves: list[_Curve]) -> str:
    names = [chart.x_column, *(chart.csv_columns or (each.column for each in chart.series))]
    keys = ["label", "threshold_db"] if chart.per_threshold else ["label"]
    rows: list[list[object]] = [[*keys, *names]]
    for curve in curves:
        columns = (curve.columns.get(name, ()) for name in names)
        rows += [[*curve[: len(keys)], *values] for values in itertools.zip_longest(*columns)]
    return csv_text(rows)
