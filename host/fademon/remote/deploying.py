"""Takes a board from the vendor's OS to a running monitor, and back."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Callable
from datetime import datetime, timezone
from pathlib import Path

from pydantic import BaseModel

from fademon import boards
from fademon.boards import Board, ssh_host
from fademon.remote import extensions
from fademon.remote.facts import Facts, gather_facts, last_line_as
from fademon.remote.listening import Heard, listen
from fademon.remote.packages import install_packages
from fademon.remote.release import gather_release, pack_release, read_bitstream
from fademon.remote.ssh import PYTHON, Ssh, logged_in
from fademon_edge.deploy import layout
from fademon_protocol import __version__
from fademon_protocol.errors import FademonError

Say = Callable[[str], None]

STOCK = "stock"
LEAST_FREE_BYTES = 50 << 20
_COMPILER_PACKAGES = ["gcc", "libc6-dev", "libpython3-dev"]
_PATIENCE_S = 60


class Access(BaseModel):
    """How to reach a board's daemon, as the board says after an install or new settings."""

    port: int
    server_key: str | None


def deploy(board: Board, bitstream: str | None, say: Say) -> dict[str, Heard]:
    """Installs or upgrades the daemon on a board, registers it, and gives what each link sends.

    `bitstream` is a file, STOCK, or None for whichever the board has.
    """
    design = read_bitstream(Path(bitstream)) if bitstream not in (None, STOCK) else None
    client_key = boards.host_keys().public
    with logged_in(ssh_host(board)) as ssh:
        facts = gather_facts(ssh)
        say(f"found {facts.describe_supported()}")
        if facts.free_bytes < LEAST_FREE_BYTES:
            raise FademonError(
                f"the board has {facts.free_bytes >> 20} MiB free: "
                f"make room for {LEAST_FREE_BYTES >> 20} MiB"
            )
        facts = _complete_packages(ssh, facts, say)
        release = _upload_release(ssh, facts, design, say)
        if bitstream is None and facts.has_bitstream:
            say(f"keeping the bitstream deployed before; BITSTREAM={STOCK} would drop it")
            kept = f"/{layout.CURRENT}/{layout.BITSTREAM}"
            ssh.run("cp", kept, release, doing="copying the bitstream")
        access = _install(ssh, release, client_key, board.port, say)
        reached = reached_at(board, ssh.address(), access)
    address, port = reached.address, reached.port
    for other in boards.registered_boards():
        if other.address == address:
            boards.forget_board(other.name)
    board = boards.register_board(board.name, address, reached.server_key)
    say(f"registered {board.name}; waiting for its statistics")
    try:
        return listen(board, seconds=2, patience_s=_PATIENCE_S)
    except FademonError as error:
        raise FademonError(
            f"the monitor runs, but there are {error}. Ports {port} and {port + 1} must be open"
        ) from None


def reached_at(board: Board, host: str, access: Access) -> Board:
    """The board, as this computer reaches a daemon on that host with that access."""
    # A port in the name wins, as it may be forwarded to the board's.
    port = board.port if re.search(r":\d+$", board.name) else access.port
    plain = Board(board.name, host, port)
    return boards.with_server_key(plain, access.server_key) if access.server_key else plain


def undeploy(board: Board, say: Say) -> None:
    """Removes the daemon from a board, and the board from this computer's list."""
    with logged_in(ssh_host(board)) as ssh:
        if gather_facts(ssh).release is None:
            say("fademon is not installed there")
        else:
            for line in ssh.lines(*_installer(f"/{layout.CURRENT}"), "uninstall", doing="removing"):
                say(line)
            say("removed fademon; its settings stay in /etc/fademon and /var/lib/fademon")
    boards.forget_board(board.name)


def _complete_packages(ssh: Ssh, facts: Facts, say: Say) -> Facts:
    if not (missing := _missing(facts)):
        return facts
    names = ", ".join(missing)
    if "apt-get" not in facts.tools:
        raise FademonError(f"the board lacks {names}, and apt-get too: write the stock OS again")
    say(f"fetching {names} through this computer")
    install_packages(ssh, missing)
    facts = gather_facts(ssh)
    if missing := _missing(facts):
        raise FademonError(
            f"{', '.join(missing)} is installed on the board, but broken or too old: "
            "remove any copy that pip put there"
        )
    return facts


def _missing(facts: Facts) -> list[str]:
    has_compiler = facts.can_compile or extensions.can_cross_compile()
    return facts.missing_packages + ([] if has_compiler else _COMPILER_PACKAGES)


def _upload_release(ssh: Ssh, facts: Facts, bitstream: bytes | None, say: Say) -> str:
    """Returns its folder on the board. The running release is not touched."""
    destination = f"{layout.RELEASES}/{__version__}-{datetime.now(timezone.utc):%Y%m%d-%H%M%S}"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        gather_release(folder, bitstream)
        extensions.write_bindings(folder)
        if not facts.can_compile:
            say("building the kernels here, as the board cannot")
            extensions.cross_compile(folder)
        packed = pack_release(folder, destination)
        say(f"copying {len(packed) >> 10} KiB to /{destination}")
        ssh.run("tar", "-xzmf", "-", "-C", "/", feed=packed, doing="unpacking")
        if facts.can_compile:
            say("building the kernels with the board's gcc")
            for arguments in extensions.compiler_arguments(folder, str(facts.headers)):
                ssh.run("env", "-C", f"/{destination}", "gcc", *arguments, doing="compiling")
    return f"/{destination}"


def _install(ssh: Ssh, release: str, client_key: str, port: int, say: Say) -> Access:
    say(
        "stopping the vendor's web and SCPI services, which would reload the FPGA; "
        "they stay off until `undeploy`"
    )
    say("starting the monitor")
    command = [*_installer(release), "install", f"--client-key={client_key}", f"--port={port}"]
    answer = ""
    for line in ssh.lines(*command, doing="installing"):
        if line.startswith('{"port"'):
            answer = line
        else:
            say(line)
    return last_line_as(Access, answer)


def _installer(release: str) -> list[str]:
    return ["env", "-C", release, PYTHON, "-m", "fademon_edge.deploy"]
