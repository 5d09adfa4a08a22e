"""`fademon deploy`, `undeploy`, `status` and `logs`: the service on a board."""

from __future__ import annotations

import contextlib
import shlex
from typing import TYPE_CHECKING, Annotated

import typer

from fademon.figures.plain_text import number, printable, quantity

if TYPE_CHECKING:
    from fademon.boards import Board
    from fademon.remote.listening import Heard

BoardName = Annotated[
    str | None,
    typer.Argument(
        metavar="BOARD", help="Such as rp-xxxxxx.local. By default, the only one deployed."
    ),
]


def deploy(
    board: BoardName = None,
    bitstream: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="A design with fademon's core, or `stock`. It is kept from then on.",
        ),
    ] = None,
) -> None:
    """Install or upgrade the monitor on a board, over ssh."""
    from fademon.boards import find_board
    from fademon.remote import deploying

    target = find_board(board)
    links = deploying.deploy(target, bitstream or None, say)
    say("the monitor runs, and starts with the board")
    say_links_and_next_step(target, links)


def undeploy(board: BoardName = None) -> None:
    """Remove the monitor, and restore the vendor's services."""
    from fademon.boards import find_board
    from fademon.remote import deploying

    deploying.undeploy(find_board(board), say)


def status(board: BoardName = None) -> None:
    """Show whether the monitor runs on a board."""
    from fademon.boards import find_board, ssh_host
    from fademon.remote.doctor import service_checks
    from fademon.remote.facts import gather_facts
    from fademon.remote.ssh import logged_in
    from fademon_edge.checks import print_checks

    with logged_in(ssh_host(find_board(board))) as ssh:
        facts = gather_facts(ssh)
    if print_checks(service_checks(facts)):
        raise typer.Exit(1)


def logs(
    board: BoardName = None,
    follow: Annotated[bool, typer.Option("--follow", help="Go on until Ctrl-C.")] = False,
) -> None:
    """Show the monitor's log on a board."""
    from fademon.boards import find_board, ssh_host
    from fademon.remote.ssh import logged_in
    from fademon_edge.systemd import log_command

    command = log_command(200)
    with contextlib.suppress(KeyboardInterrupt), logged_in(ssh_host(find_board(board))) as ssh:
        for line in ssh.lines(*command, *["--follow"] * follow, doing="reading the log"):
            say(line)


def say(line: str) -> None:
    """Prints a line at once. It may come from a board, so control codes are escaped."""
    print(printable(line), flush=True)


def say_links_and_next_step(board: Board, links: dict[str, Heard]) -> None:
    """Prints the first figures of each link of a board, and what to do next."""
    for name, heard in links.items():
        tally = heard.tally
        say(
            f"link {name}: {tally.observed_s:.1f} s counted, mean {quantity(tally.mean, 'V')}, "
            f"scintillation index {number(tally.scintillation_index)}"
        )
    say_next_step(board, links)


def say_next_step(board: Board, links: dict[str, Heard]) -> None:
    """Prints the links' notices, and then the command that the board needs next."""
    for name, heard in links.items():
        for notice in heard.reports[-1].all_notices:
            say(f"link {name}: {notice}")
    named = shlex.quote(board.name)
    if any(_needs_dark(heard) for heard in links.values()):
        say(
            f"next: see that `fademon configure {named}` shows your jumpers and detector, "
            f"then run `fademon dark {named}`"
        )
    else:
        say(f"next: check the signal with `fademon doctor {named}`, then run `fademon serve`")


def _needs_dark(heard: Heard) -> bool:
    is_asked_for = any("`fademon dark`" in notice for notice in heard.reports[-1].all_notices)
    return is_asked_for or heard.blocks[-1].receiver.dark_noise_v is None
