"""A notification's way through redirects, proxies and TLS, by webhook and by Apprise."""

import contextlib
import os
import socket
import socketserver
import ssl
import threading
import time
from email.utils import formatdate

import pytest
import trustme

from fademon.alarms import Delivery
from fademon.alarms.delivery import web_request
from fademon.alarms.delivery.outbox import send_test
from support.processes import wait_for
from support.webhook import Webhook

KINDS = ["webhooks", "notify"]


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.lower().endswith(("_proxy", "_ca_bundle"))
    }
    monkeypatch.setattr(os, "environ", kept)


def problem_of(url, kind="webhooks", **options):
    url = url.replace("http", "json", 1) if kind == "notify" else url
    (result,) = send_test(Delivery(**{kind: [{"url": url, **options}]}))
    return result.problem


@pytest.mark.parametrize("status", [301, 307, 308])
def test_a_move_is_followed_and_headers_stay_with_their_server(webhook, other, status):
    webhook.status = status
    webhook.reply_headers = {"Location": other.url}
    assert problem_of(webhook.url, headers={"X-Key": "k"}) is None
    assert (other.accepted, other.headers["X-Key"]) == (webhook.attempts, None)


@pytest.mark.parametrize(("status", "attempts"), [(302, 1), (308, 6)])
def test_a_login_page_or_a_loop_is_a_failure(webhook, status, attempts):
    webhook.status, webhook.reply_headers = status, {"Location": "/again"}
    assert "correct its url" in problem_of(webhook.url, headers={"X-Key": "k"})
    assert (len(webhook.attempts), webhook.headers["X-Key"]) == (attempts, "k")


@pytest.mark.parametrize("as_date", [False, True])
def test_the_wait_that_a_receiver_asks_for_is_kept(host, webhook, as_date):
    webhook.status = 429
    asked = formatdate(time.time() + 3, usegmt=True) if as_date else "1"
    webhook.reply_headers = {"Retry-After": asked}
    host.alarms.set_host_alarm("test", True)
    wait_for(lambda: webhook.attempts, "the first attempt")
    webhook.status = 200
    assert host.news() == [("test", "fired")]
    assert webhook.attempted_s[1] - webhook.attempted_s[0] >= 0.99


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("variable", ["HTTP_PROXY", "http_proxy", "ALL_PROXY"])
def test_a_target_on_this_computer_goes_through_no_proxy(webhook, other, kind, variable):
    os.environ[variable] = f"http://127.0.0.1:{other.server_port}"
    assert problem_of(webhook.url, kind) is None
    assert (len(webhook.accepted), other.attempts) == (1, [])


@pytest.mark.parametrize("kind", KINDS)
def test_any_other_goes_through_the_web_proxy(other, kind):
    os.environ["HTTP_PROXY"] = f"http://127.0.0.1:{other.server_port}"
    assert problem_of("http://hooks.test/abc", kind) is None
    assert other.path == "http://hooks.test/abc"


@contextlib.contextmanager
def socks_proxy(port):
    """Takes every connection to that port on loopback, and notes the name that was asked for."""
    names = []

    class Handler(socketserver.StreamRequestHandler):
        rbufsize = 0

        def handle(self):
            self.rfile.read(self.rfile.read(2)[1])
            self.wfile.write(b"\5\0")
            names.append(self.rfile.read(self.rfile.read(5)[4] + 2)[:-2].decode())
            self.wfile.write(b"\5\0\0\1" + bytes(6))
            with socket.create_connection(("127.0.0.1", port)) as onward:
                threading.Thread(target=copy, args=(self.request, onward), daemon=True).start()
                copy(onward, self.request)

    def copy(source, sink):
        with contextlib.suppress(OSError):
            while data := source.recv(2**16):
                sink.sendall(data)

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        yield server.server_address[1], names


@pytest.mark.parametrize(
    ("kind", "scheme"), [("webhooks", "socks5"), ("webhooks", "socks"), ("notify", "socks5h")]
)
def test_a_socks_proxy_is_used(webhook, kind, scheme):
    with socks_proxy(webhook.server_port) as (port, names):
        os.environ["ALL_PROXY"] = f"{scheme}://127.0.0.1:{port}"
        assert problem_of("http://hooks.test/abc", kind) is None
    assert (names, len(webhook.accepted)) == (["hooks.test"], 1)


def test_a_proxy_that_cannot_be_used_is_named_as_the_cause():
    os.environ["ALL_PROXY"] = "socks4://me:hunter2@127.0.0.1:1"
    problem = problem_of("http://hooks.test/abc")
    assert "proxy cannot be used" in problem and "hunter2" not in problem


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.linux
def test_an_authority_that_the_system_trusts_is_trusted_and_no_other(tmp_path, other, kind):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "system.pem")
    with Webhook(context) as secure, contextlib.ExitStack() as undo:
        assert problem_of(secure.url, kind)
        os.environ.pop("REQUESTS_CA_BUNDLE", None)
        # That is where OpenSSL finds the system's store.
        undo.callback(web_request._trusted.cache_clear)
        undo.callback(os.putenv, "SSL_CERT_FILE", os.environ.get("SSL_CERT_FILE", ""))
        os.putenv("SSL_CERT_FILE", tmp_path / "system.pem")
        os.environ["SSL_CERT_FILE"] = str(tmp_path / "system.pem")
        web_request._trusted.cache_clear()
        assert problem_of(secure.url, kind) is None

        secure.status, secure.reply_headers = 308, {"Location": other.url}
        assert "from https to http" in problem_of(secure.url)
        assert other.attempts == []
