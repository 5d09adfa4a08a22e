"""Serves the dashboard its figures and tables. These routes are no part of the public API."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from starlette.routing import NoMatchFound

from fademon.errors import NotFoundError
from fademon.figures.conditions import conditions_of
from fademon.figures.trends import Backdrop
from fademon.monitor.history.chores import ANALYSED_S
from fademon.monitor.history.queries import Span
from fademon.monitor.link_clock import microseconds
from fademon.monitor.live.waveform import latest_envelope
from fademon.monitor.service import Monitor
from fademon.monitor.views import Trend
from fademon.web import panels
from fademon.web.comparison_panel import ticked_runs
from fademon.web.link_routes import MAP_THRESHOLDS_DB, Decibels
from fademon.web.parameters import MOST_RUNS, AnInterval, AQuery, NamedLink, RunId, TheMonitor
from fademon_protocol import __version__
from fademon_protocol.alarms.metrics import METRICS
from fademon_protocol.alarms.rules import rules_of

_WAVEFORM_S = 2.0
_RECENT_S, _RECENT_POINTS = 120.0, 60
_HISTORY_S, _HISTORY_POINTS = 600.0, 300
_TRACE_POINTS = 1200
_MOST_EVENTS = 10_000

Volts = Annotated[float | None, Query(allow_inf_nan=False, ge=-1e9, le=1e9)]

router = APIRouter(prefix="/panels", include_in_schema=False)


@router.get("/status")
async def status(monitor: TheMonitor, request: Request) -> Response:
    """What every page needs each second, in one answer."""
    links = [(link.status(), link.analysed) for link in monitor.links.all()]
    content = {
        "time": time.time(),
        "version": __version__,
        "is_demo": _is_demo(request),
        "links": [vars(each) | panels.card(each, analysed) for each, analysed in links],
        "analysed_s": ANALYSED_S,
        "boards": monitor.boards(),
        "alarms": monitor.alarms.states(),
    }
    return Response(panels.as_json(**content), media_type="application/json")


@router.get("/metrics")
async def rule_metrics() -> dict[str, dict[str, Any]]:
    """What the form for a rule must know of each metric."""
    fields = ("label", "unit", "has_threshold", "has_window", "has_packet")
    return {
        name: {key: getattr(each, key) for key in fields} | {"is_share": each.highest == 1}
        for name, each in METRICS.items()
    }


@router.get("/analysis")
async def analysis(
    monitor: TheMonitor, link: NamedLink, interval: AnInterval, query: AQuery
) -> Response:
    """The figures and tables of one interval of a link."""
    span = interval.of(link, monitor.config.overview.window_s)
    summary = await monitor.history.summary(span, query)
    return await _made_by(monitor, panels.analysis, [(link.name, summary)])


@router.get("/comparison")
async def comparison(
    monitor: TheMonitor,
    run: Annotated[list[RunId], Query(max_length=MOST_RUNS)],
    query: AQuery,
    statistic: str = "lcr_hz",
    against: str = "",
) -> Response:
    """Named runs compared, and their figures and tables overlaid."""
    labelled, own = [], []
    for run_id in run:
        stored = await asyncio.to_thread(monitor.runs.stored, run_id)
        try:
            summary = await monitor.history.summary(monitor.runs.span(stored), query)
        except NotFoundError:
            raise NotFoundError(f"run {stored.label!r} holds no data: untick it") from None
        labelled.append((stored.label, summary))
        own.append(stored.conditions)
    return await _made_by(monitor, ticked_runs, labelled, conditions_of(own), statistic, against)


@router.get("/waveform")
async def waveform(
    monitor: TheMonitor, link: NamedLink, mean_v: Volts = None, level_v: Volts = None
) -> Response:
    """The figure of a link's last two seconds, with lines at the given volts."""
    envelope = latest_envelope(link, _WAVEFORM_S)
    return await _made_by(monitor, panels.waveform, envelope, mean_v, level_v)


@router.get("/recent")
async def recent(monitor: TheMonitor, link: NamedLink, threshold_db: Decibels) -> Response:
    """The figure of a link's LCR over its last two minutes."""
    span = Span.of(link, _RECENT_S, None, None)
    trend = await monitor.history.trend(span, threshold_db, _RECENT_POINTS)
    return await _made_by(monitor, panels.recent, trend, await _backdrop(monitor, span))


@router.get("/history")
async def history(
    monitor: TheMonitor,
    link: NamedLink,
    interval: AnInterval,
    threshold_db: Decibels,
    level_v: Volts = None,
) -> Response:
    """The figures of a link's signal and statistics against time, with its alarms, gaps and runs.

    `level_v` is an alarm's, and is drawn on the signal in place of the threshold.
    """
    span = interval.of(link, _HISTORY_S)
    trend = await monitor.history.trend(span, threshold_db, _HISTORY_POINTS)
    lcr_map = await monitor.history.lcr_map(span, MAP_THRESHOLDS_DB, _HISTORY_POINTS)
    whole = await _backdrop(monitor, span)
    if (backdrop := panels.narrowed(whole, trend)) != whole:
        span = replace(span, start_us=span.end_us - microseconds(backdrop.end - backdrop.start))
    backdrop = backdrop._replace(runs=await asyncio.to_thread(monitor.runs.meeting, span))
    trace = await monitor.history.trace(span, _TRACE_POINTS)
    level = (
        (await _threshold_v(monitor, span, trend), False) if level_v is None else (level_v, True)
    )
    return await _made_by(monitor, panels.history, trend, lcr_map, trace, backdrop, *level)


async def _threshold_v(monitor: Monitor, span: Span, trend: Trend) -> float | None:
    """From at least a window's mean, or the line would sink into the fade that is zoomed in on."""
    lacking_us = microseconds(monitor.config.overview.window_s) - (span.end_us - span.start_us)
    if lacking_us > 0:
        around = Span(span.link, span.start_us - lacking_us // 2, span.end_us + lacking_us // 2)
        trend = await monitor.history.trend(around, trend.threshold_db, 1)
    return panels.threshold_v(trend)


async def _made_by(monitor: Monitor, panel: Callable[..., str], *arguments: object) -> Response:
    text = await monitor.history.in_worker(panel, *arguments)
    return Response(text, media_type="application/json")


async def _backdrop(monitor: Monitor, span: Span) -> Backdrop:
    name, alarms = span.link.name, monitor.alarms
    start, end = span.link.clock.wall_span(span.start_us, span.end_us)
    unresolved = [each.rule for each in alarms.states() if each.link == name and each.unresolved]
    events = await asyncio.to_thread(
        alarms.history, link=name, start=start, notable_only=True, limit=_MOST_EVENTS
    )
    rules = rules_of(name, (rule for rule, _ in alarms.rules()))
    return Backdrop(start, end, panels.episodes(events, unresolved, start, end), rules)


def _is_demo(request: Request) -> bool:
    try:
        request.url_for("demo_state")
    except NoMatchFound:
        return False
    return True
