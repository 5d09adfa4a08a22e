"""Listens to one board, and fetches what was missed."""

from __future__ import annotations

import contextlib
import logging
import math
from collections import Counter
from collections.abc import Callable

import zmq

from fademon import boards
from fademon.monitor.live.link import MOST_LINKS_A_BOARD, Link, Links
from fademon.monitor.views import BoardStatus
from fademon.subscription import SILENCE_S, Subscription
from fademon_protocol import messages, wire
from fademon_protocol.packing import DecodeError, require

_REPLY_TIMEOUTS_S = (3.0, 12.0)  # each try on a new socket; after the last, the blocks are lost
_NO_BLOCKS_S = 8.0  # four of the longest blocks
_NO_BLOCKS = "its daemon is heard, but no blocks come: see `fademon logs`"
_READ_AT_ONCE = 8  # then it is the other boards' turn
_LONGEST_STREAM_S = 1e11

_log = logging.getLogger(__name__)


class Follower:
    """One board's two sockets: it passes each message to its link, and asks for missed blocks.

    Only the ingest thread may call it, but for `status` and `problem`. Times are the steady
    clock's seconds.
    """

    def __init__(self, board: boards.Board, links: Links, poller: zmq.Poller, now_s: float) -> None:
        self.board = board
        self.links: dict[str, Link] = {}  # by the board's names for them
        self.counts: Counter[str] = Counter()
        self.heard_s = -math.inf  # when a readable message last came
        self._all_links = links
        self._blocks, self._block_due_s = 0, now_s + _NO_BLOCKS_S
        self._poller = poller
        self._context = zmq.Context()
        self._last_dropped: str | None = None
        self._boot, self._booted_s = "", math.inf
        self._asked_s: float | None = None
        self._unanswered = 0
        self._queued = False  # the host reads more slowly than the board sends
        self._subscription = Subscription(self._context, board, poller, now_s)
        self._backlog = self._connect_backlog()

    def close(self) -> None:
        """Closes the sockets to the board."""
        self._subscription.close()
        self._context.destroy()

    @property
    def is_looking_up(self) -> bool:
        """Whether the first lookup of the board's name is still going."""
        return not self._subscription.locator.has_looked

    def problem(self, now_s: float) -> str | None:
        """Why no blocks come, and what to check; None while they do."""
        if now_s - self.heard_s >= SILENCE_S:
            return self._subscription.problem
        return _NO_BLOCKS if now_s > self._block_due_s else None

    def status(self, now_s: float) -> BoardStatus:
        """Whether the board's blocks come, why not, and how many of its messages were dropped."""
        return BoardStatus(
            name=self.board.name,
            address=self.board.address,
            encrypted=(self._subscription.located or self.board).server_key is not None,
            links=[link.name for link in list(self.links.values())],
            problem=self.problem(now_s),
            malformed_messages=self.counts["malformed"],
            oversize_messages=self.counts["oversize"],
            last_dropped=self._last_dropped,
        )

    def has_dropped(self, link: Link) -> bool:
        """Whether the daemon has restarted, and run for a while, without that link."""
        return link.sequencer.boot != self._boot and self.heard_s - self._booted_s > SILENCE_S

    def read(self, ready: dict[zmq.Socket[bytes], int], now_s: float) -> None:
        """Takes a few messages from each of this board's sockets that a poll found `ready`."""
        if self._backlog in ready:
            self._drain(self._backlog, self._take_reply, now_s)
        if self._subscription.socket in ready:
            self._queued = not self._drain(self._subscription.socket, self._take, now_s)
        else:
            self._queued = False

    def tick(self, now_s: float) -> None:
        """Replaces a socket that has died, and asks again for blocks that did not come."""
        if self._subscription.mend(self.heard_s, now_s):
            self._drop("oversize", f"a frame was over {wire.MAX_MESSAGE_BYTES} bytes")
        if self._subscription.located != self._backlog_located:
            self._replace_backlog()
        blocks = sum(link.totals["blocks"] for link in self.links.values())
        if blocks != self._blocks:
            self._blocks, self._block_due_s = blocks, now_s + _NO_BLOCKS_S
        asked_s = self._asked_s
        is_overdue = asked_s is not None and now_s - asked_s > _REPLY_TIMEOUTS_S[self._unanswered]
        if is_overdue and not self._backlog.poll(0):
            self._retry(now_s)

    def _drain(
        self, socket: zmq.Socket[bytes], take: Callable[[list[bytes], float], None], now_s: float
    ) -> bool:
        """Take a few messages, and ask for what they show to be missing. Whether that was all."""
        try:
            for _ in range(_READ_AT_ONCE):
                try:
                    take(socket.recv_multipart(zmq.NOBLOCK), now_s)
                except DecodeError as error:
                    self._drop("malformed", str(error))
        except zmq.Again:
            return True
        finally:
            self._ask(now_s)
        return False

    def _take(self, frames: list[bytes], now_s: float) -> None:
        message = wire.decode(frames)
        if message is None or isinstance(message, messages.RawMessage | messages.RollingMessage):
            return
        header = message.header
        link = self._link(header.link)
        if isinstance(message, messages.TallyMessage):
            link.hear(header.boot, message.end_s, self._queued)
            link.sequencer.offer(message, frames[1])
        elif isinstance(message, messages.HealthMessage):
            require(0 <= message.stream_s < _LONGEST_STREAM_S, "stream_s")
            link.hear(header.boot, message.stream_s, self._queued)
            link.health = message
        elif header.boot != link.sequencer.boot:
            return
        elif isinstance(message, messages.EnvelopeMessage):
            span_s = message.step_s * len(message.minima)
            require(0 <= message.start_s <= message.start_s + span_s < _LONGEST_STREAM_S, "start_s")
            require(len(message.minima) == len(message.maxima), "maxima")
            link.envelopes.append(frames[1])
        else:
            link.note_board_alarm(message)
        if now_s - self.heard_s >= SILENCE_S:  # so its next block is not yet late
            self._block_due_s = now_s + _NO_BLOCKS_S
        self.heard_s = now_s
        if header.boot != self._boot:
            self._boot, self._booted_s = header.boot, now_s

    def _link(self, source: str) -> Link:
        if source not in self.links:
            if len(self.links) >= MOST_LINKS_A_BOARD:
                raise DecodeError(f"a board may have {MOST_LINKS_A_BOARD} links at most")
            self.links[source] = self._all_links.claim(self.board.name, source)
        return self.links[source]

    def _drop(self, kind: str, reason: str) -> None:
        self.counts[kind] += 1
        self._last_dropped = reason
        if self.counts[kind].bit_count() == 1:  # ever more rarely, to spare the log
            _log.warning(
                "%s: dropped %s message %d: %s", self.board.name, kind, self.counts[kind], reason
            )

    def _ask(self, now_s: float) -> None:
        """One request at a time, for the link that is furthest behind."""
        if self._asked_s is not None:
            return
        wanting = [
            link
            for link in self.links.values()
            if link.sequencer.wants_backlog and now_s - link.heard_s < SILENCE_S
        ]
        if wanting:
            link = min(wanting, key=lambda link: link.end_us)
            request = messages.ReplayRequest(
                link.source, link.sequencer.boot, link.sequencer.next_seq
            )
            with contextlib.suppress(zmq.Again):
                self._backlog.send_multipart([b"", wire.encode_payload(request)], zmq.NOBLOCK)
            self._asked_s = now_s

    def _take_reply(self, frames: list[bytes], now_s: float) -> None:
        reply = wire.decode_payload(messages.ReplayReply, frames[-1])
        link = self.links.get(reply.link)
        if link is None or reply.boot != link.sequencer.boot:
            return  # the board has restarted, as its next message will show
        require(0 <= reply.stream_s < _LONGEST_STREAM_S, "stream_s")
        self._asked_s, self._unanswered = None, 0
        link.place_boot(reply.stream_s)
        for _ in range(link.sequencer.refill(reply)):
            self._drop("malformed", "a block in the backlog cannot be read")

    def _connect_backlog(self) -> zmq.Socket[bytes]:
        located = self._backlog_located = self._subscription.located
        if located:
            socket = boards.connect(self._context, located, zmq.DEALER)
        else:
            socket = boards.hardened_socket(self._context, self.board, zmq.DEALER)
        self._poller.register(socket, zmq.POLLIN)
        return socket

    def _replace_backlog(self) -> None:
        self._asked_s = None
        self._poller.unregister(self._backlog)
        self._backlog.close()
        self._backlog = self._connect_backlog()

    def _retry(self, now_s: float) -> None:
        self._replace_backlog()
        # While the board is silent too, the blocks may yet be had when the network returns.
        self._unanswered = self._unanswered + 1 if now_s - self.heard_s < SILENCE_S else 0
        if self._unanswered == len(_REPLY_TIMEOUTS_S):
            self._unanswered = 0
            _log.warning(
                "%s: port %d does not serve missed blocks", self.board.name, self.board.port + 1
            )
            for link in self.links.values():
                link.sequencer.give_up()
        self._ask(now_s)
