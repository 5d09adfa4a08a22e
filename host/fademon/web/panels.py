"""What the dashboard shows, as finished JSON. These run in worker processes."""

from __future__ import annotations

import json
from collections.abc import Sequence

from fademon.alarms import AlarmEvent
from fademon.figures import trends
from fademon.figures.drawing import summary_figures
from fademon.figures.fact_tables import fact_tables, headline
from fademon.figures.labelled import cautions, distinct
from fademon.figures.list_tables import list_tables
from fademon.figures.trends import Backdrop, Episode
from fademon.monitor.views import Envelope, LcrMap, LinkSummary, Trend

_LEAST_SPAN_S = 120


def analysis(summaries: Sequence[tuple[str, LinkSummary]]) -> str:
    """The figures, tables and warnings of one or more labelled Summaries."""
    labelled, first = distinct(summaries), summaries[0][1]
    return as_json(
        interval=first.interval,
        simulated=any(summary.simulated for _, summary in summaries),
        levels={"mean_v": first.mean, "level_v": first.thresholds[0].level},
        headline=[fact._asdict() for fact in headline(first)] if len(labelled) == 1 else [],
        warnings=cautions(labelled),
        figures=summary_figures(labelled),
        tables=[*fact_tables(labelled), *list_tables(labelled)],
    )


def waveform(envelope: Envelope, mean_v: float | None, level_v: float | None) -> str:
    """The figure of the live signal, with lines at the mean and the threshold, in volts."""
    return as_json(figure=trends.waveform_figure(envelope, mean_v, level_v))


def recent(trend: Trend, backdrop: Backdrop) -> str:
    """The figure of LCR against time."""
    return as_json(figure=trends.trend_figure(trend, "lcr_hz", backdrop))


def history(trend: Trend, lcr_map: LcrMap, backdrop: Backdrop) -> str:
    """Every figure against time, with the alarms and the gaps that they show."""
    # A young link would fill only a sliver of the span.
    first = min([*trend.start, *(gap.start for gap in trend.gaps)], default=backdrop.start)
    backdrop = backdrop._replace(
        start=max(backdrop.start, min(first, backdrop.end - _LEAST_SPAN_S))
    )
    lcr, *others = trends.trend_figures(trend, backdrop)
    return as_json(
        start=backdrop.start,
        end=backdrop.end,
        figures=[lcr, trends.map_figure(lcr_map, backdrop), *others] if trend.start else [],
        episodes=[episode._asdict() for episode in backdrop.episodes],
        gaps=trend.gaps,
    )


def episodes(
    newest_first: Sequence[AlarmEvent], unresolved: Sequence[str], start: float, end: float
) -> list[Episode]:
    """The times of alarm from `start` to `end`, in Unix seconds, in order.

    They follow from the rules that are unresolved now, and the events since `start`.
    """
    ends = dict.fromkeys(unresolved, end)
    found = []
    for event in newest_first:
        if event.event == "resolved":
            ends[event.rule] = min(event.time, end)
        elif event.event == "fired" and event.rule in ends:
            found.append(Episode(event.time, ends.pop(event.rule), event.rule))
    found += [Episode(start, until, rule) for rule, until in ends.items()]
    return sorted(episode for episode in found if episode.start < end)


def as_json(**content: object) -> str:
    """The keywords as one compact JSON object. Other objects are given by their attributes."""
    return json.dumps(content, default=vars, allow_nan=False, separators=(",", ":"))
