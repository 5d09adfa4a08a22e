"""The `fademon-edge` command."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import logging
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from fademon_edge.checks import print_checks
from fademon_edge.config import Config, load_config
from fademon_edge.daemon.loop import Daemon
from fademon_edge.daemon.publisher import Publisher
from fademon_edge.dark import keep_dark, measure_dark, with_kept_dark
from fademon_edge.drivers import open_source
from fademon_edge.systemd import service_paused
from fademon_protocol import __version__
from fademon_protocol.errors import FademonError, InputError

DEFAULT_CONFIG = Path("/etc/fademon/edge.toml")
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def main() -> None:
    """Runs the command in `sys.argv`. Bad input exits with status 2, and other errors with 1."""
    arguments = _parser().parse_args()
    logging.basicConfig(level=logging.INFO, format="fademon-edge: %(message)s")
    try:
        config = load_config(
            arguments.config or (DEFAULT_CONFIG if DEFAULT_CONFIG.exists() else None)
        )
        if arguments.root:
            config = dataclasses.replace(config, root=arguments.root)
        arguments.command(config, arguments)
    except FademonError as error:
        print(f"fademon-edge: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="fademon-edge", description="fademon on the board.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(
        name: str, command: Callable[[Config, argparse.Namespace], None]
    ) -> argparse.ArgumentParser:
        options = commands.add_parser(name, help=command.__doc__, description=command.__doc__)
        options.set_defaults(command=command)
        options.add_argument(
            "--config", type=Path, metavar="FILE", help=f"TOML settings (default {DEFAULT_CONFIG})"
        )
        options.add_argument(
            "--root", type=Path, metavar="DIR", help="an emulated board's folder, in place of /"
        )
        return options

    add("run", _run)
    dark, selftest = add("dark", _dark), add("selftest", _selftest)
    for options, seconds in ((dark, 5), (selftest, 10)):
        options.add_argument(
            "--seconds", type=_seconds, default=seconds, help="how long (default %(default)s)"
        )
    dark.add_argument("--link", metavar="NAME", help="only this link")
    dark.add_argument("--force", action="store_true", help="keep it even if it looks like light")
    selftest.add_argument("--tone", action="store_true", help="the inputs carry an outside sine")
    return parser


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0.1 <= float(text) <= 3600:
            return float(text)
    raise argparse.ArgumentTypeError("give a number from 0.1 to 3600")


def _run(config: Config, _: argparse.Namespace) -> None:
    """Acquire, count and publish until stopped."""
    stop = threading.Event()
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: stop.set())
    with contextlib.ExitStack() as cleanup:
        # Sockets first: a port in use must not disturb the FPGA under a running daemon.
        publisher = cleanup.enter_context(contextlib.closing(Publisher(config.network)))
        config = with_kept_dark(config)
        source = open_source(config)
        cleanup.callback(source.stop)
        source.start()
        daemon = Daemon(config, source, publisher)
        print(f"publishing on {publisher.address}", flush=True)
        daemon.run(stop.is_set)


def _dark(config: Config, options: argparse.Namespace) -> None:
    """Measure and keep the level and the noise with no light. Cover the detector first."""
    links = [link for link in config.links if options.link in (None, link.name)]
    if not links:
        names = ", ".join(link.name for link in config.links)
        raise InputError(f"there is no link {options.link!r}: give one of {names}")
    with _board_to_ourselves(config):
        darks = measure_dark(config, links, options.seconds, options.force)
        keep_dark(config.root, darks)
        for link in links:
            dark = darks[link.input]
            print(
                f"{link.name}: dark level {1e3 * dark.level_v:.4f} mV, "
                f"noise {1e3 * dark.noise_v:.4f} mV rms"
            )
            if link.dark_v is not None:
                print(f"{link.name}: its dark_v still sets the level; remove that key to use this")


def _selftest(config: Config, options: argparse.Namespace) -> None:
    """Check the kernels, the sample rate, the CPU's headroom and the ring."""
    from fademon_edge.selftest.suite import self_test  # the daemon has no use for its memory

    with _board_to_ourselves(config):
        failures = print_checks(self_test(config, options.seconds, options.tone))
    if failures:
        raise FademonError(f"{failures} of the checks failed: see the lines marked FAIL")


@contextlib.contextmanager
def _board_to_ourselves(config: Config) -> Iterator[None]:
    """The service comes back afterwards, even after Ctrl-C or a lost connection."""
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    with service_paused(config.root):
        yield
