"""Listens to a board for a moment."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass, field

import zmq

from fademon.boards import Board, connect
from fademon.subscription import Subscription
from fademon_protocol import wire
from fademon_protocol.errors import FademonError
from fademon_protocol.merge import merge
from fademon_protocol.messages import HealthMessage, RawMessage, TallyMessage
from fademon_protocol.packing import DecodeError
from fademon_protocol.tally import Tally

SAMPLE_BYTES = {"<i2": 2, "<f4": 4}  # by a raw message's sample type

_RAW_PATIENCE_S = 15
_LEAST_REPORTS = 2  # each link reports in turn, so by any link's second, all have been heard of


@dataclass
class Heard:
    """The blocks and health reports heard from one link, all from its daemon's latest boot."""

    blocks: list[TallyMessage] = field(default_factory=list)
    reports: list[HealthMessage] = field(default_factory=list)

    @property
    def tally(self) -> Tally:
        """One tally for all the blocks heard."""
        return merge([block.tally for block in self.blocks])


def listen(board: Board, seconds: float, patience_s: float) -> dict[str, Heard]:
    """Listens for `seconds` of each of the board's links, and gives what was heard by name.

    It gives less if `patience_s` runs out first, and raises FademonError if that is nothing.
    """
    links: dict[str, Heard] = {}
    boot = unreadable = ""
    poller = zmq.Poller()
    began_s = heard_s = time.monotonic()
    with (
        zmq.Context() as context,
        contextlib.closing(Subscription(context, board, poller, began_s)) as subscription,
    ):
        while not _suffices(links, seconds) and time.monotonic() - began_s < patience_s:
            subscription.mend(heard_s, time.monotonic())
            if not poller.poll(100):
                continue
            heard_s = time.monotonic()
            try:
                message = wire.decode(subscription.socket.recv_multipart())
            except DecodeError as error:
                unreadable = str(error)
                continue
            if isinstance(message, TallyMessage | HealthMessage):
                if message.header.boot != boot:
                    boot, links = message.header.boot, {}
                heard = links.setdefault(message.header.link, Heard())
                if isinstance(message, TallyMessage):
                    heard.blocks.append(message)
                else:
                    heard.reports.append(message)
    if not links or not all(heard.blocks and heard.reports for heard in links.values()):
        problem = unreadable or subscription.problem
        raise FademonError(f"no statistics from {board.address} in {patience_s:g} s, as {problem}")
    return links


def raw_messages(
    board: Board, link: str, should_stop: Callable[[], bool]
) -> Generator[RawMessage, None, None]:
    """A link's raw samples, until `should_stop` says so. Raises FademonError if they cease."""
    with zmq.Context() as context, connect(context, board) as socket:
        socket.subscribe(wire.topic("raw", link))
        heard_s = time.monotonic()
        while not should_stop():
            if socket.poll(100):
                if message := _raw_message(socket.recv_multipart()):
                    heard_s = time.monotonic()
                    yield message
            elif time.monotonic() - heard_s > _RAW_PATIENCE_S:
                raise FademonError(
                    f"no samples from {board.address} for {_RAW_PATIENCE_S} s: try `fademon doctor`"
                )


def _raw_message(frames: list[bytes]) -> RawMessage | None:
    """One that cannot be read becomes a gap."""
    try:
        message = wire.decode(frames)
    except DecodeError:
        return None
    if not isinstance(message, RawMessage) or message.sample_type not in SAMPLE_BYTES:
        return None
    return None if len(message.samples) % SAMPLE_BYTES[message.sample_type] else message


def _suffices(links: dict[str, Heard], seconds: float) -> bool:
    return bool(links) and all(
        len(heard.reports) >= _LEAST_REPORTS
        and heard.blocks
        and len(heard.blocks) * heard.blocks[0].block_s >= seconds
        for heard in links.values()
    )
