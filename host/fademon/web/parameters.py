"""Parameters that several routes share, as FastAPI dependencies."""

from dataclasses import dataclass
from typing import Annotated, Any

import fastapi
from fastapi import Depends, Request
from pydantic import Field

from fademon.analysis import Query
from fademon.analysis.query import METHODS
from fademon.distribution_models import MODEL_CHOICES
from fademon.monitor.history.queries import Span
from fademon.monitor.live.link import Link
from fademon.monitor.service import Monitor
from fademon_protocol.errors import InputError

LARGEST_RUN_ID = 2**62
MOST_RUNS = 32  # side by side
_LATEST_TIME = 1e11
_DEFAULTS = Query()

RunId = Annotated[int, Field(ge=0, le=LARGEST_RUN_ID)]


def _number(description: str, **bounds: Any) -> Any:
    return fastapi.Query(description=description, allow_inf_nan=False, **bounds)


async def _monitor(request: Request) -> Monitor:
    monitor: Monitor = request.app.state.monitor
    return monitor


TheMonitor = Annotated[Monitor, Depends(_monitor)]


async def _link(monitor: TheMonitor, name: str) -> Link:
    return monitor.links.named(name)


NamedLink = Annotated[Link, Depends(_link)]


@dataclass(frozen=True)
class AskedInterval:
    """An interval as a request gave it, in seconds and Unix seconds; None where it gave nothing."""

    window_s: float | None
    start: float | None
    end: float | None

    def of(self, link: Link, default_window_s: float) -> Span:
        """The span of the link's own time that was asked for."""
        return Span.of(link, self.window_s or default_window_s, self.start, self.end)


async def _interval(
    window_s: Annotated[
        float | None, _number("Seconds up to `end`, in place of `start`", ge=1e-3, le=_LATEST_TIME)
    ] = None,
    start: Annotated[float | None, _number("Unix seconds", ge=0, le=_LATEST_TIME)] = None,
    end: Annotated[
        float | None, _number("Unix seconds; the latest block by default", ge=0, le=_LATEST_TIME)
    ] = None,
) -> AskedInterval:
    if window_s is not None and start is not None:
        raise InputError("window_s and start both say where to begin: give one of them")
    return AskedInterval(window_s, start, end)


AnInterval = Annotated[AskedInterval, Depends(_interval)]


async def _query(
    threshold_db: Annotated[
        list[float] | None, fastapi.Query(description="Relative to the mean; may repeat")
    ] = None,
    threshold_dbm: Annotated[
        list[float] | None, fastapi.Query(description="Of optical power; may repeat")
    ] = None,
    threshold_v: Annotated[
        list[float] | None, fastapi.Query(description="Volts above dark; may repeat")
    ] = None,
    packet_s: Annotated[list[float] | None, fastapi.Query(description="May repeat")] = None,
    model: Annotated[
        str, fastapi.Query(json_schema_extra={"enum": MODEL_CHOICES})
    ] = _DEFAULTS.model,
    method: Annotated[str, fastapi.Query(json_schema_extra={"enum": METHODS})] = _DEFAULTS.method,
    target_ber: float = _DEFAULTS.target_ber,
    snr_db: float | None = None,
    target_outage: float = _DEFAULTS.target_outage,
    target_pop: float = _DEFAULTS.target_pop,
    fade_share: float = _DEFAULTS.fade_share,
    erasure_share: float = _DEFAULTS.erasure_share,
    packet_rate_hz: float = _DEFAULTS.packet_rate_hz,
    dark_error: float = _DEFAULTS.dark_error,
    codeword_loss: float = _DEFAULTS.codeword_loss,
    round_trip_s: float | None = None,
    overhead_s: float = _DEFAULTS.overhead_s,
) -> Query:
    return Query.of(
        thresholds_db=threshold_db or None,
        thresholds_dbm=threshold_dbm,
        thresholds_v=threshold_v,
        packets_s=packet_s or None,
        model=model,
        method=method,
        target_ber=target_ber,
        snr_db=snr_db,
        target_outage=target_outage,
        target_pop=target_pop,
        fade_share=fade_share,
        erasure_share=erasure_share,
        packet_rate_hz=packet_rate_hz,
        dark_error=dark_error,
        codeword_loss=codeword_loss,
        round_trip_s=round_trip_s,
        overhead_s=overhead_s,
    )


AQuery = Annotated[Query, Depends(_query)]
