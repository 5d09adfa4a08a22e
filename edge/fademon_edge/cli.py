"""The `fademon-edge` command."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import logging
import signal
import sys
import threading
from pathlib import Path

from fademon_edge.config import Config, load_config
from fademon_edge.daemon import Daemon
from fademon_edge.publisher import Publisher
from fademon_edge.sources import open_source
from fademon_protocol import __version__
from fademon_protocol.errors import FademonError, InputError

DEFAULT_CONFIG = Path("/etc/fademon/edge.toml")


def main() -> None:
    arguments = _parser().parse_args()
    logging.basicConfig(level=logging.INFO, format="fademon-edge: %(message)s")
    try:
        config = load_config(
            arguments.config or (DEFAULT_CONFIG if DEFAULT_CONFIG.exists() else None)
        )
        if arguments.root:
            config = dataclasses.replace(config, root=arguments.root)
        arguments.command(config)
    except FademonError as error:
        print(f"fademon-edge: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="fademon-edge", description="fademon on the board.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, command in {"run": _run}.items():
        options = commands.add_parser(name, help=command.__doc__, description=command.__doc__)
        options.set_defaults(command=command)
        options.add_argument(
            "--config", type=Path, metavar="FILE", help=f"TOML settings (default {DEFAULT_CONFIG})"
        )
        options.add_argument(
            "--root", type=Path, metavar="DIR", help="an emulated board's folder, in place of /"
        )
    return parser


def _run(config: Config) -> None:
    """Acquire, count and publish until stopped."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stop.set())
    with contextlib.ExitStack() as cleanup:
        # Sockets first: a port in use must not disturb the FPGA under a running daemon.
        publisher = cleanup.enter_context(contextlib.closing(Publisher(config.network)))
        source = open_source(config)
        cleanup.callback(source.stop)
        source.start()
        daemon = Daemon(config, source, publisher)
        print(f"publishing on {publisher.address}", flush=True)
        daemon.run(stop.is_set)
