"""The HTTP API for links and boards."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from fademon.monitor import views
from fademon.monitor.live.waveform import latest_envelope
from fademon.web.parameters import AnInterval, AQuery, NamedLink, TheMonitor

_TREND_WINDOW_S = 600.0
MAP_THRESHOLDS_DB = tuple(float(db) for db in range(-20, 6))

Decibels = Annotated[float, Field(ge=-200, le=200, allow_inf_nan=False)]
MostPoints = Annotated[int, Query(ge=1, le=2000, description="About how many, at most")]

router = APIRouter(prefix="/api/v1", tags=["links"])


@router.get("/links")
async def list_links(monitor: TheMonitor) -> list[views.LinkStatus]:
    """Every link that has had a block, with its state and its headline statistics."""
    return [link.status() for link in monitor.links.all()]


@router.get("/boards")
async def list_boards(monitor: TheMonitor) -> list[views.BoardStatus]:
    """The boards that are followed, heard or not."""
    return monitor.boards()


@router.get("/links/{name}")
async def get_link(link: NamedLink) -> views.LinkStatus:
    """One link's state and its headline statistics."""
    return link.status()


@router.get("/links/{name}/summary")
async def get_summary(
    monitor: TheMonitor, link: NamedLink, interval: AnInterval, query: AQuery
) -> views.LinkSummary:
    """The full analysis of a window, 10 s by default, or of any past interval."""
    span = interval.of(link, monitor.config.overview.window_s)
    return await monitor.history.summary(span, query)


@router.get("/links/{name}/trend")
async def get_trend(
    monitor: TheMonitor,
    link: NamedLink,
    interval: AnInterval,
    threshold_db: Annotated[Decibels | None, Query(description="As the links' by default")] = None,
    points: MostPoints = 300,
) -> views.Trend:
    """A link's statistics against time, over ten minutes by default, with the gaps."""
    if threshold_db is None:
        threshold_db = monitor.config.overview.threshold_db
    return await monitor.history.trend(interval.of(link, _TREND_WINDOW_S), threshold_db, points)


@router.get("/links/{name}/lcr-map")
async def get_lcr_map(
    monitor: TheMonitor,
    link: NamedLink,
    interval: AnInterval,
    threshold_db: Annotated[
        list[Decibels] | None, Query(max_length=100, description="-20 to 5 by default; may repeat")
    ] = None,
    points: MostPoints = 300,
) -> views.LcrMap:
    """LCR against time and threshold."""
    span = interval.of(link, _TREND_WINDOW_S)
    return await monitor.history.lcr_map(span, threshold_db or MAP_THRESHOLDS_DB, points)


@router.get("/links/{name}/envelope")
async def get_envelope(
    link: NamedLink, window_s: Annotated[float, Query(gt=0, allow_inf_nan=False)] = 5.0
) -> views.Envelope:
    """The latest waveform, of 60 blocks at most."""
    return latest_envelope(link, window_s)


@router.get("/links/{name}/health")
async def get_health(monitor: TheMonitor, link: NamedLink) -> views.Health:
    """What the board and the host each know of a link's load and losses."""
    return monitor.health(link)
