"""Decides who may ask what. docs/reference/security.md gives the reasons."""

from __future__ import annotations

import hashlib
import hmac
import re
from urllib.parse import quote, urlencode

from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fademon.loopback import is_loopback

MAX_BODY_BYTES = 64 * 1024
MAX_QUERY_BYTES = 16 * 1024

_READING = ("GET", "HEAD")
_COOKIE_S = 400 * 86400  # the longest that browsers allow: a wall display must not be logged out
_HEADERS = {
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


class Guard:
    """ASGI middleware in front of every route. It checks the caller, the origin and the size."""

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app = app
        self._token = token
        digest = hmac.new((token or "").encode(), b"cookie", hashlib.sha256).hexdigest()
        # Browsers share cookies among ports, so hosts with different tokens need different names.
        self._cookie_name, self._cookie = f"fademon-{digest[:8]}", digest[8:]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Refuses the request, or passes it on. Either answer gets the security headers."""
        if scope["type"] != "http":
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        request = Request(scope, receive)
        answer: ASGIApp | None = self._check_caller(request) or _check_origin(request)
        if answer is None:
            try:
                answer, receive = await self._within_limits(request)
            except ClientDisconnect:
                return
        await answer(scope, receive, send_with_headers)

    def _check_caller(self, request: Request) -> Response | None:
        if self._token is None:
            # Another site can point its own name at 127.0.0.1, but cannot hide that name.
            host = re.sub(r":\d+$", "", request.headers.get("host", "")).strip("[]")
            if is_loopback(host):
                return None
            return _refusal(403, "without a token, only localhost is served: set one under [web]")
        if request.method == "GET" and _same(request.query_params.get("token"), self._token):
            return self._log_in(request)
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and _same(bearer, self._token):
            return None
        if _same(request.cookies.get(self._cookie_name), self._cookie):
            return None
        remedy = "send `Authorization: Bearer TOKEN`, or add ?token=TOKEN in a browser"
        response = _refusal(401, f"the token is missing or wrong: {remedy}")
        response.headers["WWW-Authenticate"] = "Bearer"
        return response

    def _log_in(self, request: Request) -> Response:
        """Trades the token for a cookie, which takes it out of the address bar."""
        rest = urlencode(
            [pair for pair in request.query_params.multi_items() if pair[0] != "token"]
        )
        # Relative, since a proxy may have taken off a prefix that only the browser knows.
        # After "./", no name can lead to another site.
        name = request.scope["raw_path"].rpartition(b"/")[2]
        path = "./" + quote(name, safe="%")
        response = RedirectResponse(f"{path}?{rest}" if rest else path, 303)
        secure = request.scope["scheme"] == "https"
        response.set_cookie(
            self._cookie_name, self._cookie, _COOKIE_S, secure=secure, httponly=True
        )
        return response

    async def _within_limits(self, request: Request) -> tuple[ASGIApp, Receive]:
        """What to run, and a channel from which it can read the body again."""
        if len(request.scope["query_string"]) > MAX_QUERY_BYTES:
            return _refusal(
                414, f"a query may have {MAX_QUERY_BYTES} bytes at most"
            ), request.receive
        body = bytearray()
        async for chunk in request.stream():
            body += chunk
            if len(body) > MAX_BODY_BYTES:
                return _refusal(
                    413, f"a body may have {MAX_BODY_BYTES} bytes at most"
                ), request.receive
        unread = [{"type": "http.request", "body": bytes(body)}]

        async def receive_again() -> Message:
            return unread.pop() if unread else await request.receive()

        return self._app, receive_again


def _check_origin(request: Request) -> Response | None:
    """Browsers name the page that sends a change. Scripts name none."""
    origin, host = request.headers.get("origin"), request.headers.get("host")
    if request.method in _READING or origin in (None, f"http://{host}", f"https://{host}"):
        return None
    return _refusal(403, "only fademon's own pages may change things: use the dashboard")


def _same(given: str | None, secret: str) -> bool:
    return given is not None and hmac.compare_digest(given.encode(), secret.encode())


def _refusal(status: int, detail: str) -> Response:
    return JSONResponse({"detail": detail}, status)
