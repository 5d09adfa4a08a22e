"""A real webhook on loopback that keeps what it is sent."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from support.processes import wait_for


class Webhook(ThreadingHTTPServer):
    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self.server_port}/secret-path"
        self.status = 200
        self.reply_headers = {}
        self.answering = threading.Event()
        self.answering.set()
        self.attempts = []
        self.attempted_s = []  # by the steady clock
        self.accepted = []
        self.headers = self.path = None

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.answering.set()
        self.shutdown()
        self.server_close()

    def heard(self):
        """Each (rule, link, event) accepted so far. One that came twice with its id counts once."""
        bodies = {body["id"]: body for body in list(self.accepted)}.values()
        return [(body["rule"], body["link"], body["event"]) for body in bodies]

    def hears(self, rule, link, event="fired"):
        """Waits for that notification, and gives its body."""
        wanted = {"rule": rule, "link": link, "event": event}.items()

        def found():
            return [body for body in list(self.accepted) if body.items() >= wanted]

        return wait_for(found, f"{rule} on {link!r} to be told as {event}")[-1]

    def news(self, alarms):
        """Each (rule, event) accepted, once `alarms` has nothing left to send."""
        wait_for(lambda: not alarms.undelivered(), "the queue to empty", every_s=0.005)
        return [(body["rule"], body["event"]) for body in self.accepted]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self._take(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))

    def do_GET(self):
        self._take({})

    def _take(self, body):
        server, status = self.server, self.server.status
        server.headers, server.path = self.headers, self.path
        server.attempted_s.append(time.monotonic())
        server.attempts.append(body)
        server.answering.wait()
        if status == 200:
            server.accepted.append(body)
        self.send_response(status)
        for name, value in server.reply_headers.items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, *_):
        pass
