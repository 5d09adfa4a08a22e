"""A SUB socket that is replaced when it has died, and that can say why nothing comes."""

from __future__ import annotations

import contextlib
from typing import Any

import zmq
from zmq.utils.monitor import recv_monitor_message

from fademon import boards
from fademon.locator import Locator
from fademon_protocol import wire

SILENCE_S = 5.0  # a board sends its health each second
_LONGEST_PATIENCE_S = 20.0  # doubling up to this gives a slow network time to connect
_RETRY_WITHIN_S = 0.5
_LOOK_EVERY_S = 1.0  # for a name that has not resolved
_QUEUED_MESSAGES = 32  # bounds the memory of a host that falls behind; the board keeps the blocks
_TOPICS = ("tally", "health", "envelope", "alarm")

_UNREACHABLE = "nothing answers: check the address, the network and that the daemon runs"
_UNNAMED = "its name does not resolve: check the name, and that the board is on this network"
_REFUSED = "the handshake fails: check that the board and this host have each other's keys"
_PROBLEMS = {
    zmq.Event.CLOSED: _UNREACHABLE,
    zmq.Event.HANDSHAKE_FAILED_NO_DETAIL: _REFUSED,
    zmq.Event.HANDSHAKE_FAILED_PROTOCOL: _REFUSED,
    zmq.Event.HANDSHAKE_FAILED_AUTH: _REFUSED,
    zmq.Event.HANDSHAKE_SUCCEEDED: "connected, but nothing readable comes: see the daemon's log",
}


class Subscription:
    """A SUB socket to one board's blocks, health, envelopes and alarms, registered in `poller`.

    Times are the steady clock's seconds.
    """

    def __init__(
        self, context: zmq.Context[Any], board: boards.Board, poller: zmq.Poller, now_s: float
    ) -> None:
        self.locator = Locator(board)
        self._problem = _UNREACHABLE
        self._context, self._board, self._poller = context, board, poller
        self._patience_s, self._looked_s = SILENCE_S, now_s
        self._open(now_s)

    @property
    def problem(self) -> str:
        """The likeliest reason, should the board be silent."""
        return self._problem if self.located else _UNNAMED

    def close(self) -> None:
        """Takes the socket out of the poller, and closes it."""
        self._poller.unregister(self.socket)
        self.socket.disable_monitor()
        self._events.close(linger=0)
        self.socket.close()

    def mend(self, heard_s: float, now_s: float) -> bool:
        """Replaces the socket if it has died, and says whether an oversize frame was the cause.

        Call it often, with the time at which the board was last heard.
        """
        self._read_events(now_s)
        if heard_s > self._opened_s:
            self._patience_s = SILENCE_S
        # ZeroMQ retries after every loss of a working connection, except one that it caused itself.
        oversize = self._lost_s is not None and now_s - self._lost_s > _RETRY_WITHIN_S
        is_silent = now_s - max(heard_s, self._opened_s) > self._patience_s
        is_dead = oversize or (is_silent and not self.socket.poll(0))  # or the host is what is slow
        is_unproven = heard_s <= self._opened_s
        if is_dead:
            self._patience_s = min(2 * self._patience_s, _LONGEST_PATIENCE_S)
        if is_dead or (not self.locator.located and now_s - self._looked_s >= _LOOK_EVERY_S):
            self._looked_s = now_s
            self.locator.look_again()
        if is_dead or (is_unproven and self.locator.located != self.located):
            self.close()
            self._open(now_s)
        return oversize

    def _open(self, now_s: float) -> None:
        self.located = self.locator.located  # what this socket connects to
        self.socket = boards.hardened_socket(self._context, self.located or self._board, zmq.SUB)
        self.socket.rcvhwm = _QUEUED_MESSAGES
        self._events = self.socket.get_monitor_socket()
        self._opened_s = now_s
        self._last_event: int | None = None
        self._lost_s: float | None = None
        for topic in _TOPICS:
            self.socket.subscribe(wire.topic(topic))
        if self.located:
            self.socket.connect(f"tcp://{self.located.address}")
        self._poller.register(self.socket, zmq.POLLIN)

    def _read_events(self, now_s: float) -> None:
        with contextlib.suppress(zmq.Again):
            while True:
                event = zmq.Event(recv_monitor_message(self._events, zmq.NOBLOCK)["event"])
                was_working = self._last_event == zmq.Event.HANDSHAKE_SUCCEEDED
                self._lost_s = now_s if was_working and event == zmq.Event.DISCONNECTED else None
                self._last_event = event
                self._problem = _PROBLEMS.get(event, self._problem)
