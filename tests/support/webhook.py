"""A real webhook on loopback that keeps what it is sent."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from support.processes import wait_for


class Webhook(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/secret-path"
        self.status = 200
        self.answering = threading.Event()
        self.answering.set()
        self.attempts = []
        self.accepted = []
        self.headers = None

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.answering.set()
        self.shutdown()
        self.server_close()

    def news(self, alarms):
        """Each (rule, event) accepted, once `alarms` has nothing left to send."""
        wait_for(lambda: not alarms.undelivered(), "the queue to empty")
        return [(body["rule"], body["event"]) for body in self.accepted]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server, status = self.server, self.server.status
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        server.headers = self.headers
        server.attempts.append(body)
        server.answering.wait()
        if status == 200:
            server.accepted.append(body)
        self.send_response(status)
        self.end_headers()

    def log_message(self, *_):
        pass
