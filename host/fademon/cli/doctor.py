"""`fademon doctor`: what is wrong with a board, and what to do about it."""

from __future__ import annotations

import typer

from fademon.cli.deploy import BoardName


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
