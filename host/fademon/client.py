"""A small client for a running `fademon serve`. Answers are the API's JSON; see docs/api.md."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self
from urllib.parse import quote

import httpx

from fademon_protocol.errors import FademonError, InputError

__all__ = ["Client"]

Json = dict[str, Any]

_DEFAULT_URL = "http://127.0.0.1:8000"
_TIMEOUT_S = 120.0


class Client:
    """`url` and `token` default to FADEMON_URL and FADEMON_TOKEN.

    Keyword arguments are the route's parameters; give a list for one that repeats. A refused
    request raises InputError, and any other failure FademonError.
    """

    def __init__(self, url: str | None = None, token: str | None = None) -> None:
        self.url = (url or os.environ.get("FADEMON_URL") or _DEFAULT_URL).rstrip("/")
        token = token or os.environ.get("FADEMON_TOKEN")
        if token and not (token.isascii() and token.isprintable()):
            raise InputError("the token is not plain text: copy it again")
        try:
            base = httpx.URL(f"{self.url}/api/v1")
            has_host = re.fullmatch(r"[\w.:-]+", base.host) and (base.port or 0) < 2**16
            is_web = has_host and base.scheme in ("http", "https")
        except (httpx.InvalidURL, ValueError):
            is_web = False
        if not is_web:
            raise InputError(f"{self.url!r} is not a host's address: give one like {_DEFAULT_URL}")
        self._http = httpx.Client(
            base_url=base,
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=_TIMEOUT_S,
            trust_env=base.host not in ("127.0.0.1", "localhost", "::1"),  # no proxy for these
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def links(self) -> list[Json]:
        return list(self._ask("GET", "/links").json())

    def summary(self, link: str, **parameters: Any) -> Json:
        return dict(self._ask("GET", f"/links/{_part(link)}/summary", parameters).json())

    def trend(self, link: str, **parameters: Any) -> Json:
        return dict(self._ask("GET", f"/links/{_part(link)}/trend", parameters).json())

    def alarms(self) -> list[Json]:
        return list(self._ask("GET", "/alarms").json())

    def runs(self) -> list[Json]:
        return list(self._ask("GET", "/runs").json())

    def start_run(self, label: str, notes: str = "", link: str | None = None) -> Json:
        body = {"label": label, "notes": notes, "link": link}
        return dict(self._ask("POST", "/runs", body=body).json())

    def stop_run(self, run_id: int) -> Json:
        return dict(self._ask("POST", f"/runs/{run_id:d}/stop").json())

    def edit_run(self, run_id: int, label: str | None = None, notes: str | None = None) -> Json:
        body = {"label": label, "notes": notes}
        return dict(self._ask("PATCH", f"/runs/{run_id:d}", body=body).json())

    def delete_run(self, run_id: int) -> None:
        self._ask("DELETE", f"/runs/{run_id:d}")

    def run_summary(self, run_id: int, **parameters: Any) -> Json:
        return dict(self._ask("GET", f"/runs/{run_id:d}/summary", parameters).json())

    def export(self, **parameters: Any) -> bytes:
        return self._ask("GET", "/export", parameters).content

    def events(self, link: str | None = None) -> Iterator[tuple[str, Json]]:
        """("link", status) and ("alarm", event) as they happen, until the host stops."""
        given = _given({"link": link})
        with self._failures(), self._http.stream("GET", "/events", params=given) as response:
            self._check(response)
            kind, unfinished = b"", b""
            for chunk in response.iter_bytes():
                *lines, unfinished = (unfinished + chunk).split(b"\n")
                for field, _, value in (line.partition(b": ") for line in lines):
                    if field == b"event":
                        kind = value
                    elif field == b"data" and kind != b"ping":
                        yield kind.decode(), json.loads(value)

    def _ask(
        self, method: str, path: str, parameters: Json | None = None, body: Json | None = None
    ) -> httpx.Response:
        with self._failures():
            response = self._http.request(method, path, params=_given(parameters or {}), json=body)
            self._check(response)
        return response

    def _check(self, response: httpx.Response) -> None:
        is_ours = response.headers.get("content-type", "").startswith("application/json")
        if response.is_success and (is_ours or response.headers.get("x-frame-options") == "DENY"):
            return
        try:
            detail = str(json.loads(response.read())["detail"])
        except (ValueError, KeyError, TypeError):
            status = response.status_code
            raise FademonError(f"{self.url} answered {status}: is it a fademon host?") from None
        if response.status_code == httpx.codes.UNAUTHORIZED:
            detail = f"{self.url} needs its token: set FADEMON_TOKEN to it"
        raise (InputError if response.is_client_error else FademonError)(detail)

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except httpx.HTTPError as error:
            raise FademonError(
                f"cannot reach {self.url}: {error or 'it timed out'}; start `fademon serve`, "
                "or give the address at which it runs"
            ) from None
        except UnicodeError:
            raise InputError(
                "the text or the address is not valid Unicode: type it again"
            ) from None


def _part(name: str) -> str:
    return quote(name, safe="", errors="replace")


def _given(parameters: Json) -> Json:
    return {name: value for name, value in parameters.items() if value is not None}
