"""`fademon backup`: copy all that a host keeps, while it runs."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from fademon.cli.serve import Config, DataDir
from fademon.figures.plain_text import printable
from fademon_edge.operating_system import interrupt_when_stopped


def backup(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A new or empty folder.", readable=False)
    ],
    config: Config = None,
    data_dir: DataDir = None,
) -> None:
    """Copy the history, alarms, boards and keys, while the host runs."""
    from fademon.backup import back_up
    from fademon.boards import config_dir
    from fademon.monitor.config import HostConfig, read_config

    settings = read_config(config) if config else HostConfig()
    data_dir = data_dir or settings.data_dir
    interrupt_when_stopped()  # so that it too clears up
    copies = back_up(folder, data_dir, config_dir(), config)
    for copy in copies:
        print(printable(f"{copy}  {copy.stat().st_size:,} bytes"))
    for name, place in (("alarms.db", data_dir), ("keys.json", config_dir())):
        if folder / name not in copies:
            print(printable(f"there is no {name} in {place} to copy"), file=sys.stderr)
