"""`fademon serve`: follow boards, keep their history, and serve the dashboard and the API."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from fademon.monitor.config import HostConfig

Boards = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[BOARD]...",
        help="HOST, HOST:PORT or a deployed board's name. By default, the configuration's "
        "boards, or else all that were deployed.",
    ),
]
Config = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A TOML configuration.", readable=False)
]
Port = Annotated[
    int | None,
    typer.Option(metavar="N", min=0, max=65535, help="8000 by default; 0 picks a free one."),
]
DataDir = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where history is kept.", readable=False)
]
NO_BOARD = "no board is followed: name one, or run `fademon deploy`"


def serve(
    boards: Boards = None, config: Config = None, port: Port = None, data_dir: DataDir = None
) -> None:
    """Follow boards, keep their history, and serve the dashboard."""
    from fademon.systemd.readiness import tell_ready
    from fademon.web import server

    settings = host_settings(boards, config, port, data_dir)

    def announce(address: str) -> None:
        print(f"serving on {address}", flush=True)
        print(f"history is kept in {settings.data_dir}", file=sys.stderr)
        if not settings.boards:
            print(NO_BOARD, file=sys.stderr)
        tell_ready(f"serving on {address}")

    server.serve(settings, announce)


def host_settings(
    boards: list[str] | None, config: Path | None, port: int | None, data_dir: Path | None
) -> HostConfig:
    """The configuration, with what the command line gives in place of the file's."""
    from fademon.boards import registered_boards
    from fademon.monitor.config import HostConfig, read_config

    settings = read_config(config) if config else HostConfig()
    followed = tuple(boards or settings.boards or (board.name for board in registered_boards()))
    web = settings.web if port is None else settings.web.model_copy(update={"port": port})
    changes = {"boards": followed, "web": web, "data_dir": data_dir or settings.data_dir}
    return settings.model_copy(update=changes)
