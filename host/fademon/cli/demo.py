"""`fademon demo`: try everything with no hardware."""

from __future__ import annotations

import dataclasses
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fademon.cli import options
from fademon.cli.simulate import CHANNELS_HELP
from fademon.cli.terminal import warn
from fademon.figures.plain_text import printable
from fademon_edge.operating_system import has_screen
from fademon_protocol.errors import InputError

if TYPE_CHECKING:
    from fademon.captures import ReadOptions


@options.with_reading_options
def demo(
    scenario: Annotated[
        str | None,
        typer.Option(metavar="NAME", help=f"{CHANNELS_HELP} Default: large-tap."),
    ] = None,
    replay: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Loop a recording instead.", readable=False),
    ] = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="0 picks a free one.")
    ] = 8000,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open one.")] = False,
    *,
    reading: ReadOptions,
) -> None:
    """Run an emulated board, the real daemon and the dashboard."""
    from fademon.captures import ReadOptions, open_capture
    from fademon.demo import run_demo, simulated_board
    from fademon.simulation.process import EmulatedBoard

    if replay and scenario:
        raise InputError("--scenario and --replay contradict each other: give one")
    if replay:
        with open_capture(replay, reading) as capture:
            capture.require_rate()
            warn(capture.warnings)
            playing = printable(f"{capture.channel} of {capture.name}")
        board = EmulatedBoard(replay=str(replay), replay_options=dataclasses.asdict(reading))
    elif reading != ReadOptions():
        raise InputError("reading options such as --rate need a file: give --replay FILE")
    else:
        board = simulated_board(scenario or "large-tap")
        playing = f"the simulated channel {board.settings.scenario}, with receiver noise"

    def announce(address: str) -> None:
        print(f"serving on {address}")
        print(f"An emulated board is playing {playing}. Ctrl-C stops it.", flush=True)
        if not no_browser:
            threading.Thread(target=_open_browser, args=[address], daemon=True).start()

    run_demo(board, port, announce)


def _open_browser(address: str) -> None:
    import webbrowser

    if has_screen():  # or Python would start a text browser in this terminal
        webbrowser.open(address)
