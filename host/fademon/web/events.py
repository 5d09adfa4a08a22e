"""The live event stream."""

import asyncio
import contextlib
import dataclasses
import json
import time
from collections import deque
from collections.abc import AsyncIterator

from fastapi import APIRouter
from fastapi.responses import StreamingResponse

from fademon.alarms import AlarmEvent
from fademon.monitor.service import Monitor

_LOOK_EVERY_S = 0.1  # at the links; an alarm does not wait for it
_REPEAT_S = 5.0  # so that a client can tell a quiet stream from a dead one
_ALARM_EVENTS_KEPT = 2000


class _AlarmFeed:
    """The latest events, numbered. Each stream keeps its own place, so a slow one costs nothing."""

    def __init__(self) -> None:
        self.count = 0
        self._events: deque[tuple[int, AlarmEvent]] = deque(maxlen=_ALARM_EVENTS_KEPT)
        self._sleepers: dict[asyncio.Event, asyncio.AbstractEventLoop] = {}

    def add(self, event: AlarmEvent) -> None:
        """From any thread."""
        self._events.append((self.count + 1, event))
        self.count += 1
        for wake, loop in self._sleepers.copy().items():
            with contextlib.suppress(RuntimeError):  # the server has just stopped
                loop.call_soon_threadsafe(wake.set)

    async def wait(self, seen: int, longest_s: float) -> None:
        """Returns early for a new event."""
        wake = asyncio.Event()
        self._sleepers[wake] = asyncio.get_running_loop()
        try:
            if self.count == seen:
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(wake.wait(), longest_s)
        finally:
            del self._sleepers[wake]

    def between(self, seen: int, latest: int) -> list[AlarmEvent]:
        events = list(self._events) if latest > seen else []
        return [event for number, event in events if seen < number <= latest]


def event_router(monitor: Monitor) -> APIRouter:
    """The route that streams the monitor's links and alarms as server-sent events."""
    router = APIRouter(prefix="/api/v1", tags=["events"])
    feed = _AlarmFeed()
    monitor.alarms.add_listener(feed.add)

    @router.get(
        "/events",
        response_class=StreamingResponse,
        responses={200: {"content": {"text/event-stream": {}}}},
    )
    async def stream_events(link: str | None = None) -> StreamingResponse:
        """Server-sent events: `link`, with a link's status at once and after each block or change
        of state; `alarm`, with a line of the alarm history; and `ping` every 5 s."""
        events = _events(monitor, feed, feed.count, link)
        headers = {"X-Accel-Buffering": "no"}
        return StreamingResponse(events, media_type="text/event-stream", headers=headers)

    return router


async def _events(
    monitor: Monitor, feed: _AlarmFeed, seen: int, only: str | None
) -> AsyncIterator[str]:
    told: dict[str, tuple[int, str]] = {}
    pinged_s = -_REPEAT_S
    yield "retry: 1000\n\n"
    while not monitor.stopping.is_set():
        lines = []
        for link in monitor.links.all():
            news = (link.end_us, link.state)
            if only in (None, link.name) and told.get(link.name) != news:
                told[link.name] = news
                lines.append(_event("link", link.status().to_json()))
        latest = feed.count
        for alarm in feed.between(seen, latest):
            if only is None or alarm.link in (only, ""):
                lines.append(_event("alarm", json.dumps(dataclasses.asdict(alarm))))
        seen = latest
        if time.monotonic() - pinged_s >= _REPEAT_S:
            pinged_s = time.monotonic()
            lines.append(_event("ping", json.dumps({"time": time.time()})))
        if lines:
            yield "".join(lines)
        await feed.wait(seen, _LOOK_EVERY_S)


def _event(kind: str, data: str) -> str:
    return f"event: {kind}\ndata: {data}\n\n"
