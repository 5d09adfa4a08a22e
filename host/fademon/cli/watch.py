"""`fademon watch`: a board's own rolling figures, in the terminal."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from fademon.cli.terminal import mark_key, number, printable, quantity, table, warn

if TYPE_CHECKING:
    from fademon.boards import Board
    from fademon_protocol.messages import RollingMessage

_SILENCE_S = 5
_CLEAR_SCREEN = "\x1b[H\x1b[J"


def watch(
    board: Annotated[str, typer.Argument(metavar="BOARD", help="Its name, HOST or HOST:PORT.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print a line of JSON a block.")] = False,
) -> None:
    """Show a board's live figures until Ctrl-C."""
    from fademon.boards import resolve_board

    latest: dict[str, str] = {}
    with contextlib.suppress(KeyboardInterrupt):
        for message in _rolling_messages(resolve_board(board)):
            if as_json:
                fields = dataclasses.asdict(message)
                print(json.dumps(fields.pop("header") | fields), flush=True)
            elif sys.stdout.isatty():
                latest[message.header.link] = _text(message)
                print(_CLEAR_SCREEN + "\n\n".join(latest.values()), flush=True)
            else:
                print(_text(message), end="\n\n", flush=True)


def _rolling_messages(board: Board) -> Iterator[RollingMessage]:
    import zmq

    from fademon.boards import connect
    from fademon_protocol import wire
    from fademon_protocol.messages import RollingMessage
    from fademon_protocol.packing import DecodeError

    with zmq.Context() as context:
        while True:  # a new socket after each silence: a bad frame ends a connection for good
            with connect(context, board) as socket:
                socket.subscribe(wire.topic("rolling"))
                while socket.poll(_SILENCE_S * 1000):
                    try:
                        message = wire.decode(socket.recv_multipart())
                    except DecodeError as error:
                        warn([f"dropped a message: {error}"])
                        continue
                    if isinstance(message, RollingMessage):
                        yield message
            warn([f"nothing from {board.address} for {_SILENCE_S} s: try `fademon doctor`"])


def _text(message: RollingMessage) -> str:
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
    lines = [f"{printable(message.header.link)}, at {message.end_s:.1f} s", table(rows)]
    if any(x.mean_v is not None and x.scintillation_index is None for x in message.windows):
        lines.append(mark_key(["no_light"]))
    return "\n".join(lines)
