"""The HTTP API for the trace: in a few points, or every step of it as a file."""

import asyncio
import os
from collections.abc import Iterator
from typing import IO, Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse

from fademon.monitor import views
from fademon.monitor.history.queries import Span
from fademon.monitor.service import Monitor
from fademon.web.parameters import AnInterval, NamedLink, TheMonitor
from fademon.web.run_routes import ARun
from fademon_edge.operating_system import open_and_delete

_MEDIA_TYPES = {
    "csv": "text/csv",
    "npy": "application/octet-stream",
    "mat": "application/x-matlab-data",
}
_FILES: dict[int | str, dict[str, Any]] = {
    200: {"content": {media_type: {} for media_type in _MEDIA_TYPES.values()}}
}
_SENT_AT_ONCE = 2**20

MostPoints = Annotated[int, Query(ge=1, le=200_000, description="How many, at most")]
Format = Annotated[
    Literal["json", "csv", "npy", "mat"],
    Query(alias="format", description="All but json are files with every step, whatever `points`"),
]

router = APIRouter(prefix="/api/v1", tags=["links"])


@router.get("/links/{name}/trace", response_model=views.TraceView, responses=_FILES)
async def get_trace(
    monitor: TheMonitor,
    link: NamedLink,
    interval: AnInterval,
    points: MostPoints = 2000,
    kind: Format = "json",
) -> Response:
    """The signal's minimum, mean and maximum against time, over 10 s by default."""
    span = interval.of(link, monitor.config.overview.window_s)
    return await _answer(monitor, span, points, kind, "fademon-trace")


@router.get("/runs/{run_id}/trace", response_model=views.TraceView, responses=_FILES)
async def get_run_trace(
    monitor: TheMonitor, run: ARun, points: MostPoints = 2000, kind: Format = "json"
) -> Response:
    """The same for a named run, or for as much as there is so far."""
    span = monitor.runs.span(run)
    return await _answer(monitor, span, points, kind, f"fademon-run-{run.id}-trace")


async def _answer(monitor: Monitor, span: Span, points: int, kind: str, name: str) -> Response:
    if kind == "json":
        view = await monitor.history.trace(span, points)
        return Response(view.to_json(), media_type="application/json")
    file, size = await asyncio.shield(_opened(monitor, span, kind))
    headers = {
        "Content-Disposition": f'attachment; filename="{name}.{kind}"',
        "Content-Length": str(size),
    }
    return StreamingResponse(_contents(file), media_type=_MEDIA_TYPES[kind], headers=headers)


async def _opened(monitor: Monitor, span: Span, kind: str) -> tuple[IO[bytes], int]:
    """The file is gone however the download ends."""
    file = open_and_delete(await monitor.history.trace_file(span, kind))
    return file, os.fstat(file.fileno()).st_size


def _contents(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        while contents := file.read(_SENT_AT_ONCE):
            yield contents
