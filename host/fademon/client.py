"""A client for a running `fademon serve`. Answers are JSON, as in docs/reference/api.md."""

from __future__ import annotations

import json
import math
import os
import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import httpx

from fademon_protocol.errors import FademonError, InputError

__all__ = ["Client"]

Json = dict[str, Any]

_DEFAULT_URL = "http://127.0.0.1:8000"
_TIMEOUT_S = 120.0
_POLL_S = 0.25
_UNKNOWN_FIELD = "Extra inputs are not permitted"  # as every release refuses one


class Client:
    """A connection to a running `fademon serve`, for a `with` block. Times are Unix seconds.

    `url` and `token` default to FADEMON_URL and FADEMON_TOKEN. With no address at all, it is
    http://127.0.0.1:8000. Keyword arguments are the route's parameters; give a list for one that
    repeats. A refused request raises InputError, and any other failure FademonError.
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
        """Every link that has had a block, with its state and its headline statistics."""
        return list(self._ask("GET", "/links").json())

    def summary(self, link: str, **parameters: Any) -> Json:
        """A link's Summary, as JSON, over the last `window_s` seconds or from `start` to `end`.

        `threshold_db` is relative to the mean and `packet_s` is in seconds; each may be a list.
        `model`, `method` and the design targets are keywords too.
        """
        return dict(self._ask("GET", f"/links/{_part(link)}/summary", parameters).json())

    def trend(self, link: str, **parameters: Any) -> Json:
        """A link's mean, scintillation index, LCR, AFD and outage against time, with its gaps.

        It covers the last `window_s` seconds, 600 by default, or `start` to `end`, in about
        `points` points at most. `threshold_db` is relative to each point's own mean.
        """
        return dict(self._ask("GET", f"/links/{_part(link)}/trend", parameters).json())

    def trace(self, link: str, **parameters: Any) -> Json:
        """A link's signal as equally long lists: `time`, and `minimum`, `mean` and `maximum` volts.

        It covers the last `window_s` seconds, 10 by default, or `start` to `end`, in at most
        `points` points, 2000 by default and down to 1 ms each. A gap is None.
        """
        return dict(self._ask("GET", f"/links/{_part(link)}/trace", parameters).json())

    def run_trace(self, run_id: int, **parameters: Any) -> Json:
        """A named run's signal so far, as `trace` gives a link's."""
        return dict(self._ask("GET", f"/runs/{run_id:d}/trace", parameters).json())

    def save_trace(
        self,
        path: str | os.PathLike[str],
        *,
        link: str | None = None,
        run: int | None = None,
        **parameters: Any,
    ) -> None:
        """Writes every step of a run's trace, or of a link's interval, as .csv, .npy or .mat.

        The interval is given as to `trace`. The file appears only once it is whole.
        """
        from fademon.array_files import format_of, replacing  # which loads NumPy

        if (link is None) == (run is None):
            raise InputError("say whose trace to save: give either a link or a run")
        route = f"/runs/{run:d}/trace" if link is None else f"/links/{_part(link)}/trace"
        given = _given({**parameters, "format": format_of(Path(path))})
        # A day takes the host minutes to write.
        patience = httpx.Timeout(_TIMEOUT_S, read=None)
        with (
            self._failures(),
            self._http.stream("GET", route, params=given, timeout=patience) as sent,
        ):
            self._check(sent)
            size = int(sent.headers.get("content-length", 0))
            with replacing(Path(path), size, "ask for a shorter interval") as file:
                file.writelines(sent.iter_bytes())

    def alarms(self) -> list[Json]:
        """The present state of each rule on each link."""
        return list(self._ask("GET", "/alarms").json())

    def test_alarms(self) -> list[Json]:
        """Sends a test through every target. Each has a `name`, `delivered` and any `problem`."""
        return list(self._ask("POST", "/alarms/test").json())

    def runs(self) -> list[Json]:
        """Every named run, oldest first. The `end` of one that is still going is None."""
        return list(self._ask("GET", "/runs").json())

    def run(self, run_id: int) -> Json:
        """One named run. While a timed one is going, `remaining_s` counts down."""
        return dict(self._ask("GET", f"/runs/{run_id:d}").json())

    def start_run(
        self,
        label: str,
        notes: str = "",
        link: str | None = None,
        *,
        seconds: float | None = None,
        conditions: Mapping[str, str] | None = None,
    ) -> Json:
        """Starts a named run now, and returns it with its `id`.

        Among several links, give `link`. With `seconds` it ends by itself: see `wait_for_run`.
        `conditions` are text by name, such as {"air": "4 L/min"}.
        """
        body = {"label": label, "notes": notes, "link": link, "seconds": seconds}
        return self._send_run("POST", "/runs", body, conditions or None)

    def wait_for_run(
        self, run_id: int, on_progress: Callable[[Json | None], None] | None = None
    ) -> Json:
        """Waits until a named run has ended and its last block has come, and returns it.

        Meanwhile `on_progress` is given the run, or None while the host does not answer. The host
        may be away until two minutes after the run is due. Raises FademonError if it stays away, or
        if the run ended while its board was silent.
        """
        run, is_heard, deadline_s = self.run(run_id), True, 0.0
        while run["end"] is None:
            if is_heard:
                deadline_s = time.monotonic() + (run.get("remaining_s") or 0) + _TIMEOUT_S
            if on_progress:
                on_progress(run if is_heard else None)
            time.sleep(_POLL_S)
            try:
                run, is_heard = self.run(run_id), True
            except FademonError as error:
                if isinstance(error, InputError) or time.monotonic() > deadline_s:
                    raise
                is_heard = False
        if awaited_s := run.get("awaited_s"):
            raise FademonError(
                f"run {run_id} has ended, but its last {awaited_s:g} s have not come from the "
                "board: check the board, which sends them when it is heard if it still has them"
            )
        return run

    def save_run(
        self,
        label: str,
        notes: str = "",
        link: str | None = None,
        *,
        start: float | None = None,
        end: float | None = None,
        window_s: float | None = None,
        conditions: Mapping[str, str] | None = None,
        widen: bool = False,
    ) -> Json:
        """Keeps a past stretch as a named run, and returns it with its `id`.

        The stretch lasts from `start`, or else for `window_s` seconds, up to `end` or the latest
        block. Where only roll-ups are left, `widen` lets it grow to their edges.
        """
        body = {"label": label, "notes": notes, "link": link, "widen": widen}
        stretch = {"start": start, "end": end, "window_s": window_s}
        return self._send_run("POST", "/runs/save", body | stretch, conditions)

    def stop_run(self, run_id: int) -> Json:
        """Stops a named run, and returns it. Stopping it again changes nothing."""
        return dict(self._ask("POST", f"/runs/{run_id:d}/stop").json())

    def edit_run(
        self,
        run_id: int,
        label: str | None = None,
        notes: str | None = None,
        *,
        conditions: Mapping[str, str] | None = None,
    ) -> Json:
        """Changes a named run's label or notes, or replaces all its conditions, and returns it.

        None leaves each as it is.
        """
        body = {"label": label, "notes": notes}
        return self._send_run("PATCH", f"/runs/{run_id:d}", body, conditions)

    def delete_run(self, run_id: int) -> None:
        """Deletes a named run. The history that it covered then expires like any other."""
        self._ask("DELETE", f"/runs/{run_id:d}")

    def run_summary(self, run_id: int, **parameters: Any) -> Json:
        """A named run's Summary so far, as JSON. It takes `summary`'s keywords but the interval."""
        return dict(self._ask("GET", f"/runs/{run_id:d}/summary", parameters).json())

    def export(self, **parameters: Any) -> bytes:
        """The bytes of a file with one or more Summaries; `format` is "json", "csv" or "html".

        Give either `run`, as one id or a list, or `link` and an interval. The other keywords are
        those of `summary`.
        """
        return self._ask("GET", "/export", parameters).content

    def events(self, link: str | None = None) -> Iterator[tuple[str, Json]]:
        """Yields ("link", status) and ("alarm", event) as they happen, until the host stops.

        With `link`, other links' events are left out.
        """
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

    def _send_run(
        self, method: str, path: str, body: Json, conditions: Mapping[str, str] | None
    ) -> Json:
        """Fields that were not given are left out, so that an older host takes the rest."""
        for name, value in body.items():
            if isinstance(value, float) and not math.isfinite(value):
                raise InputError(f"{name} is {value}: give a finite number")
        body = body | {"conditions": None if conditions is None else dict(conditions)}
        return dict(self._ask(method, path, body=_given(body)).json())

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
        elif response.status_code == httpx.codes.METHOD_NOT_ALLOWED:
            detail = f"the fademon at {self.url} is too old for that: upgrade it"
        elif unknown := " and ".join(re.findall(rf"(\w+): {_UNKNOWN_FIELD}", detail)):
            detail = (
                f"the fademon at {self.url} is too old for {unknown}: upgrade it, or do without"
            )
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
