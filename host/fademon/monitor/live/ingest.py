"""The loop that reads every board."""

from __future__ import annotations

import contextlib
import logging
import threading
import time
from collections.abc import Sequence

import zmq

from fademon.alarms import Alarms
from fademon.boards import Board
from fademon.errors import NotFoundError
from fademon.monitor.live.follower import Follower
from fademon.monitor.live.link import Link, Links
from fademon_protocol.errors import FademonError

_TICK_S = 0.5
_SHORTEST_TURN_S = 0.01  # with many boards, polling for each message costs more than reading it
_GRACE_S = 10.0  # for boards to answer after the host starts

_log = logging.getLogger(__name__)


class Ingest:
    """Polls a Follower for each board, and gives the alarms their tick, all on one thread."""

    def __init__(self, boards: Sequence[Board], links: Links, alarms: Alarms) -> None:
        self._links, self._alarms = links, alarms
        self._poller = zmq.Poller()
        self._started_s = self._ticked_s = time.monotonic()
        self._retired: set[Link] = set()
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
        ready = dict(self._poller.poll(round(_TICK_S * 1000)))
        for follower in self.followers.values():
            follower.read(ready, time.monotonic())
        if time.monotonic() - self._ticked_s >= _TICK_S:
            self._tick(time.monotonic())

    def _tick(self, now_s: float) -> None:
        self._ticked_s = now_s
        for follower in self.followers.values():
            follower.tick(now_s)
        if now_s - self._started_s > _GRACE_S:
            self._check_boards(now_s)
        self._alarms.tick()

    def _check_boards(self, now_s: float) -> None:
        links = self._links.all()
        for link in links:
            self._retire_if_gone(link)
        watched = {link.board for link in links if link.followed}  # these have `board-silent`
        for name, follower in self.followers.items():
            problem = None if name in watched else follower.status(now_s).problem
            self._alarms.set_host_alarm("board-unreachable", bool(problem), problem or "", name)

    def _retire_if_gone(self, link: Link) -> None:
        """A link that was removed on purpose must not keep its alarms firing for ever."""
        follower = self.followers.get(link.board)
        if follower and follower.has_dropped(link):
            link.followed = False
        if link.followed:
            self._retired.discard(link)
        elif link not in self._retired:
            self._retired.add(link)
            with contextlib.suppress(NotFoundError):
                self._alarms.forget(link.name)
