"""Encrypts the board's sockets and admits only the listed clients."""

from __future__ import annotations

import logging
import struct
from collections.abc import Iterable
from pathlib import Path

import zmq
from zmq.utils import z85

from fademon_protocol.errors import FademonError, InputError

_log = logging.getLogger(__name__)


class Gatekeeper:
    """Answers libzmq's questions about clients (ZAP, RFC 27).

    pyzmq's own authenticator needs a thread, and its interface differs between the versions that
    boards carry.
    """

    def __init__(
        self, context: zmq.Context[zmq.Socket[bytes]], key_file: Path, clients: Iterable[str]
    ) -> None:
        if not zmq.has("curve"):
            raise FademonError(
                "keys are configured, but this ZeroMQ was built without CURVE: "
                "install one that has it, such as the package python3-zmq"
            )
        try:
            secret = key_file.read_text(encoding="ascii", errors="replace").strip()
        except OSError as error:
            raise InputError(
                f"cannot read the secret key {key_file}: {error.strerror}; check secret_key_file"
            ) from None
        self._secret_key = _decode_key(secret, f"the key in {key_file}")
        self._allowed = {_decode_key(key, f"the allowed client {key!r:.50}") for key in clients}
        self._refusals = 0
        self.socket = context.socket(zmq.REP)
        self.socket.bind("inproc://zeromq.zap.01")

    def protect(self, socket: zmq.Socket[bytes]) -> None:
        """Makes a socket a CURVE server with the board's key. Call it before binding."""
        socket.setsockopt(zmq.CURVE_SECRETKEY, self._secret_key)
        socket.setsockopt(zmq.CURVE_SERVER, 1)

    def answer(self) -> None:
        """Admits or refuses the client that libzmq is asking about.

        Call it when `socket` is ready.
        """
        version, request_id, _, address, _, mechanism, *credentials = self.socket.recv_multipart()
        admitted = mechanism == b"CURVE" and credentials[0] in self._allowed
        if not admitted:
            self._refusals += 1
            if self._refusals.bit_count() == 1:  # a client retries for ever; spare the log
                _log.warning("refused %s: its key is not in allowed_clients", address.decode())
        status = b"200" if admitted else b"400"
        self.socket.send_multipart([version, request_id, status, b"", b"", b""])


def _decode_key(text: str, what: str) -> bytes:
    try:
        key = bytes(z85.decode(text.encode("ascii")))
    except (KeyError, ValueError, struct.error):
        key = b""
    if len(key) != 32:
        raise InputError(f"{what} is not a CURVE key: give its 40 Z85 characters")
    return key
