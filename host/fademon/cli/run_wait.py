"""Waits at a terminal, or in a script, for a named run to end."""

from __future__ import annotations

import math
import sys
from typing import TYPE_CHECKING, Any

import typer

from fademon.cli.terminal import warn
from fademon.figures.plain_text import printable
from fademon_protocol.errors import InputError

if TYPE_CHECKING:
    from fademon.client import Client

_CLEAR_LINE = "\r\x1b[K"
_INTERRUPTED = 130
_NEARLY_ALL = 0.99


def time_left(run: dict[str, Any]) -> str:
    """How a run that is going stands. An older host has no timed runs."""
    remaining_s = run.get("remaining_s")
    if remaining_s is None:
        return "going"
    if remaining_s == 0:
        return "waiting for its last block"
    return f"{math.ceil(remaining_s)} s left of {run['planned_s']:g} s"


def wait_out(client: Client, run_id: int) -> dict[str, Any]:
    """The run once it is over. A terminal shows a countdown meanwhile, and Ctrl-C only leaves."""

    def count_down(run: dict[str, Any] | None) -> None:
        _show(f"run {run_id}: {time_left(run) if run else 'waiting for the host to answer'}")

    try:
        try:
            run = client.wait_for_run(run_id, count_down)
        finally:
            _show("")
    except KeyboardInterrupt:
        going_on = f"run {run_id} goes on: `fademon runs stop {run_id}` ends it"
        print(f"{going_on}, and `fademon runs wait {run_id}` waits again", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None
    warn(_shortfalls(client, run))
    return run


def _show(line: str) -> None:
    if sys.stderr.isatty():
        print(_CLEAR_LINE + printable(line), end="", file=sys.stderr, flush=True)


def _shortfalls(client: Client, run: dict[str, Any]) -> list[str]:
    """Why the run holds less than was asked for; nothing if it is whole."""
    name, length_s = f"run {run['id']}", run.get("planned_s")
    found = []
    if length_s is None or run["stopped_early"]:
        length_s = run["end"] - run["start"]
    if run.get("stopped_early"):
        found.append(f"{name} was stopped after {length_s:.1f} s of {run['planned_s']:g} s")
    try:
        observed_s = client.run_summary(run["id"])["observed_s"]
    except InputError:  # it holds no block
        observed_s = 0.0
    if observed_s < _NEARLY_ALL * length_s:
        found.append(
            f"{name} holds only {observed_s:.1f} s of its {length_s:.1f} s, because of a gap or "
            "new settings on the board: repeat it if that is too little"
        )
    return found
