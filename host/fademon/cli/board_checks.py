"""`fademon doctor`, `selftest` and `dark`: checking and measuring a board from this computer."""

from __future__ import annotations

import contextlib
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from fademon.cli.deploy import BoardName, say, say_next_step
from fademon_protocol.errors import FademonError, InputError

_PATIENCE_S = 30


def _seconds_option() -> Any:
    return typer.Option(metavar="S", min=0.1, max=3600, help="How long.")


def doctor(
    board: BoardName = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write a new zip file for a bug report. No keys."),
    ] = None,
) -> None:
    """Check a board, from ssh to the signal's level. Monitoring goes on."""
    from fademon.boards import find_board
    from fademon.remote.doctor import Diagnosis
    from fademon.remote.raw_file import require_new_files
    from fademon.remote.reporting import write_report
    from fademon_edge.checks import print_checks

    if report:
        require_new_files(report)
    with Diagnosis(find_board(board)) as diagnosis:
        failures = print_checks(diagnosis.checks())
        if report:
            for gap in write_report(report, diagnosis):
                say(f"the report lacks {gap}")
            say(f"wrote {report}. It names the board and its links, and holds no key")
    say("For the sample rate, the kernels and the ring, run `fademon selftest`.")
    if failures:
        raise typer.Exit(1)


def selftest(
    board: BoardName = None,
    seconds: Annotated[float, _seconds_option()] = 10,
    tone: Annotated[bool, typer.Option("--tone", help="The inputs carry an outside sine.")] = False,
) -> None:
    """Test a board's kernels, sample rate, load and ring. Monitoring stops meanwhile."""
    from fademon.boards import find_board
    from fademon.remote.facts import EDGE, logged_in_to_monitor

    command = [EDGE, "selftest", f"--seconds={seconds}", *["--tone"] * tone]
    with logged_in_to_monitor(find_board(board)) as ssh:
        say("stopping the monitor meanwhile; its history will show a gap")
        for line in ssh.lines(*command, doing="testing"):
            say(line)


def dark(
    board: BoardName = None,
    seconds: Annotated[float, _seconds_option()] = 5,
    link: Annotated[str | None, typer.Option(metavar="NAME", help="Only this link.")] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Keep it even if it looks like light.")
    ] = False,
    yes: Annotated[
        bool, typer.Option("--yes", help="The beam is blocked already: do not ask.")
    ] = False,
) -> None:
    """Measure and keep a board's level with no light. Monitoring stops meanwhile."""
    from fademon.boards import find_board
    from fademon.remote.facts import EDGE, logged_in_to_monitor
    from fademon.remote.listening import listen

    target = find_board(board)
    with logged_in_to_monitor(target) as ssh:
        if not yes:
            _ask_for_darkness()
        date = datetime.now().astimezone().isoformat(timespec="seconds")
        command = [EDGE, "dark", f"--seconds={seconds}", f"--date={date}", *["--force"] * force]
        if link is not None:
            command.append(f"--link={link}")
        say(f"measuring for {seconds:g} s; the monitor's history will show a gap")
        for line in ssh.lines(*command, doing="measuring"):
            say(line)
    say("the level is kept on the board; let the light through again")
    with contextlib.suppress(FademonError):  # the monitor may have been stopped on purpose
        say_next_step(target, listen(target, 0, _PATIENCE_S))


def _ask_for_darkness() -> None:
    question = "Block the beam, and leave the room's light as it will be. Then press Enter: "
    try:
        answer = input(question)
    except EOFError:
        print()
        raise InputError("nobody answered: block the beam first, and add --yes") from None
    if answer.strip().lower() not in ("", "y", "yes"):
        raise FademonError("nothing was measured: block the beam, and run the command again")
