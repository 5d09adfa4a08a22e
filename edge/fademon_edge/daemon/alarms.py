"""The board's own alarms. They need no host: they go on the wire, to the log and to outputs."""

from __future__ import annotations

import logging
from collections.abc import Iterable

from fademon_edge.board.outputs import Outputs
from fademon_edge.config import Config
from fademon_edge.daemon.link import BoardLink
from fademon_edge.daemon.publisher import Publisher
from fademon_protocol.alarms import Alarm, Engine, Transition
from fademon_protocol.errors import FademonError
from fademon_protocol.messages import AlarmMessage, TallyMessage

_log = logging.getLogger(__name__)


class BoardAlarms:
    """Runs the rule engine for each of the board's links, and acts on what it finds."""

    def __init__(self, config: Config, links: Iterable[BoardLink], publisher: Publisher) -> None:
        self._publisher = publisher
        self._links = {link.name: link for link in links}
        self._engines = {name: Engine(name, config.rules) for name in self._links}
        self._output_names = {rule.output for rule in config.rules if rule.output and rule.enabled}
        self._outputs = Outputs(config.root) if self._output_names else None
        self._outputs_failed = False

    def judge(self, block: TallyMessage) -> None:
        """Judges one block. A change of state drives the outputs, and is logged and published."""
        engine = self._engines[block.header.link]
        if changes := engine.feed(block.tally, block.end_s, block.receiver):
            self._drive(self._raised_outputs())
            _log_events(engine.link, changes)
            self._publish(engine.link, (engine.alarms[c.rule.name] for c in changes), block.end_s)

    def repeat(self, stream_s: float) -> None:
        """Publishes every state and drives every output again, at `stream_s` since the boot.

        That serves a late subscriber, and outputs that a reload of the FPGA cleared.
        """
        for link, engine in self._engines.items():
            _log_events(link, engine.tick(stream_s))
            self._publish(link, engine.alarms.values(), stream_s)
        self._drive(self._raised_outputs())

    def close(self) -> None:
        """Turns the outputs off: nothing is left to keep them true."""
        if self._outputs:
            self._drive(set())
            self._outputs.close()

    def _raised_outputs(self) -> set[str | None]:
        alarms = (alarm for engine in self._engines.values() for alarm in engine.alarms.values())
        return {alarm.rule.output for alarm in alarms if alarm.unresolved}

    def _drive(self, raised: set[str | None]) -> None:
        if self._outputs is None:
            return
        try:
            for name in self._output_names:
                self._outputs.set(name, name in raised)
        except FademonError as error:
            if not self._outputs_failed:
                _log.warning("cannot drive the alarm outputs: %s", error)
            self._outputs_failed = True
        else:
            self._outputs_failed = False

    def _publish(self, link: str, alarms: Iterable[Alarm], at_s: float) -> None:
        for alarm in alarms:
            message = AlarmMessage(
                self._links[link].header("alarm"),
                at_s,
                alarm.rule.name,
                alarm.state,
                alarm.rule.severity,
                alarm.value,
                alarm.unresolved,
            )
            self._publisher.publish(message)


def _log_events(link: str, changes: Iterable[Transition]) -> None:
    for change in changes:
        if change.event:
            _log.warning("%s on %s %s: %s", change.rule.name, link, change.event, change.detail)
