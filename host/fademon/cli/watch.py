"""`fademon watch`: a board's own rolling figures and alarms, in the terminal."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from fademon.cli.terminal import warn
from fademon.figures.plain_text import mark_key, number, printable, quantity, table

if TYPE_CHECKING:
    from fademon.boards import Board
    from fademon_protocol.messages import AlarmMessage, RollingMessage

_SILENCE_S = 5
_ALARM_KEYS = ("rule", "state", "unresolved", "severity", "value")
_CLEAR_SCREEN = "\x1b[H\x1b[J"


def watch(
    board: Annotated[str, typer.Argument(metavar="BOARD", help="Its name, HOST or HOST:PORT.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print a line of JSON a block.")] = False,
) -> None:
    """Show a board's live figures and its own alarms until Ctrl-C."""
    from fademon.boards import resolve_board
    from fademon_protocol.messages import RollingMessage

    links: dict[str, _Link] = {}
    with contextlib.suppress(KeyboardInterrupt):
        for message in _messages(resolve_board(board)):
            name, boot = message.header.link, message.header.boot
            if name not in links or links[name].boot != boot:  # its rules may have changed
                links[name] = _Link(boot)
            link = links[name]
            if isinstance(message, RollingMessage):
                link.figures = message
            elif not link.note(message) or as_json:
                continue
            if as_json:
                print(_json_line(message, link), flush=True)
            elif sys.stdout.isatty():
                print(_CLEAR_SCREEN + "\n\n".join(map(_text, links, links.values())), flush=True)
            else:
                print(_text(name, link), end="\n\n", flush=True)


@dataclasses.dataclass
class _Link:
    """The latest that one boot has said of a link."""

    boot: str
    figures: RollingMessage | None = None
    alarms: dict[str, AlarmMessage] = dataclasses.field(default_factory=dict)

    def note(self, alarm: AlarmMessage) -> bool:
        """Keeps a rule's state. Whether it was raised or cleared, which cannot wait for a block."""
        before = self.alarms.get(alarm.rule)
        self.alarms[alarm.rule] = alarm
        return _is_raised(alarm) != bool(before and _is_raised(before))


def _is_raised(alarm: AlarmMessage) -> bool:
    return alarm.state == "firing" or bool(alarm.unresolved)


def _messages(board: Board) -> Iterator[RollingMessage | AlarmMessage]:
    import zmq

    from fademon.boards import connect
    from fademon_protocol import wire
    from fademon_protocol.messages import AlarmMessage, RollingMessage
    from fademon_protocol.packing import DecodeError

    with zmq.Context() as context:
        while True:  # a new socket after each silence: a bad frame ends a connection for good
            with connect(context, board) as socket:
                socket.subscribe(wire.topic("rolling"))
                socket.subscribe(wire.topic("alarm"))
                # A board that counts nothing still repeats its alarms, so those do not count.
                due_s = time.monotonic() + _SILENCE_S
                while socket.poll(max(0, round(1000 * (due_s - time.monotonic())))):
                    try:
                        message = wire.decode(socket.recv_multipart())
                    except DecodeError as error:
                        warn([f"dropped a message: {error}"])
                        continue
                    if isinstance(message, RollingMessage):
                        due_s = time.monotonic() + _SILENCE_S
                    if isinstance(message, RollingMessage | AlarmMessage):
                        yield message
            warn([f"no figures from {board.address} for {_SILENCE_S} s: try `fademon doctor`"])


def _json_line(message: RollingMessage | AlarmMessage, link: _Link) -> str:
    fields = dataclasses.asdict(message)
    alarms = [{key: getattr(each, key) for key in _ALARM_KEYS} for each in link.alarms.values()]
    return json.dumps(fields.pop("header") | fields | {"alarms": alarms or None})


def _text(name: str, link: _Link) -> str:
    figures = link.figures
    title = printable(name) + (f", at {figures.end_s:.1f} s" if figures else "")
    lines = [title, *_alarm_lines(list(link.alarms.values()))]
    return "\n".join([*lines, *(_figure_lines(figures) if figures else [])])


def _alarm_lines(alarms: list[AlarmMessage]) -> list[str]:
    """A line for each alarm that is raised, and one for the other rules by their state."""
    if not alarms:
        return ["the board's rules: not heard yet"]
    lines = []
    others: dict[str, list[str]] = {}
    for alarm in alarms:
        if _is_raised(alarm):
            now = "no data now" if alarm.value is None else f"now {number(alarm.value)}"
            lines.append(f"ALARM {alarm.rule} ({alarm.severity}), {now}")
        else:
            others.setdefault(alarm.state.replace("_", " "), []).append(alarm.rule)
    if states := [f"{', '.join(rules)}: {state}" for state, rules in sorted(others.items())]:
        lines.append("; ".join(states))
    return [printable(line) for line in lines]


def _figure_lines(message: RollingMessage) -> list[str]:
    rows = [["window", "observed", "mean", "scint.", "threshold", "outage", "LCR /s", "AFD"]]
    for window in message.windows:
        about = [
            f"{window.window_s:g} s",
            f"{window.observed_s:.1f} s",
            quantity(window.mean_v, "V"),
            number(window.scintillation_index),
        ]
        for figures in window.thresholds:
            db = figures.threshold_db
            rows.append(
                [
                    *about,
                    quantity(figures.threshold_v, "V") if db is None else f"{db:g} dB",
                    number(figures.outage),
                    number(figures.lcr_hz),
                    quantity(figures.afd_s, "s"),
                ]
            )
            about = [""] * len(about)
    lines = [table(rows)]
    if any(x.mean_v is not None and x.scintillation_index is None for x in message.windows):
        lines.append(mark_key(["no_light"]))
    return lines
