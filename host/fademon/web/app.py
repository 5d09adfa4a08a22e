"""The web application: its routes, its guard, and how errors become responses."""

from __future__ import annotations

import json
from collections.abc import Sequence

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError

from fademon.errors import ConflictError, NotFoundError
from fademon.monitor.service import Monitor
from fademon.web import (
    export_routes,
    link_routes,
    metrics,
    page_routes,
    panel_routes,
    rule_trial_routes,
    run_routes,
    trace_routes,
)
from fademon.web.alarm_routes import alarm_router
from fademon.web.events import event_router
from fademon.web.guard import Guard
from fademon_protocol import __version__
from fademon_protocol.alarms import RuleError
from fademon_protocol.errors import FademonError, InputError

_STATUSES = ((NotFoundError, 404), (ConflictError, 409), (InputError, 422), (FademonError, 503))


def create_app(monitor: Monitor, token: str | None, routers: Sequence[APIRouter] = ()) -> FastAPI:
    """The application with every route behind its guard. With no token it serves localhost only."""
    # FastAPI's own documentation pages load their scripts from another site.
    app = FastAPI(title="fademon", version=__version__, docs_url=None, redoc_url=None)
    app.state.monitor = monitor
    app.add_middleware(Guard, token=token)
    app.exception_handler(FademonError)(_on_error)
    app.exception_handler(RequestValidationError)(_on_invalid_request)
    for router in (
        link_routes.router,
        run_routes.router,
        trace_routes.router,
        export_routes.router,
        alarm_router(monitor.alarms),
        event_router(monitor),
        metrics.router,
        page_routes.router,
        panel_routes.router,
        rule_trial_routes.router,
        *routers,
    ):
        app.include_router(router)
    return app


async def _on_error(_: Request, error: FademonError) -> Response:
    status = next(status for kind, status in _STATUSES if isinstance(error, kind))
    by_field = {"errors": error.errors} if isinstance(error, RuleError) else {}
    return _problem(status, {"detail": str(error), **by_field})


async def _on_invalid_request(_: Request, error: RequestValidationError) -> Response:
    """One line like any other error, and the same by field, for forms."""
    errors = {
        ".".join(map(str, problem["loc"][1:] or problem["loc"])): problem["msg"]
        for problem in error.errors()
    }
    detail = "; ".join(f"{field}: {message}" for field, message in errors.items())
    return _problem(422, {"detail": detail, "errors": errors})


def _problem(status: int, content: dict[str, object]) -> Response:
    # As ASCII, because the text may quote input that UTF-8 cannot carry.
    return Response(json.dumps(content), status, media_type="application/json")
