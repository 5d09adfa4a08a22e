"""Puts one boot's blocks in order, each once, from what is published and what is fetched again."""

from __future__ import annotations

from collections.abc import Callable

from fademon_protocol.messages import ReplayReply, TallyMessage
from fademon_protocol.packing import DecodeError
from fademon_protocol.wire import decode_payload

_MOST_EARLY = 64  # more are dropped: the board holds them too


class Sequencer:
    """Passes one boot's blocks to `deliver`, in order and each once.

    In the host, that is `Link._take`.

    Where their `seq` jumps, the blocks between are lost for good.
    """

    def __init__(
        self, boot: str, next_seq: int, deliver: Callable[[TallyMessage, bytes], None]
    ) -> None:
        self.boot = boot
        self.next_seq = next_seq
        self._deliver = deliver
        self._early: dict[int, bytes] = {}  # as payloads, which are a fraction of a Tally's size
        self._board_next_seq = 0
        self._in_doubt = True

    @property
    def behind(self) -> bool:
        """Whether blocks are known to be missing."""
        return bool(self._early) or self.next_seq < self._board_next_seq

    @property
    def wants_backlog(self) -> bool:
        """Whether the board should be asked for blocks, because some are or may be missing."""
        return self.behind or self._in_doubt

    def doubt(self) -> None:
        """Notes that the last blocks may have been missed, with no later one to show it."""
        self._in_doubt = True

    def offer(self, message: TallyMessage, payload: bytes) -> None:
        """Take a block as it is published."""
        if message.header.seq == self.next_seq:
            self._in_doubt = False
            self._pass_on(message, payload)
            self._skip_to(self.next_seq)
        elif message.header.seq > self.next_seq:
            self._early[message.header.seq] = payload
            if len(self._early) > _MOST_EARLY:
                del self._early[min(self._early)]

    def refill(self, reply: ReplayReply) -> int:
        """Take blocks from the board's backlog. Gives the number that could not be read."""
        wanted, unreadable = self.next_seq, 0
        self._in_doubt = False
        self._board_next_seq = reply.next_seq
        self._early = {s: p for s, p in self._early.items() if s <= reply.next_seq + _MOST_EARLY}
        self._skip_to(reply.oldest_seq)
        for payload in reply.payloads:
            try:
                message = decode_payload(TallyMessage, payload)
            except DecodeError:
                unreadable += 1
                continue
            self._skip_to(message.header.seq)
            if message.header.seq == self.next_seq:
                self._pass_on(message, payload)
        if self.next_seq == wanted < reply.next_seq:  # asking again would get the same
            self.next_seq += 1
        self._skip_to(self.next_seq)
        return unreadable

    def give_up(self) -> None:
        """Goes on with the blocks in hand, because the board's backlog is out of reach."""
        self._in_doubt = False
        self._board_next_seq = 0
        # One wild number must not make every later block look like a repeat.
        plausible = min(self._early, default=0) + 16 * _MOST_EARLY
        self._skip_to(max((seq for seq in self._early if seq <= plausible), default=0))

    def _skip_to(self, seq: int) -> None:
        """Pass on the early blocks up to `seq`, and those that then follow without a break."""
        for early_seq in sorted(self._early):
            if early_seq > max(seq, self.next_seq):
                break
            payload = self._early.pop(early_seq)
            if early_seq >= self.next_seq:
                self._pass_on(decode_payload(TallyMessage, payload), payload)
        self.next_seq = max(seq, self.next_seq)

    def _pass_on(self, message: TallyMessage, payload: bytes) -> None:
        self.next_seq = message.header.seq + 1
        self._deliver(message, payload)
