"""Downloads of runs and intervals."""

import asyncio
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from fademon.web import downloads
from fademon.web.parameters import MOST_RUNS, AnInterval, AQuery, RunId, TheMonitor
from fademon_protocol.errors import InputError

_FORMATS = {
    "json": (downloads.as_json, "application/json"),
    "csv": (downloads.as_csv, "text/csv"),
    "html": (downloads.as_html, "text/html"),
    "zip": (downloads.as_zip, "application/zip"),
}


router = APIRouter(prefix="/api/v1", tags=["runs"])


@router.get(
    "/export",
    response_class=Response,
    responses={200: {"content": {media_type: {} for _, media_type in _FORMATS.values()}}},
)
async def download(
    monitor: TheMonitor,
    interval: AnInterval,
    query: AQuery,
    run: Annotated[
        list[RunId] | None, Query(max_length=MOST_RUNS, description="May repeat")
    ] = None,
    link: Annotated[str | None, Query(description="With an interval, in place of runs")] = None,
    kind: Annotated[Literal["json", "csv", "html", "zip"], Query(alias="format")] = "json",
) -> Response:
    """One or more runs side by side, or an interval of a link, as a file."""
    if bool(run) == (link is not None) or (
        run and any(v is not None for v in vars(interval).values())
    ):
        raise InputError("say what to export: either runs, or a link and an interval")
    measurements = []
    if link is not None:
        span = interval.of(monitor.links.named(link), monitor.config.overview.window_s)
        summary = await monitor.history.summary(span, query)
        measurements.append(downloads.Measurement(None, link, "", summary, query, {}))
    for run_id in run or ():
        stored = await asyncio.to_thread(monitor.runs.stored, run_id)
        summary = await monitor.history.summary(monitor.runs.span(stored), query)
        measurements.append(
            downloads.Measurement(
                run_id,
                stored.label,
                stored.notes,
                summary,
                query,
                stored.conditions,
            )
        )
    write, media_type = _FORMATS[kind]
    name = f"fademon-{'run-' + '-'.join(map(str, run)) if run else 'interval'}.{kind}"
    return Response(
        await monitor.history.in_worker(write, measurements),
        media_type=media_type,
        headers={"Content-Disposition": f'attachment; filename="{name}"'},
    )
