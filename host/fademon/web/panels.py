"""What the dashboard shows, as finished JSON. All but `card` run in worker processes."""

from __future__ import annotations

import json
from collections.abc import Sequence

from fademon.alarms import AlarmEvent
from fademon.analysis.summary import Threshold
from fademon.figures import trends
from fademon.figures.drawing import summary_figures
from fademon.figures.fact_tables import fact_tables
from fademon.figures.facts import headline, without_noise
from fademon.figures.labelled import distinct
from fademon.figures.list_tables import list_tables
from fademon.figures.notes import causes, full_warnings
from fademon.figures.trends import Backdrop, Episode
from fademon.figures.warning_words import of_measured
from fademon.figures.waveforms import history_figure
from fademon.monitor.views import Envelope, LcrMap, LinkStatus, LinkSummary, TraceView, Trend

_LEAST_SPAN_S = 120


def analysis(summaries: Sequence[tuple[str, LinkSummary]], **more: object) -> str:
    """The figures, tables and warnings of one or more labelled Summaries."""
    labelled, first = distinct(summaries), summaries[0][1]
    return as_json(
        interval=first.interval,
        simulated=any(summary.simulated for _, summary in summaries),
        levels={"mean_v": first.mean, "level_v": first.thresholds[0].level},
        headline=headline(first) if len(labelled) == 1 else [],
        warnings=full_warnings(labelled),
        figures=summary_figures(labelled),
        tables=[*fact_tables(labelled), *list_tables(labelled)],
        **more,
    )


def card(status: LinkStatus, analysed: Threshold | None) -> dict[str, object]:
    """What the overview's card of a link adds to its status: warnings, and figures without noise.

    `analysed` is the card's threshold in the link's latest background analysis.
    """
    if status.is_unlit:
        return {"is_unlit": True, "notes": causes(["no_light"])}
    if analysed is None or analysed.level is None:  # the light may have come back since
        return {"is_unlit": False, "notes": []}
    lcr, afd = without_noise(analysed)
    notes = causes(of_measured(analysed.warning_codes))
    return {"is_unlit": False, "notes": notes, "lcr_aside": lcr, "afd_aside": afd}


def waveform(envelope: Envelope, mean_v: float | None, level_v: float | None) -> str:
    """The figure of the live signal, with lines at the mean and the threshold, in volts."""
    return as_json(figure=trends.waveform_figure(envelope, mean_v, level_v))


def recent(trend: Trend, backdrop: Backdrop) -> str:
    """The figure of LCR against time."""
    return as_json(figure=trends.trend_figure(trend, "lcr_hz", backdrop))


def narrowed(backdrop: Backdrop, trend: Trend) -> Backdrop:
    """Without the time before a young link began, of which it would fill only a sliver."""
    first = min([*trend.start, *(gap.start for gap in trend.gaps)], default=backdrop.start)
    return backdrop._replace(start=max(backdrop.start, min(first, backdrop.end - _LEAST_SPAN_S)))


def threshold_v(trend: Trend) -> float | None:
    """A trend's threshold in volts, from its mean as a whole; None with no light."""
    lit = zip(trend.mean_v, trend.observed_s, trend.scintillation_index, strict=True)
    points = [(mean_v, seconds) for mean_v, seconds, index in lit if mean_v and index is not None]
    if not points:
        return None
    mean_v = sum(mean_v * seconds for mean_v, seconds in points) / sum(s for _, s in points)
    return float(mean_v * 10 ** (trend.threshold_db / 10))


def history(
    trend: Trend,
    lcr_map: LcrMap,
    trace: TraceView,
    backdrop: Backdrop,
    level_v: float | None,
    is_an_alarms: bool,
) -> str:
    """Every figure against time, with the alarms and the gaps that they show.

    The signal's has a line at that level, which is an alarm's or else the trend's threshold.
    """
    lcr, *others = trends.trend_figures(trend, backdrop)
    return as_json(
        start=backdrop.start,
        end=backdrop.end,
        figures=[lcr, trends.map_figure(lcr_map, backdrop), *others] if trend.start else [],
        signal=history_figure(trace, trend, backdrop, level_v, is_an_alarms),
        has_trace=trace.observed_s > 0,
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
