"""The daemon's loop: empty the ring, publish, answer hosts, sleep."""

from __future__ import annotations

import logging
import secrets
import time
from collections.abc import Callable

from fademon_edge.board.source import Source
from fademon_edge.config import Config
from fademon_edge.daemon.alarms import BoardAlarms
from fademon_edge.daemon.health import HealthMeter, notices_of
from fademon_edge.daemon.link import BoardLink
from fademon_edge.daemon.publisher import Publisher
from fademon_edge.systemd import report_alive
from fademon_protocol.messages import ReplayReply, ReplayRequest

_LONGEST_SLEEP_S = 0.05
_BLOCK_END_MARGIN_S = 0.002  # drivers stay a little behind the writer
_HEALTH_INTERVAL_S = 1.0

_log = logging.getLogger(__name__)


class Daemon:
    """Reads the driver, feeds each link, judges the board's rules and answers hosts.

    One thread does everything, and no step of it waits for a peer.
    """

    def __init__(self, config: Config, source: Source, publisher: Publisher) -> None:
        """`source` must have been started."""
        self._source = source
        self._publisher = publisher
        self._boot = secrets.token_hex(7)
        self._links = {
            link.input: BoardLink(config, link, source.formats[link.input], self._boot, publisher)
            for link in config.links
        }
        self._alarms = BoardAlarms(config, self._links.values(), publisher)
        self._health = HealthMeter(source)
        for link in self._links.values():
            for notice in notices_of(link, source.name):
                _log.warning("%s: %s", link.name, notice)
        self._sleep_s = min(_LONGEST_SLEEP_S, source.ring_s / 4)
        self._read_at_s = time.monotonic()
        self._unread_s = 0.0
        self._reported_samples = 0

    def run(self, should_stop: Callable[[], bool]) -> None:
        """Works until `should_stop` says so, and then publishes the blocks in progress."""
        health_due_s = time.monotonic() + _HEALTH_INTERVAL_S
        try:
            while not should_stop():
                sleep_s = self._acquire()
                if time.monotonic() >= health_due_s:
                    health_due_s = time.monotonic() + _HEALTH_INTERVAL_S
                    self._publish_health()
                    self._alarms.repeat(self._stream_s)
                    self._report_progress()
                self._publisher.serve(sleep_s, self._replay)
        finally:
            self._alarms.close()
            for link in self._links.values():
                link.finish()
            self._publish_health()

    @property
    def _read_s(self) -> float:
        return max(link.read_s for link in self._links.values())

    @property
    def _stream_s(self) -> float:
        return self._read_s + time.monotonic() - self._read_at_s

    def _acquire(self) -> float:
        """Process what has arrived. Returns how long to sleep."""
        before_s = self._read_s
        if chunks := self._source.read():
            self._read_at_s = time.monotonic()
        for chunk in chunks:
            for block in self._links[chunk.input].feed(chunk):
                self._alarms.judge(block)
        for fault in self._source.take_faults():
            _log.warning("%s", fault)
            self._health.faults.append(fault)

        advance_s = self._read_s - before_s
        self._unread_s += advance_s
        if advance_s > 2 * self._sleep_s:  # behind: one read may not have been all
            return 0.0
        self._health.note_unread(self._unread_s)
        self._unread_s = 0.0
        # Wake as the block ends, so that its alarms are prompt.
        block_s = next(iter(self._links.values())).block_s
        until_end_s = block_s - self._read_s % block_s
        return min(self._sleep_s, until_end_s + _BLOCK_END_MARGIN_S)

    def _publish_health(self) -> None:
        for message in self._health.report(self._links.values(), self._stream_s):
            self._publisher.publish(message)

    def _report_progress(self) -> None:
        """To systemd the daemon is ready, and alive, only while it publishes tallies."""
        samples = sum(link.input_samples for link in self._links.values())
        if samples > self._reported_samples:
            self._reported_samples = samples
            report_alive()

    def _replay(self, request: ReplayRequest) -> ReplayReply | None:
        for link in self._links.values():
            if link.name == request.link:
                held = link.backlog
                payloads = held.since(request.first_seq) if request.boot == self._boot else ()
                return ReplayReply(
                    link.name, self._boot, self._stream_s, held.oldest_seq, held.next_seq, payloads
                )
        return None
