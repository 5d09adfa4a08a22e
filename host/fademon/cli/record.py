"""`fademon record`: a link's raw samples, into a file that `fademon analyze` reads."""

from __future__ import annotations

import signal
import sys
import threading
from pathlib import Path
from typing import Annotated

import typer

from fademon.cli.deploy import BoardName
from fademon.cli.terminal import progress_bar, warn
from fademon.figures.plain_text import printable, quantity
from fademon_edge.operating_system import STOP_SIGNALS


def record(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.wav", help="A new file.")],
    board: BoardName = None,
    seconds: Annotated[float, typer.Option(metavar="S", help="Ctrl-C ends it sooner.")] = 240,
    link: Annotated[str | None, typer.Option(metavar="NAME", help="If it has two.")] = None,
) -> None:
    """Save a board's raw samples while monitoring goes on."""
    from fademon.boards import find_board
    from fademon.captures.sidecar import sidecar_path
    from fademon.remote.recorder import Recorder

    recorder = Recorder(find_board(board), link, seconds, output)
    stop = threading.Event()
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: stop.set())
    rate_hz = recorder.rate_hz
    print(f"recording {printable(recorder.link)} at {quantity(rate_hz, 'S/s')}", file=sys.stderr)
    try:
        with progress_bar(output.name, recorder.wanted) as progress:
            recorder.run(stop.is_set, progress)
    finally:
        if file := recorder.file:
            names = printable(f"{output}, and {sidecar_path(output).name} beside it")
            print(f"saved {file.stored / rate_hz:.3f} s in {names}")
            if gaps := len(file.sidecar.gaps):
                lost = quantity(file.lost / rate_hz, "s")
                warn([f"{lost} were lost, in {gaps} gaps: use a wired network and a faster disk"])
