"""Runs under Wine, in place of a Windows program: `bridge_client.py PORT TOKEN ARGUMENT...`.

It has `support.bridge` run the Linux build of that program, and passes the three streams along.
"""

import contextlib
import json
import os
import socket
import struct
import sys
import threading


def send_input(connection):
    with contextlib.suppress(OSError):
        while data := os.read(0, 1 << 16):
            connection.sendall(data)
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_WR)


def main(port, token, *arguments):
    connection = socket.create_connection(("127.0.0.1", int(port)))
    connection.sendall(json.dumps([token, os.getcwd(), arguments]).encode() + b"\n")  # noqa: PTH109
    threading.Thread(target=send_input, args=[connection], daemon=True).start()
    answers, streams = connection.makefile("rb"), {1: sys.stdout.buffer, 2: sys.stderr.buffer}
    while True:
        stream, number = struct.unpack("<BI", answers.read(5))
        if stream not in streams:
            os._exit(number)
        streams[stream].write(answers.read(number))
        streams[stream].flush()


if __name__ == "__main__":
    main(*sys.argv[1:])
