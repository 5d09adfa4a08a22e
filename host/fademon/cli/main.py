"""Gathers the commands and turns errors into one line and an exit status."""

from __future__ import annotations

import copy
import gc
import os
import sys
from typing import Annotated, NoReturn

import typer

from fademon.cli.alarms import alarms
from fademon.cli.analyze import analyze
from fademon.cli.backup import backup
from fademon.cli.board_checks import dark, doctor, selftest
from fademon.cli.channel import channel
from fademon.cli.compare import compare
from fademon.cli.configure import configure
from fademon.cli.demo import demo
from fademon.cli.deploy import deploy, logs, status, undeploy
from fademon.cli.design import design
from fademon.cli.export import export
from fademon.cli.info import info
from fademon.cli.record import record
from fademon.cli.runs import runs
from fademon.cli.serve import serve
from fademon.cli.service import service
from fademon.cli.simulate import simulate
from fademon.cli.terminal import complain
from fademon.cli.trace import trace
from fademon.cli.watch import watch
from fademon.garbage import collect_garbage_seldom
from fademon_edge.operating_system import command_arguments, prepare_console
from fademon_protocol import __version__
from fademon_protocol.errors import FademonError, InputError

app = typer.Typer(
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


app.command()(demo)
app.command()(serve)
app.add_typer(service, name="service")
app.command()(analyze)
app.command()(compare)
app.command()(design)
app.command()(channel)
app.command()(trace)
app.command()(info)
app.command()(simulate)
app.add_typer(runs, name="runs")
app.add_typer(alarms, name="alarms")
app.command()(export)
app.command()(backup)
app.command()(watch)
app.command()(deploy)
app.command()(configure)
app.command()(dark)
app.command()(doctor)
app.command()(selftest)
app.command()(status)
app.command()(logs)
app.command()(undeploy)
app.command()(record)


def main() -> None:
    """Runs the command in `sys.argv`. Bad input exits with status 2, and other errors with 1."""
    # The matrices here are small: BLAS threads would only slow the start and fight for the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    collect_garbage_seldom()
    prepare_console()
    arguments = command_arguments() or ["--help"]
    try:
        sys.exit(_app_for(arguments[0])(arguments, prog_name="fademon", standalone_mode=False))
    except FademonError as error:
        _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except typer.TyperException as error:
        _fail(f"{error.format_message().rstrip('.')}; see --help", error.exit_code)
    finally:
        gc.freeze()  # or Python spends 0.1 s at exit, collecting the libraries' objects


def _app_for(first_word: str) -> typer.Typer:
    """With only that command, if it is one: preparing all their flags takes 0.05 s."""
    named = [
        command
        for command in app.registered_commands
        if command.callback and command.callback.__name__ == first_word
    ]
    if not named:
        return app
    narrowed = copy.copy(app)
    narrowed.registered_commands, narrowed.registered_groups = named, []
    return narrowed


def _fail(reason: str, status: int) -> NoReturn:
    complain(reason)
    sys.exit(status)
