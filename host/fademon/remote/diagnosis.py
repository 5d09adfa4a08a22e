"""Checks a board from the login to the signal's level."""

from __future__ import annotations

import platform
from collections.abc import Iterator

from fademon.boards import Board
from fademon.remote.facts import gather_facts
from fademon.remote.listening import Heard, listen
from fademon.remote.ssh import logged_in
from fademon.remote.stream_checks import link_checks
from fademon.remote.system_checks import system_checks
from fademon.remote.target import ssh_host
from fademon_edge.checks import Check, failure
from fademon_protocol import __version__
from fademon_protocol.errors import FademonError

_LISTEN_S = 2
_PATIENCE_S = 10


def diagnose(board: Board) -> Iterator[Check]:
    """It changes nothing, and monitoring goes on. Keys are never shown."""
    system = f"Python {platform.python_version()}, {platform.system()} {platform.machine()}"
    yield Check("computer", f"fademon {__version__}, {system}")
    links: dict[str, Heard] = {}
    try:
        links = listen(board, _LISTEN_S, _PATIENCE_S)
        secrecy = "encrypted" if board.server_key else "not encrypted"
        stream = Check("stream", f"{board.address}, {secrecy}")
    except FademonError as error:
        stream = failure("stream", error)
        if not board.server_key:
            stream = stream._replace(remedy="this computer has no key for it: run `fademon deploy`")
    if any(heard.blocks[-1].receiver.simulated for heard in links.values()):
        yield Check("ssh", "an emulated board has none", "skip")
    else:
        yield from _over_ssh(ssh_host(board))
    yield stream
    for name, heard in links.items():
        yield from link_checks(name, heard)


def _over_ssh(host: str) -> Iterator[Check]:
    try:
        with logged_in(host) as ssh:
            facts = gather_facts(ssh)
    except FademonError as error:
        yield failure("ssh", error)
    else:
        yield Check("ssh", f"root@{host}")
        yield from system_checks(facts)
