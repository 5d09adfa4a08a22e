"""The board's two sockets. Nothing here ever waits for a peer."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence

import zmq

from fademon_edge.config import NetworkConfig
from fademon_edge.daemon.gatekeeper import Gatekeeper
from fademon_edge.operating_system import IS_LINUX
from fademon_protocol import wire
from fademon_protocol.errors import InputError
from fademon_protocol.messages import Message, ReplayReply, ReplayRequest
from fademon_protocol.packing import DecodeError

_QUEUED_MESSAGES = 100  # for each subscriber; past that it loses messages
_QUEUED_REPLIES = 4
_PEER_TIMEOUT_S = 30
_LINGER_MS = 500  # for the last block, on a clean stop
_FREE_PORT_TRIES = 20


class Publisher:
    """The socket that publishes messages and, on the next port, the one that serves the backlog."""

    def __init__(self, network: NetworkConfig) -> None:
        self._context = zmq.Context()
        self._poller = zmq.Poller()
        self._raw_topics: set[bytes] = set()
        self._gatekeeper = None
        try:
            if network.secret_key_file:
                self._gatekeeper = Gatekeeper(
                    self._context, network.secret_key_file, network.allowed_clients
                )
                self._poller.register(self._gatekeeper.socket, zmq.POLLIN)
            # XPUB is PUB that also tells who subscribes, so raw samples go out only when wanted.
            self._stream = self._socket(zmq.XPUB, _QUEUED_MESSAGES)
            self._replay = self._socket(zmq.ROUTER, _QUEUED_REPLIES)
            self.address = self._bind(network.listen, network.port)
        except BaseException:
            self._context.destroy(linger=0)
            raise

    def close(self) -> None:
        """Closes both sockets, allowing half a second for what is still queued."""
        self._context.destroy(linger=_LINGER_MS)

    def publish(self, message: Message) -> None:
        """Encodes a message and sends it. A subscriber whose queue is full loses it."""
        self.send(wire.encode(message))

    def send(self, frames: Sequence[bytes]) -> None:
        """Sends a message that is already encoded as frames."""
        self._stream.send_multipart(frames, zmq.NOBLOCK)

    def wants_raw(self, link: str) -> bool:
        """Whether anybody subscribes to the raw samples of that link."""
        return any(wire.topic("raw", link).startswith(topic) for topic in self._raw_topics)

    def serve(
        self, timeout_s: float, answer: Callable[[ReplayRequest], ReplayReply | None]
    ) -> None:
        """Wait for peers, and attend to at most one on each socket: acquisition comes first."""
        for socket, _ in self._poller.poll(round(timeout_s * 1000)):
            if socket is self._stream:
                self._note_subscription(self._stream.recv_multipart()[0])
            elif socket is self._replay:
                self._answer_request(answer)
            elif self._gatekeeper:
                self._gatekeeper.answer()

    def _note_subscription(self, event: bytes) -> None:
        subscribes, topic = event[:1], event[1:]
        if subscribes == b"\x01" and topic.startswith(wire.topic("raw")):
            self._raw_topics.add(topic)
        elif subscribes == b"\x00":
            self._raw_topics.discard(topic)

    def _answer_request(self, answer: Callable[[ReplayRequest], ReplayReply | None]) -> None:
        *route, payload = self._replay.recv_multipart()
        with contextlib.suppress(DecodeError):
            if len(route) <= 3 and (reply := answer(wire.decode_payload(ReplayRequest, payload))):
                self._replay.send_multipart([*route, wire.encode_payload(reply)], zmq.NOBLOCK)

    def _socket(self, kind: int, queued: int) -> zmq.Socket[bytes]:
        socket = self._context.socket(kind)
        for option, value in {
            zmq.SNDHWM: queued,
            zmq.RCVHWM: queued,
            zmq.MAXMSGSIZE: wire.MAX_REQUEST_BYTES,
            # These free the queue of a host that vanished. ZeroMQ's own heartbeats can abort the
            # process when a queue is full (zeromq/libzmq#3937).
            zmq.TCP_MAXRT: _PEER_TIMEOUT_S * 1000 if IS_LINUX else 0,  # Wine would drop every peer
            zmq.TCP_KEEPALIVE: 1,
            zmq.TCP_KEEPALIVE_IDLE: _PEER_TIMEOUT_S,
        }.items():
            socket.setsockopt(option, value)
        if self._gatekeeper:
            self._gatekeeper.protect(socket)
        self._poller.register(socket, zmq.POLLIN)
        return socket

    def _bind(self, listen: str, port: int) -> str:
        host = f"[{listen}]" if ":" in listen else listen
        for socket in (self._stream, self._replay):
            socket.setsockopt(zmq.IPV6, ":" in listen)
        for tries_left in reversed(range(1 if port else _FREE_PORT_TRIES)):
            address = None
            try:
                self._stream.bind(f"tcp://{host}:{port or '*'}")
                address = self._stream.getsockopt_string(zmq.LAST_ENDPOINT)
                self._replay.bind(f"tcp://{host}:{int(address.rpartition(':')[2]) + 1}")
                break
            except zmq.ZMQError as error:
                if not tries_left or address is None:
                    raise _bind_error(error, listen, port) from None
                self._stream.unbind(address)
        return str(address)


def _bind_error(error: zmq.ZMQError, listen: str, port: int) -> InputError:
    if error.errno == zmq.EADDRINUSE:
        return InputError(
            f"port {port} or {port + 1} is in use: stop what holds it, "
            "or set another port under [network]"
        )
    return InputError(
        f"cannot listen on {listen}, port {port}: {zmq.strerror(error.errno or 0)}; "
        "check listen and port under [network]"
    )
