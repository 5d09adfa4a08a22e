"""Many records: a table with a row for each, and a statistic against one of their conditions."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from fademon.analysis.summary import Summary, Threshold
from fademon.figures.conditions import Conditions, numeric, quantities, varying
from fademon.figures.csv_text import csv_text
from fademon.figures.figure import DASHES, PALETTE, Axis, Figure, Json, line, plain
from fademon.figures.labelled import Labelled
from fademon.figures.notes import Place, explanations, placed_causes
from fademon.figures.numbers import UNDEFINED, seconds, setting
from fademon.figures.precision import Interval, bracketed
from fademon.figures.statistics import STATISTICS, USUAL_STATISTICS, Statistic, statistic_named
from fademon.figures.table import Row, Table

_WIDEST_LINEAR = 30  # the largest value over the least; beyond it the axis is logarithmic
# These are drawn only for the records that agree with the first in what they are measured against.
_BASES: dict[str, Callable[[Summary], object]] = {
    "mean": lambda x: x.unit,
    "packet_outage": lambda x: [pop.packet_s for each in x.thresholds[:1] for pop in each.pop[:1]],
    "code_span_s": lambda x: x.design and (x.design.erasure_share, x.design.codeword_loss),
    "margin_db": lambda x: x.design and x.design.target_outage,
    "required_snr_db": lambda x: x.design and x.design.target_ber,
}


class _Point(NamedTuple):
    label: str
    threshold: str  # its name; empty for a statistic that has none
    others: str  # the record's values of the other conditions that vary
    x: float
    y: float | None
    interval: Interval
    codes: list[str]


def record_tables(labelled: Labelled, conditions: Conditions) -> list[Table]:
    """For each threshold, a table with a row for each record that was analysed at it."""
    asked = dict.fromkeys(each.as_asked for _, x in labelled for each in x.thresholds)
    return [_record_table(labelled, conditions, threshold) for threshold in asked]


def _record_table(labelled: Labelled, conditions: Conditions, asked: tuple[float, str]) -> Table:
    found = [
        (index, label, summary, threshold)
        for index, (label, summary) in enumerate(labelled)
        if (threshold := _at(summary, asked))
    ]
    names = list(USUAL_STATISTICS)
    if any("noise" in threshold.warning_codes for *_, threshold in found):
        names += ["lcr_channel_hz", "afd_channel_s"]
    shown = [STATISTICS[name] for name in (*names, "scintillation_index")]
    rows = []
    for index, label, summary, threshold in found:
        row = Row([label, *(values[index] or UNDEFINED for values in conditions.values())])
        for statistic in shown:
            if codes := statistic.codes(summary, threshold):
                row.marks[len(row.cells)] = codes
            row.cells.append(bracketed(statistic.show, *statistic.read(summary, threshold)))
        row.cells.append(seconds(summary.observed_s))
        rows.append(row)
    head = ["Record", *conditions, *(each.label for each in shown), "Observed"]
    notes = explanations(code for row in rows for codes in row.marks.values() for code in codes)
    title, caption = f"Each record at {setting(*asked)}", "Brackets hold 95 % intervals."
    return Table("records", title, caption, head, rows, 1 + len(conditions), notes)


def _at(summary: Summary, asked: tuple[float, str]) -> Threshold | None:
    return next((each for each in summary.thresholds if each.as_asked == asked), None)


def condition_figures(
    labelled: Labelled,
    conditions: Conditions,
    statistics: Sequence[str] = (),
    against: Sequence[str] = (),
) -> list[Figure]:
    """Each statistic against each condition: by default the usual ones, and every numeric one."""
    return [
        condition_figure(labelled, conditions, statistic, name)
        for name in against or numeric(conditions)
        for statistic in statistics or USUAL_STATISTICS
    ]


def condition_figure(labelled: Labelled, conditions: Conditions, name: str, against: str) -> Figure:
    """A statistic against a condition. Raises InputError unless that is numeric.

    There is a line for each threshold, or else for each combination of the other conditions.
    """
    statistic, unit = statistic_named(name), quantities(against, conditions).unit
    points = _points(labelled, conditions, statistic, against)
    y_axis = statistic.axis
    if basis_of := _BASES.get(name):
        alike = {label for label, each in labelled if basis_of(each) == basis_of(labelled[0][1])}
        points = [each for each in points if each.label in alike]
    if name == "mean":
        own = labelled[0][1].unit
        y_axis = replace(y_axis, title=f"{y_axis.title} ({own or 'as recorded'})")
    thresholds = list(dict.fromkeys(each.threshold for each in points))
    groups = len({each.others for each in points})
    is_grouped = 1 < groups < len({each.label for each in points})
    thresholds = thresholds[: 1 if is_grouped else len(PALETTE)]
    drawn = [each for each in points if each.threshold in thresholds]
    lines: dict[str, list[_Point]] = {}
    for point in sorted(drawn, key=lambda each: each.x):
        if point.y is not None:
            lines.setdefault(point.others if is_grouped else point.threshold, []).append(point)
    order = dict.fromkeys(each.others if is_grouped else each.threshold for each in drawn)
    styles = zip(order, itertools.cycle(PALETTE), itertools.cycle(DASHES))
    data = [
        _trace(key or statistic.label, lines[key], *style) for key, *style in styles if key in lines
    ]

    values = [each.y for each in drawn if each.y is not None]
    if y_axis.scale == "from zero" and 0 < min(values, default=0) * _WIDEST_LINEAR < max(
        values, default=0
    ):
        y_axis = replace(y_axis, scale="log")
    x_axis = Axis(plain(against + f" ({unit})" * bool(unit)))
    layout = {"xaxis": x_axis.layout(), "yaxis": y_axis.layout(values)}
    title = statistic.label
    if name == "packet_outage" and (
        packets := [p for _, x in labelled for t in x.thresholds for p in t.pop]
    ):
        title += f" for {seconds(packets[0].packet_s)}"
    if len(thresholds) == 1 and thresholds[0]:
        title += f" at {thresholds[0]}"
    notes = placed_causes(
        (code, Place(each.label, each.threshold * (len(thresholds) > 1)))
        for each in drawn
        for code in each.codes
    )
    head = ["label", "threshold", against + f" ({unit})" * bool(unit), name, "low", "high"]
    rows = ([p.label, p.threshold, p.x, p.y, *(p.interval or (None, None))] for p in points)
    slug = re.sub(r"[^a-z0-9]+", "-", against.lower()).strip("-")[:40]
    return Figure(
        f"{name.replace('_', '-')}-against-{slug or 'condition'}",
        f"{title} against {against}",
        _caption(labelled, drawn),
        data,
        layout,
        csv_text([head, *rows]),
        notes,
        "Nothing to draw: no record has both that condition and that statistic.",
    )


def _points(
    labelled: Labelled, conditions: Conditions, statistic: Statistic, against: str
) -> list[_Point]:
    others = [name for name in varying(conditions) if name != against]
    points = []
    for index, x in enumerate(quantities(against, conditions).values):
        label, summary = labelled[index]
        group = ", ".join(f"{name} = {conditions[name][index] or UNDEFINED}" for name in others)
        for threshold in summary.thresholds[: None if statistic.own_codes else 1]:
            name = setting(*threshold.as_asked) if statistic.own_codes else ""
            value, interval = statistic.read(summary, threshold)
            if x is not None:
                codes = statistic.codes(summary, threshold)
                points.append(_Point(label, name, group, x, value, interval, codes))
    return points


def _trace(name: str, points: list[_Point], colour: str, dash: str) -> Json:
    x = [each.x for each in points]
    trace = line(plain(name), x, [each.y for each in points], colour, dash)
    # A line through repeats of one condition would zigzag.
    trace["mode"] = "lines+markers" if len(set(x)) == len(x) else "markers"
    trace["marker"] = {"size": 8, "color": colour}
    if any(each.interval for each in points):
        reaches = [
            [abs(bound - (each.y or 0)) for bound in each.interval] if each.interval else [None] * 2
            for each in points
        ]
        down, up = map(list, zip(*reaches, strict=True))
        bars = {"color": colour, "thickness": 1.2, "width": 4}
        trace["error_y"] = {"array": up, "arrayminus": down, "symmetric": False, **bars}
    return trace


def _caption(labelled: Labelled, drawn: list[_Point]) -> str:
    caption = "A point is one record."
    if any(each.interval for each in drawn):
        caption += " Its bar is the 95 % interval."
    shown = {each.label for each in drawn if each.y is not None}
    if lacking := [label for label, _ in labelled if label not in shown]:
        caption += f" Left out, for want of a like value: {', '.join(lacking)}."
    return caption
