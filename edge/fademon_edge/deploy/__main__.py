"""python3 -m fademon_edge.deploy, in a release's folder: for `fademon deploy` and the service."""

from __future__ import annotations

import argparse
import contextlib
import os
import sys
from pathlib import Path

from fademon_edge.deploy import layout
from fademon_edge.deploy.exclusive import undisturbed
from fademon_protocol.errors import FademonError, InputError

_ROOT = Path("/")
_RELEASE = Path(__file__).resolve().parents[2]


def _load_fpga(_: argparse.Namespace) -> None:
    from fademon_edge.deploy.fpga_loader import load_fpga

    bitstream = _RELEASE / layout.BITSTREAM
    load_fpga(_ROOT, bitstream if bitstream.exists() else None)


def _install(options: argparse.Namespace) -> None:
    """Its last line says how to reach the daemon."""
    from fademon_edge.deploy.installer import install
    from fademon_edge.deploy.settings import access_line, set_up

    with undisturbed(_ROOT):
        config = set_up(_ROOT, options.client_key, options.port)
        access = access_line(config)
        install(_ROOT, _RELEASE, _say)
    _say(access)


def _uninstall(_: argparse.Namespace) -> None:
    from fademon_edge.deploy.installer import uninstall

    with undisturbed(_ROOT):
        uninstall(_ROOT, _say)


def _say(line: str) -> None:
    with contextlib.suppress(OSError):  # nobody may be listening any more
        os.write(sys.stdout.fileno(), f"{line}\n".encode())


def main() -> None:
    """Runs the step named in `sys.argv`: install, uninstall or load-fpga."""
    parser = argparse.ArgumentParser(description=__doc__)
    steps = parser.add_subparsers(required=True, metavar="STEP")
    steps.add_parser("load-fpga").set_defaults(step=_load_fpga)
    steps.add_parser("uninstall").set_defaults(step=_uninstall)
    install = steps.add_parser("install")
    install.set_defaults(step=_install)
    install.add_argument("--client-key", required=True)
    install.add_argument("--port", type=int, required=True)
    options = parser.parse_args()
    try:
        if _RELEASE.parent != (_ROOT / layout.RELEASES).resolve():
            raise InputError("this copy was not put on a board by `fademon deploy`: run that")
        options.step(options)
    except (FademonError, OSError) as error:
        print(f"fademon-edge: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


if __name__ == "__main__":
    main()
