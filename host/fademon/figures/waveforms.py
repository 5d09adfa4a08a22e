"""The signal itself against time: of a stretch of history, and of the record behind a Summary."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Sequence

from fademon.analysis.summary import Summary
from fademon.figures.csv_text import csv_text
from fademon.figures.facts import unlit_codes
from fademon.figures.figure import BLUE, GREY, ORANGE, PALETTE, SKY, Axis, Figure, Json, band, line
from fademon.figures.notes import Note
from fademon.figures.numbers import quantity, setting
from fademon.figures.trends import Backdrop, incident_marks, time_layout
from fademon.figures.warning_words import explained
from fademon.monitor.views import TraceView, Trend

Column = Sequence[float | None]

RECORD_WAVEFORM = "record-waveform"


def history_figure(
    view: TraceView, trend: Trend, backdrop: Backdrop, level_v: float | None, is_an_alarms: bool
) -> Figure:
    """A stretch's trace, with a line at a level in volts: an alarm's, or else the page's threshold.

    Where no trace is kept, it shows the coarser range that the trend's counts hold.
    """
    x = [1000 * (time + view.step_s / 2) for time in view.time]
    data = _signal(x, view.minimum, view.mean, view.maximum)
    if view.missing:
        data = [*_range_from_counts(view, trend), *data]
    if data:
        data += incident_marks(trend, backdrop)
    caption = f"{_caption(view.step_s)} Drag across it to zoom in, down to single fades."
    if data and level_v is not None:
        ends = [1000 * backdrop.start, 1000 * backdrop.end]
        data.append(line("Threshold", ends, [level_v] * 2, ORANGE, width=1.5))
        whose = "The alarm's threshold was" if is_an_alarms else "The threshold is"
        caption += f" {whose} at {quantity(level_v, 'V')}."
    layout = time_layout(Axis("Above dark", "from zero", "V").layout(), backdrop)
    layout["xaxis"]["hoverformat"] += ".%L"
    rows = zip(view.time, view.minimum, view.mean, view.maximum, strict=True)
    csv = csv_text([("unix_s", "minimum_v", "mean_v", "maximum_v"), *rows])
    notes = [Note("no_trace", view.missing or "")] * bool(view.missing)
    return Figure("trace", "Signal", caption, data, layout, csv, notes, "No signal was observed.")


def record_figure(label: str, summary: Summary) -> Figure:
    """The whole of a record over its mean, with a line at each threshold."""
    layout = {
        "xaxis": Axis("Time from the start of the record (s)").layout(),
        "yaxis": Axis("Irradiance (multiples of the mean)", "from zero").layout(),
    }
    head = ("label", "time_s", "minimum", "mean", "maximum")
    if (curve := summary.waveform) is None:
        blank = f"Nothing to draw: {explained([*unlit_codes(summary), 'no_trace'][0])}."
        return Figure(RECORD_WAVEFORM, "Waveform", "", [], layout, csv_text([head]), blank=blank)
    starts_s = [time_s or 0.0 for time_s in curve.time_s]
    step_s = starts_s[1] - starts_s[0] if len(starts_s) > 1 else summary.observed_s
    x = [round(start_s + step_s / 2, 9) for start_s in starts_s]
    data = _signal(x, curve.minimum, curve.mean, curve.maximum)
    dashes = itertools.cycle(("solid", "dash", "dot"))
    for threshold, colour, dash in zip(summary.thresholds, PALETTE[1:-1], dashes, strict=False):
        name, level = setting(*threshold.as_asked), 10 ** (threshold.threshold_db / 10)
        data.append(line(name, [0, starts_s[-1] + step_s], [level] * 2, colour, dash, 1.5))
    rows = zip(itertools.repeat(label), starts_s, curve.minimum, curve.mean, curve.maximum)
    caption = f"{_caption(step_s)} A blank is a gap, or a stretch whose trace is not kept."
    return Figure(RECORD_WAVEFORM, "Waveform", caption, data, layout, csv_text([head, *rows]))


def _caption(step_s: float) -> str:
    return f"The lowest, mean and highest value in each {quantity(step_s, 's')}."


def _signal(x: Column, minima: Column, means: Column, maxima: Column) -> list[Json]:
    if all(mean is None for mean in means):
        return []
    # Outlined, so that a dropout one point wide still shows.
    outline = {"line": {"color": SKY, "width": 1}}
    signal = band("Range", x, minima, maxima, SKY, 0.35) | outline
    return [signal, line("Mean", list(x), list(means), BLUE, width=1.2)]


def _range_from_counts(view: TraceView, trend: Trend) -> list[Json]:
    """Each point of the trend that the trace does not cover, as a box."""
    blanks = [time for time, mean in zip(view.time, view.mean, strict=True) if mean is None]
    corners: list[tuple[float | None, float | None, float | None]] = []
    last_end = None
    for start, end, low, high in zip(
        trend.start, trend.end, trend.minimum_v, trend.maximum_v, strict=True
    ):
        first = bisect.bisect_right(blanks, start - view.step_s)
        if first < len(blanks) and blanks[first] < end:
            corners += [(None, None, None)] * (start != last_end)
            corners += [(1000 * start, low, high), (1000 * end, low, high)]
            last_end = end
    if not corners:
        return []
    x, minima, maxima = zip(*corners, strict=True)
    boxes = band("Range, from the counts", x, minima, maxima, GREY, 0.2)
    return [boxes | {"line": {"color": GREY, "width": 1}}]
