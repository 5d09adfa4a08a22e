"""Prints a board's rolling fade statistics. Needs only pyzmq and msgpack.

    python subscriber.py tcp://BOARD:5555 [BOARD_PUBLIC_KEY KEYS_FILE]

For a board with keys, KEYS_FILE is JSON with the `public` and `secret` keys of a client that the
board allows, such as the keys.json in fademon's configuration folder.
"""

import json
import sys
from pathlib import Path

import msgpack
import zmq

address, *security = sys.argv[1:]

socket = zmq.Context().socket(zmq.SUB)
socket.tcp_keepalive = 1  # or a board that loses power is awaited for ever
socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = socket.tcp_keepalive_cnt = 3
if security:
    board_key, keys_file = security
    keys = json.loads(Path(keys_file).read_text())
    socket.curve_serverkey = board_key.encode()
    socket.curve_publickey = keys["public"].encode()
    socket.curve_secretkey = keys["secret"].encode()
socket.subscribe(b"rolling/")
socket.connect(address)

while True:
    _topic, payload = socket.recv_multipart()
    message = msgpack.unpackb(payload)
    window = message["windows"][0]
    for threshold in window["thresholds"]:
        line = {"link": message["link"], "end_s": message["end_s"], **threshold}
        print(json.dumps(line), flush=True)
