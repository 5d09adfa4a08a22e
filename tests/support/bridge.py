"""Lets a program under Wine call one Linux program, with pipes, which Wine itself cannot do."""

import contextlib
import json
import secrets
import socketserver
import struct
import subprocess
import threading


@contextlib.contextmanager
def bridged(start):
    """Gives the first two arguments of tests/windows/bridge_client.py.

    `start(arguments, folder, **pipes)` returns the Popen that stands for each call.
    """
    token = secrets.token_hex()

    class Call(socketserver.StreamRequestHandler):
        def handle(self):
            given, folder, arguments = json.loads(self.rfile.readline())
            assert secrets.compare_digest(given, token)
            pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
            process, self.sending = start(arguments, folder, **pipes), threading.Lock()
            feeding = threading.Thread(target=self.feed, args=[process.stdin])
            errors = threading.Thread(target=self.forward, args=[2, process.stderr])
            feeding.start(), errors.start()
            self.forward(1, process.stdout)
            errors.join()
            self.send(0, process.wait() & 0xFF)
            feeding.join()

        def feed(self, pipe):
            with contextlib.suppress(OSError), pipe:
                while data := self.rfile.read1():
                    pipe.write(data)
                    pipe.flush()

        def forward(self, stream, pipe):
            with pipe:
                while data := pipe.read1():
                    self.send(stream, len(data), data)

        def send(self, stream, number, data=b""):
            with self.sending, contextlib.suppress(OSError):
                self.wfile.write(struct.pack("<BI", stream, number) + data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Call) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.1], daemon=True).start()
        try:
            yield [str(server.server_address[1]), token]
        finally:
            server.shutdown()
