"""Each link places its blocks in time, and hands them to the alarms and then to the store."""

from __future__ import annotations

import dataclasses
import logging
import math
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

from fademon.analysis.summary import Fits, Threshold
from fademon.errors import NotFoundError
from fademon.monitor.config import Overview
from fademon.monitor.link_clock import Anchor, Instant, LinkClock, microseconds
from fademon.monitor.live.overview import RollingHeadline
from fademon.monitor.live.sequencer import Sequencer
from fademon.monitor.storage.schema import BLOCKS, Cursor, Gap, Piece, setup_of, take_out_trace
from fademon.monitor.storage.store import HistoryStore, LinkAnchor, PlacedBlock
from fademon.monitor.views import LinkState, LinkStatus
from fademon_protocol.messages import AlarmMessage, HealthMessage, TallyMessage

_LATE_S = 3.0  # beyond the time at which the next block was due
_OUTLIVED_S = 1.0
_ENVELOPES_KEPT = 60
_MOST_BOARD_ALARMS = 256

MOST_LINKS_A_BOARD = 128

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outlets:
    """Where every link's blocks go. In the host, `judge` is `Alarms.on_block`."""

    judge: Callable[[TallyMessage, float], None]  # given the block and its age in seconds
    store: HistoryStore
    overview: Overview
    now: Callable[[], Instant] = Instant.now
    reset: Callable[[str], None] = lambda link: None  # told when a name passes to another link


