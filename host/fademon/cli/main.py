"""Gathers the commands and turns errors into one line and an exit status."""

from __future__ import annotations

import sys
from typing import Annotated

import typer

from fademon.cli.analyze import analyze
from fademon.cli.info import info
from fademon.cli.serve import serve
from fademon.cli.simulate import simulate
from fademon.cli.watch import watch
from fademon_protocol import __version__
from fademon_protocol.errors import FademonError, InputError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fademon {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """How often an optical link fades and for how long, live or from a recording."""


app.command()(serve)
app.command()(analyze)
app.command()(info)
app.command()(simulate)
app.command()(watch)


def main() -> None:
    try:
        app(prog_name="fademon")
    except FademonError as error:
        print(f"fademon: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
