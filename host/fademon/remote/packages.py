"""Installs system packages on a board that has no internet, through this computer.

The board's own apt picks them from its own sources and checks their signatures. This computer only
relays its requests, to those sources alone, and only meanwhile.
"""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Collection, Iterator, Sequence
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import httpx

from fademon.remote.ssh import Ssh
from fademon_protocol.errors import FademonError

_APT_OPTIONS = [
    "-oAcquire::Check-Date=false",  # a board has no clock of its own
    "-oAcquire::Languages=none",
    "-oAcquire::http::Pipeline-Depth=0",
    "-oDPkg::Lock::Timeout=120",
]


def install_packages(ssh: Ssh, names: Sequence[str]) -> None:
    """Installs these packages with the board's apt, relaying its downloads through here."""
    listing = ["apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)"]
    sources = ssh.run(*listing, doing="listing apt's sources").split()
    with relay({urlsplit(source).netloc for source in sources}) as (port, problems):
        proxy = f"-oAcquire::http::Proxy=http://127.0.0.1:{ssh.lend_port(port)}"
        apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", proxy, *_APT_OPTIONS]
        with contextlib.suppress(FademonError):  # the source that failed may not be needed
            ssh.run(*apt, "update", doing="updating apt's lists")
        try:
            options = ["--yes", "--no-install-recommends", "--no-remove"]
            ssh.run(*apt, "install", *options, *names, doing=f"installing {', '.join(names)}")
        except FademonError:
            if not problems:
                raise
            raise FademonError(
                f"cannot fetch {', '.join(names)} for the board ({problems[-1]}): connect this "
                "computer to the internet, and set http_proxy if it needs one"
            ) from None


@contextlib.contextmanager
def relay(hosts: Collection[str]) -> Iterator[tuple[int, list[str]]]:
    """An HTTP proxy on loopback, for those hosts. Gives its port, and its failures so far."""
    problems: list[str] = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            if (host := urlsplit(self.path).netloc) not in hosts:
                self.send_error(HTTPStatus.FORBIDDEN)
                return
            try:
                response = client.send(client.build_request("GET", self.path), stream=True)
            except (httpx.HTTPError, httpx.InvalidURL) as error:
                problems.append(f"{host}: {error}")
                self.send_error(HTTPStatus.BAD_GATEWAY)
                return
            with contextlib.closing(response), contextlib.suppress(httpx.HTTPError, OSError):
                self.send_response(response.status_code)
                for name in ("Content-Length", "Last-Modified"):
                    if name in response.headers:
                        self.send_header(name, response.headers[name])
                self.send_header("Connection", "close")
                self.end_headers()
                self.wfile.writelines(response.iter_raw())  # apt notices if it is cut short

        def log_message(self, format: str, *args: object) -> None:
            """Silent."""

    headers = {"Accept-Encoding": "identity"}
    with (
        httpx.Client(follow_redirects=True, timeout=60, headers=headers) as client,
        ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server,
    ):
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield server.server_port, problems
        finally:
            server.shutdown()
