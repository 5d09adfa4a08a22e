"""Runs the monitor and its web server until a signal stops them."""

from __future__ import annotations

import asyncio
import contextlib
import errno
import logging
import os
import re
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator, Sequence

import uvicorn
from fastapi import APIRouter

from fademon.loopback import is_loopback
from fademon.monitor.config import HostConfig, Web
from fademon.monitor.service import Monitor
from fademon.web.app import create_app
from fademon_edge.operating_system import STOP_SIGNALS
from fademon_protocol.errors import InputError

_TOKEN = re.compile(r"[A-Za-z0-9._~-]{16,512}")  # safe in an address and in a header
_MAKE_TOKEN = "make one with: python -c 'import secrets; print(secrets.token_urlsafe())'"
# Taking in a block gives up the interpreter many times, and may wait this long to get it back.
_SWITCH_INTERVAL_S = 0.0005


def serve(
    config: HostConfig,
    on_ready: Callable[[str], None] | None = None,
    routers: Sequence[APIRouter] = (),
) -> None:
    """Runs the monitor and its web server. Call it on the main thread.

    It returns after SIGINT or SIGTERM. `on_ready` is given the server's address once requests to it
    will be answered.
    """
    token = checked_token(config.web)
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(message)s")
    logging.getLogger("fademon").setLevel(logging.INFO)
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    with (
        _listen(config.web) as listener,
        _signals() as signalled,
        Monitor(_with_dashboard_url(config, _address_of(listener))) as monitor,
    ):
        settings = uvicorn.Config(
            create_app(monitor, token, routers),
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            http="h11",  # it bounds the size of a request's head
            timeout_graceful_shutdown=2,
        )
        server = _Server(settings, monitor, signalled)
        if on_ready:
            on_ready(_address_of(listener))
        # Windows' default loop stops listening for good when a client drops out of its handshake.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(server.serve([listener]))


class _Server(uvicorn.Server):
    def __init__(
        self, config: uvicorn.Config, monitor: Monitor, signalled: threading.Event
    ) -> None:
        super().__init__(config)
        self._monitor, self._signalled = monitor, signalled

    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Uvicorn would raise the signal again, before the last blocks were stored."""
        yield

    async def on_tick(self, counter: int) -> bool:
        return await super().on_tick(counter) or self._signalled.is_set()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Streams and analyses end first, so that no connection has to be waited for."""
        self._monitor.stopping.set()
        await asyncio.to_thread(self._monitor.workers.close)
        await super().shutdown(sockets)


@contextlib.contextmanager
def _signals() -> Iterator[threading.Event]:
    signalled = threading.Event()
    before = {number: signal.signal(number, lambda *_: signalled.set()) for number in STOP_SIGNALS}
    try:
        yield signalled
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _with_dashboard_url(config: HostConfig, address: str) -> HostConfig:
    url = config.delivery.dashboard_url or address
    delivery = config.delivery.model_copy(update={"dashboard_url": url})
    return config.model_copy(update={"delivery": delivery})


def checked_token(web: Web) -> str | None:
    """The token that the server will ask for. Raises InputError if it is weak, or is missing."""
    token = os.environ.get("FADEMON_TOKEN") or web.token
    if token is None and not is_loopback(web.host):
        raise InputError(
            f"serving on {web.host!r} needs a token: set FADEMON_TOKEN, or token under [web]; "
            + _MAKE_TOKEN
        )
    if token is not None and not _TOKEN.fullmatch(token):
        raise InputError(f"the token must be 16 or more letters, digits or ._~-: {_MAKE_TOKEN}")
    return token


def _listen(web: Web) -> socket.socket:
    family = socket.AF_INET6 if ":" in web.host else socket.AF_INET
    try:
        listener = socket.create_server((web.host, web.port), family=family, backlog=512)
    except (OSError, ValueError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise InputError(
                f"port {web.port} is in use: stop what holds it, or give another --port"
            ) from None
        raise InputError(
            f"cannot listen on {web.host!r}, port {web.port}: {error}; check the host and the port"
        ) from None
    # Inherited by each connection. Without it, a reply on one that is reused waits 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    if host in ("0.0.0.0", "::"):
        return f"http://{socket.gethostname()}:{port}"
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
