"""The `fademon-edge` command."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import json
import logging
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path

from fademon_edge.board.identity import wait_out_load
from fademon_edge.checks import print_checks
from fademon_edge.config import Config, load_config
from fademon_edge.daemon.loop import Daemon
from fademon_edge.daemon.publisher import Publisher
from fademon_edge.dark import keep_dark, measure_dark, with_kept_dark
from fademon_edge.drivers import open_source
from fademon_edge.operating_system import HANG_UP_SIGNALS, STOP_SIGNALS
from fademon_edge.systemd import service_paused
from fademon_protocol import __version__
from fademon_protocol.errors import FademonError, InputError

DEFAULT_CONFIG = Path("/etc/fademon/edge.toml")
_STOP_SIGNALS = (*STOP_SIGNALS, *HANG_UP_SIGNALS)


def main() -> None:
    """Runs the command in `sys.argv`. Bad input exits with status 2, and other errors with 1."""
    arguments = _parser().parse_args()
    logging.basicConfig(level=logging.INFO, format="fademon-edge: %(message)s")
    if arguments.config is None and DEFAULT_CONFIG.exists():
        arguments.config = DEFAULT_CONFIG
    try:
        arguments.command(arguments)
    except (FademonError, OSError) as error:
        print(f"fademon-edge: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="fademon-edge", description="fademon on the board.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(name: str, command: Callable[[argparse.Namespace], None]) -> argparse.ArgumentParser:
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
    dark.add_argument(
        "--date", type=datetime.fromisoformat, help="now, in ISO 8601, if the board's clock is off"
    )
    selftest.add_argument("--tone", action="store_true", help="the inputs carry an outside sine")
    add("settings", _settings)
    configure = add("configure", _configure)
    configure.add_argument("--digest", required=True, help="of the present file, from `settings`")
    configure.add_argument("--client-key", help="a host's public key, which must stay admitted")
    inspect = add("inspect", _inspect)
    inspect.add_argument("--seconds", type=_seconds, help="stop the monitor, and take samples too")
    return parser


def _config(options: argparse.Namespace) -> Config:
    config = load_config(options.config)
    return dataclasses.replace(config, root=options.root) if options.root else config


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0.1 <= float(text) <= 3600:
            return float(text)
    raise argparse.ArgumentTypeError("give a number from 0.1 to 3600")


def _run(options: argparse.Namespace) -> None:
    """Acquire, count and publish until stopped."""
    config, stop = _config(options), threading.Event()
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


def _dark(options: argparse.Namespace) -> None:
    """Measure and keep the level and the noise with no light. Cover the detector first."""
    config = _config(options)
    links = [link for link in config.links if options.link in (None, link.name)]
    if not links:
        names = ", ".join(link.name for link in config.links)
        raise InputError(f"there is no link {options.link!r}: give one of {names}")
    with _board_to_ourselves(config.root):
        darks = measure_dark(config, links, options.seconds, options.force, options.date)
        keep_dark(config.root, darks)
        for link in links:
            dark = darks[link.input]
            print(
                f"{link.name}: dark level {1e3 * dark.level_v:.3f} mV, give or take "
                f"{1e3 * (dark.uncertainty_v or 0):.3f}; noise {1e3 * dark.noise_v:.4f} mV rms"
            )
            if link.dark_v is not None:
                print(f"{link.name}: its dark_v still sets the level; remove that key to use this")


def _selftest(options: argparse.Namespace) -> None:
    """Check the kernels, the sample rate, the CPU's headroom and the ring."""
    from fademon_edge.selftest.suite import self_test  # the daemon has no use for its memory

    config = _config(options)
    with _board_to_ourselves(config.root):
        failures = print_checks(self_test(config, options.seconds, options.tone))
    if failures:
        raise FademonError(f"{failures} of the checks failed: see the lines marked FAIL")


def _settings(options: argparse.Namespace) -> None:
    """Print the configuration as JSON, for `fademon configure`."""
    from fademon_edge.deploy.reconfigure import present_settings

    print(json.dumps(present_settings(options.config or DEFAULT_CONFIG)))


def _configure(options: argparse.Namespace) -> None:
    """Take a new configuration from standard input, for `fademon configure`."""
    from fademon_edge.deploy.exclusive import undisturbed
    from fademon_edge.deploy.reconfigure import reconfigure
    from fademon_edge.deploy.settings import access_line

    root, path = options.root or Path("/"), options.config or DEFAULT_CONFIG
    try:
        # JSON, so that a text cut short by a lost connection is never taken for a whole one.
        text = str(json.loads(sys.stdin.buffer.read())["text"])
    except (ValueError, LookupError, TypeError):
        raise InputError(
            'the input is not {"text": ...} in JSON: run `fademon configure`'
        ) from None
    with undisturbed(root):
        config = reconfigure(root, path, text, options.digest, options.client_key)
    print(access_line(config))


def _inspect(options: argparse.Namespace) -> None:
    """Print the registers, the calibration and timings as JSON, for `fademon doctor --report`."""
    from fademon_edge.selftest.inspection import inspect_board

    root = options.root or Path("/")
    with _board_to_ourselves(root) if options.seconds else contextlib.nullcontext():
        found = inspect_board(root, options.config, options.seconds or 0)
        print(json.dumps(found), flush=True)  # now, as the service may not come up again


@contextlib.contextmanager
def _board_to_ourselves(root: Path) -> Iterator[None]:
    """The service comes back afterwards, even after Ctrl-C or a lost connection."""
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    with service_paused(root):
        wait_out_load(root)  # the service may have been stopped just as it loaded the FPGA
        yield