class Link:
    """One link on the host: its clock, its latest blocks and its present state.

    The ingest thread changes it; others only read attributes that it replaces whole.
    """

    def __init__(
        self,
        name: str,
        outlets: Outlets,
        cursor: Cursor | None = None,
        anchors: Sequence[Anchor] = (),
    ) -> None:
        self.name = name
        self.cursor = cursor  # None until the first block
        self.board, self.source = (cursor.board, cursor.source) if cursor else ("", name)
        self.followed = False
        self.clock = LinkClock(cursor.origin_us if cursor else 0, anchors)
        self.sequencer = Sequencer(
            cursor.boot if cursor else "", cursor.next_seq if cursor else 0, self._take
        )
        self.health: HealthMessage | None = None
        self.board_alarms: dict[str, AlarmMessage] = {}
        self.envelopes: deque[bytes] = deque(maxlen=_ENVELOPES_KEPT)
        # From the latest background analysis: the fits, and the overview's threshold.
        self.fits: Fits | None = None
        self.analysed: Threshold | None = None
        self.totals: Counter[str] = Counter()  # since the host started
        self.heard_s = -math.inf
        self.block_s = 0.5  # the latest block's length, once one has come since the host started
        self._outlets = outlets
        self._rolling = RollingHeadline(outlets.overview)
        self._queued = False

    def hear(self, boot: str, stream_s: float, queued: bool = False) -> None:
        """Notes a message that puts the board `stream_s` seconds into that boot.

        `queued` says that the host is behind with its reading, so the message may be stale.
        """
        now = self._outlets.now()
        if boot != self.sequencer.boot:
            self.sequencer.give_up()
            self.sequencer = Sequencer(boot, 0, self._take)
            self.board_alarms = {}
            self._restart_clock(stream_s, now)
        elif self.clock.origin_us + microseconds(stream_s - 1.5 * self.block_s) > self.end_us:
            self.sequencer.doubt()  # a block is overdue
        self.place_boot(stream_s)
        self.heard_s, self.followed, self._queued = now.steady_s, True, queued
        if anchor := self.clock.observe(stream_s, now, queued):
            self._outlets.store.add(LinkAnchor(self.name, anchor))

    def place_boot(self, stream_s: float) -> None:
        """Lets word of the board's time place a new boot, until its first block is taken."""
        if not self.cursor or self.cursor.boot == self.sequencer.boot:
            return
        if anchor := self.clock.place_earlier(stream_s, self.end_us, self._outlets.now()):
            self._outlets.store.add(LinkAnchor(self.name, anchor))

    def note_board_alarm(self, alarm: AlarmMessage) -> None:
        """Keeps the latest state of one of the board's own rules."""
        if alarm.rule in self.board_alarms or len(self.board_alarms) < _MOST_BOARD_ALARMS:
            self.board_alarms = {**self.board_alarms, alarm.rule: alarm}

    @property
    def end_us(self) -> int:
        """The link time at which the latest block ended; 0 before the first."""
        return self.cursor.end_us if self.cursor else 0

    @property
    def end(self) -> float:
        """The same in Unix seconds, for a link that has had a block."""
        return self.clock.wall_span(self.end_us - 1, self.end_us)[1]

    @property
    def now_us(self) -> int:
        """The link time of this instant, and no earlier than the end of the latest block."""
        return max(self.end_us, self.clock.now_us(self._outlets.now()))

    @property
    def age_s(self) -> float:
        """The seconds since the latest block ended."""
        end_us = self.end_us
        return (self.now_us - end_us) / 1e6

    @property
    def state(self) -> LinkState:
        """Whether the link is live, catching up, silent, or archived."""
        if not self.followed:
            return "archived"
        heard = self._outlets.now().steady_s - self.heard_s < self.block_s + _LATE_S
        if heard and self.age_s < self.block_s + _LATE_S:
            return "live"
        return "catching_up" if heard and (self._queued or self.sequencer.behind) else "silent"

    def status(self) -> LinkStatus:
        """The link's state and headline statistics, as the API lists them."""
        headline = self._rolling.headline
        fits = None if headline.is_unlit else self.fits  # they may be from before the light went
        return LinkStatus(
            name=self.name,
            board=self.board,
            state=self.state,
            age_s=round(self.age_s, 3),
            end=self.end,
            simulated=bool(self.cursor and self.cursor.simulated),
            regime=fits.regime if fits else None,
            shape=fits.shape if fits else None,
            **vars(headline),
        )

    def _restart_clock(self, stream_s: float, now: Instant) -> None:
        self.envelopes.clear()
        anchor = self.clock.restart(stream_s, self.end_us, now)
        self._outlets.store.add(LinkAnchor(self.name, anchor))

    def _take(self, message: TallyMessage, payload: bytes) -> None:
        now = self._outlets.now()
        since_boot_us = microseconds(message.block_index * message.block_s)
        if self.clock.origin_us + since_boot_us < self.end_us:  # the board's count ran back
            self._restart_clock(message.end_s, now)
        origin_us = self.clock.origin_us
        start_us, end_us = origin_us + since_boot_us, origin_us + microseconds(message.end_s)

        header = dataclasses.replace(message.header, link=self.name)
        age_s = max(0.0, (self.clock.now_us(now) - end_us) / 1e6)
        self._outlets.judge(dataclasses.replace(message, header=header), age_s)

        setup = setup_of(message)
        cursor = Cursor(
            self.name,
            self.board,
            self.source,
            header.boot,
            origin_us,
            header.seq + 1,
            end_us,
            message.receiver.simulated,
        )
        for gap in self._gaps_before(message, start_us):
            self._outlets.store.add(gap)
            self.totals["lost_blocks"] += gap.lost_blocks
        piece = Piece(self.name, BLOCKS, start_us, end_us, setup, None, payload)
        piece, trace = take_out_trace(piece, message.trace)
        self._outlets.store.add(PlacedBlock(piece, cursor, trace))
        self._rolling.push(message, setup, start_us, end_us)
        self.block_s = message.block_s
        self.totals.update(
            blocks=1,
            lost_samples=message.tally.lost_samples,
            clipped_samples=message.tally.clipped_samples,
        )
        self.cursor = cursor

    def _gaps_before(self, message: TallyMessage, start_us: int) -> Iterator[Gap]:
        """What the board dropped before the host first met it is no gap in the host's history."""
        reached_us, next_seq = start_us, message.header.seq
        if self.cursor and self.cursor.boot == message.header.boot:
            reached_us, next_seq = self.cursor.end_us, self.cursor.next_seq
        elif self.cursor:
            reached_us, next_seq = self.clock.origin_us, 0
            yield Gap(self.name, self.cursor.end_us, reached_us, "restart")
        if lost_blocks := message.header.seq - next_seq:
            yield Gap(self.name, reached_us, start_us, "not_recovered", lost_blocks)
            reached_us = start_us
        if lost := message.tally.lost_samples:
            lost_s = lost / message.tally.settings.input_rate_hz
            end_us = reached_us + microseconds(min(lost_s, message.end_s))
            yield Gap(self.name, reached_us, end_us, "overrun", 0, lost)


