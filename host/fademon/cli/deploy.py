"""`fademon deploy`, `undeploy`, `status`, `logs` and `doctor`: the service on a board."""

from __future__ import annotations

import contextlib
from typing import Annotated

import typer

from fademon.cli.terminal import number, printable, quantity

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
    from fademon.boards import find_board, ssh_host
    from fademon.remote import deploying

    target = find_board(board)
    links = deploying.deploy(target, bitstream or None, _say)
    for name, heard in links.items():
        tally = heard.tally
        _say(
            f"link {name}: {tally.observed_s:.1f} s counted, mean {quantity(tally.mean, 'V')}, "
            f"scintillation index {number(tally.scintillation_index)}"
        )
    _say("the monitor runs, and starts with the board; watch it with `fademon serve`")
    if any(heard.blocks[-1].receiver.dark_noise_v is None for heard in links.values()):
        _say(f"next, cover the detector and run `ssh root@{ssh_host(target)} fademon-edge dark`")


def undeploy(board: BoardName = None) -> None:
    """Remove the monitor, and restore the vendor's services."""
    from fademon.boards import find_board
    from fademon.remote import deploying

    deploying.undeploy(find_board(board), _say)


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
    from fademon_edge.systemd import SERVICE

    command = ["journalctl", "--no-pager", "--lines=200", f"--unit={SERVICE}"]
    with contextlib.suppress(KeyboardInterrupt), logged_in(ssh_host(find_board(board))) as ssh:
        for line in ssh.lines(*command, *["--follow"] * follow, doing="reading the log"):
            _say(line)


def _say(line: str) -> None:
    print(printable(line), flush=True)


def doctor(board: BoardName = None) -> None:
    """Check a board, from ssh to the signal's level. Monitoring goes on."""
    from fademon.boards import find_board
    from fademon.remote.doctor import diagnose
    from fademon_edge.checks import print_checks

    failures = print_checks(diagnose(find_board(board)))
    print(
        "For the sample rate, the kernels and the ring, run `fademon-edge selftest` on the board."
    )
    if failures:
        raise typer.Exit(1)
