"""The loop that reads every board."""

from __future__ import annotations

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Sequence

import zmq

from fademon.alarms import Alarms, FollowedBoard
from fademon.boards import Board
from fademon.monitor.live.follower import Follower
from fademon.monitor.live.link import Links
from fademon_protocol.errors import FademonError

_TICK_S = 0.5
_SHORTEST_TURN_S = 0.01  # with many boards, polling for each message costs more than reading it
_STALL_S = 2.0
_RECOVERY_S = 5.0  # after the host could not listen, for the boards to be heard again
_LONGEST_LOOKUP_S = 20.0

_log = logging.getLogger(__name__)


class Ingest:
    """Polls a Follower for each board, and gives the alarms their tick, all on one thread."""

    def __init__(self, boards: Sequence[Board], links: Links, alarms: Alarms) -> None:
        self._links, self._alarms = links, alarms
        self._poller = zmq.Poller()
        self._started_s = self._ticked_s = time.monotonic()
        # Silence counts against a board only up to here, since the host itself may have been deaf.
        self._heard_until_s = self._deaf_until_s = self._started_s
        self.followers: dict[str, Follower] = {}
        try:
            for board in boards:
                self.followers[board.name] = Follower(board, links, self._poller, self._started_s)
        except zmq.ZMQError as error:
            self.close()
            raise FademonError(f"cannot open a socket: {error}; raise `ulimit -n`") from None

    def close(self) -> None:
        """Closes the sockets to every board."""
        for follower in self.followers.values():
            follower.close()

    def run(self, stopping: threading.Event) -> None:
        """Reads the boards until `stopping` is set. An error is logged, and the loop goes on."""
        pause_s = 0.0
        while not stopping.wait(pause_s):
            started_s = time.monotonic()
            try:
                self._turn()
            except Exception:  # a monitor that has died quietly is the worst outcome
                _log.exception("a message could not be handled")
            shortest_s = _SHORTEST_TURN_S if self.followers else _TICK_S
            pause_s = max(0.0, started_s + shortest_s - time.monotonic())

    def _turn(self) -> None:
        try:
            ready = dict(self._poller.poll(round(_TICK_S * 1000)))
            for follower in self.followers.values():
                follower.read(ready, time.monotonic())
        finally:  # a message that cannot be handled must not keep silence from being noticed
            if time.monotonic() - self._ticked_s >= _TICK_S:
                self._tick(time.monotonic())

    def _tick(self, now_s: float) -> None:
        self._note_deafness(now_s)
        self._ticked_s = now_s
        for follower in self.followers.values():
            follower.tick(now_s)
        self._alarms.tick(self._boards(now_s), self._heard_until_s)

    def _note_deafness(self, now_s: float) -> None:
        # A host that keeps stalling must still judge, so a recovery is never prolonged.
        has_stalled = now_s - self._ticked_s > _STALL_S and self._heard_until_s == self._ticked_s
        is_starting = now_s - self._started_s < _LONGEST_LOOKUP_S
        if has_stalled or (is_starting and any(f.is_looking_up for f in self.followers.values())):
            self._deaf_until_s = now_s + _RECOVERY_S
        if now_s >= self._deaf_until_s:
            self._heard_until_s = now_s

    def _boards(self, now_s: float) -> dict[str, FollowedBoard]:
        links = defaultdict(list)
        for link in self._links.followed():
            if self.followers[link.board].has_dropped(link):
                link.followed = False  # it was removed on purpose, so its alarms must end
            else:
                links[link.board].append(link)
        boards = {}
        for name, follower in self.followers.items():
            has_had_blocks = any(link.cursor for link in links[name])
            names = tuple(link.name for link in links[name]) if has_had_blocks else ()
            boards[name] = FollowedBoard(names, follower.problem(now_s))
        return boards
