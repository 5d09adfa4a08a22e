"""`fademon serve`: follow boards, keep their history, and serve the dashboard and the API."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer


def serve(
    boards: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[BOARD]...",
            help="HOST, HOST:PORT or a deployed board's name. By default, the configuration's "
            "boards, or else all that were deployed.",
        ),
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A TOML configuration.", readable=False)
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65535, help="8000 by default; 0 picks a free one."),
    ] = None,
    data_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where history is kept.", readable=False)
    ] = None,
) -> None:
    """Follow boards, keep their history, and serve the dashboard."""
    from fademon.boards import registered_boards
    from fademon.monitor.config import HostConfig, read_config
    from fademon.web import server

    settings = read_config(config) if config else HostConfig()
    followed = tuple(boards or settings.boards or (board.name for board in registered_boards()))
    web = settings.web if port is None else settings.web.model_copy(update={"port": port})
    data_dir = data_dir or settings.data_dir

    def announce(address: str) -> None:
        print(f"serving on {address}", flush=True)
        print(f"history is kept in {data_dir}", file=sys.stderr)
        if not followed:
            print("no board is followed: name one, or run `fademon deploy`", file=sys.stderr)

    changes = {"boards": followed, "web": web, "data_dir": data_dir}
    server.serve(settings.model_copy(update=changes), announce)