class Links:
    """All of the host's links by name, past and present.

    A name belongs to the board that has it, for as long as that board is followed.
    """

    def __init__(self, outlets: Outlets, boards: Collection[str]) -> None:
        self._outlets = outlets
        self._boards = boards
        self._by_name: dict[str, Link] = {}
        for cursor, anchors in outlets.store.known_links():
            self._by_name[cursor.name] = Link(cursor.name, outlets, cursor, anchors)
        # Links that a board had before its latest boot may have been renamed or removed since.
        by_end = sorted(self._by_name.values(), key=lambda link: link.end)
        boots = {link.board: link.sequencer.boot for link in by_end}
        for link in by_end:
            is_current = self._link_of(link.board, link.source) is link
            is_in_boot = link.sequencer.boot == boots[link.board]
            link.followed = link.board in boards and is_current and is_in_boot

    def followed(self) -> list[Link]:
        """The links of the boards that are followed, with or without a block, in order of name."""
        return [link for _, link in sorted(self._by_name.items()) if link.followed]

    def all(self) -> list[Link]:
        """Every link that has had a block, in order of name."""
        return [link for _, link in sorted(self._by_name.items()) if link.cursor]

    def named(self, name: str) -> Link:
        """The link of that name. Raises NotFoundError unless it has had a block."""
        link = self._by_name.get(name)
        if link is None or link.cursor is None:
            known = ", ".join(repr(link.name) for link in self.all()[:10])
            remedy = f"choose from {known}" if known else "wait for a board's first block"
            raise NotFoundError(f"there is no link {name!r}: {remedy}")
        return link

    def claim(self, board: str, source: str) -> Link:
        """The link that a board calls `source`.

        While another board that is followed has that name, it is NAME@BOARD. It takes the plain
        name once it has outlived that board, and that is no longer followed.
        """
        holder = self._by_name.get(source)
        if link := self._link_of(board, source):
            if link is holder or (holder and not self._has_replaced(link, holder)):
                return link
            link.followed = False
            self._outlets.reset(source)
            _log.warning("%r goes on as %r, whose board is no longer followed", link.name, source)
        name = source
        while (holder := self._by_name.get(name)) and holder.board in self._boards:
            name = f"{name}@{board.replace('/', '-')}"
            _log.warning(
                "%s has a link %r already, so %s's is %r", holder.board, source, board, name
            )
        link = self._by_name.get(name) or Link(name, self._outlets)
        link.board, link.source = board, source
        self._by_name = {**self._by_name, name: link}  # readers may be walking the old one
        return link

    def _has_replaced(self, link: Link, holder: Link) -> bool:
        """A board that worked beside this one to the end is another link, only left out for now."""
        if holder.board in self._boards or not link.cursor:
            return False
        return not holder.cursor or link.end - holder.end > _OUTLIVED_S

    def _link_of(self, board: str, source: str) -> Link | None:
        """It may have had two names, of which the plain one is the later."""
        own = (k for k in self._by_name.values() if (k.board, k.source) == (board, source))
        return min(own, key=lambda link: len(link.name), default=None)
