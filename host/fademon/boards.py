"""Where boards are, the keys that open them, and sockets connected to them."""

from __future__ import annotations

import ipaddress
import json
import os
import re
import socket as system_sockets
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import filelock
import platformdirs
import zmq
from zmq.utils import z85

from fademon_edge.atomic_write import write_whole
from fademon_protocol.errors import FademonError, InputError
from fademon_protocol.wire import DEFAULT_PORT, MAX_MESSAGE_BYTES

_ADDRESS = re.compile(
    r"(?:tcp://)?(?:(?P<name>[A-Za-z0-9][A-Za-z0-9_.-]{0,252})|\[(?P<ipv6>[0-9A-Fa-f:.]+)\])"
    r"(?::(?P<port>[0-9]{1,5}))?"
)
# Without these, a board that loses power is awaited for ever. ZeroMQ's own heartbeats would do, but
# they abort the process if they time out while its queue is full (zeromq/libzmq#3937).
_KEEPALIVE = {
    zmq.TCP_KEEPALIVE: 1,
    zmq.TCP_KEEPALIVE_IDLE: 4,
    zmq.TCP_KEEPALIVE_INTVL: 2,
    zmq.TCP_KEEPALIVE_CNT: 3,
}


class KeyPair(NamedTuple):
    """CURVE keys, as 40 characters of Z85 each."""

    public: str
    secret: str


@dataclass(frozen=True)
class Board:
    """Where a board's daemon listens, and the keys that open it."""

    name: str  # as registered, or else the address as it was given
    host: str
    port: int = DEFAULT_PORT  # of the published messages; missed blocks are on the next one
    server_key: str | None = None  # the board's public key; None for a board without CURVE
    client_keys: KeyPair | None = field(default=None, repr=False)

    @property
    def address(self) -> str:
        """HOST:PORT, with an IPv6 host in brackets."""
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def config_dir() -> Path:
    """The folder of this computer's list of boards and its keys. FADEMON_CONFIG_DIR sets it."""
    return Path(os.environ.get("FADEMON_CONFIG_DIR") or platformdirs.user_config_dir("fademon"))


def resolve_board(text: str) -> Board:
    """The board that a text means: a registered name, HOST, HOST:PORT or tcp://HOST:PORT.

    An address at which a board is registered gets that board's keys.
    """
    known = registered_boards()
    for board in known:
        if board.name == text:
            return board
    host, port = parse_address(text)
    for board in known:
        if (board.host.lower(), board.port) == (host.lower(), port):
            return board
    return Board(text.removeprefix("tcp://"), host, port)


def registered_boards() -> list[Board]:
    """Every board that was deployed from this computer, in order of name."""
    path = config_dir() / "boards.json"
    entries = _read_json(path)
    try:
        return [_board_of(name, **entry) for name, entry in sorted(entries.items())]
    except TypeError:
        raise _damaged(path) from None


def register_board(name: str, address: str, server_key: str | None = None) -> Board:
    """Remember a board, in place of any of that name. A bare `fademon serve` follows it."""
    board = _board_of(name, address, server_key)
    _change_registry(name, {"address": board.address, "server_key": server_key})
    return board


def forget_board(name: str) -> bool:
    """Takes a board off this computer's list, and says whether it was there."""
    return _change_registry(name, None)


def host_keys() -> KeyPair:
    """This host's key pair, made at first use. Boards list its public half."""
    path = config_dir() / "keys.json"
    if not path.exists():
        _require_curve()
        with _config_lock():
            if not path.exists():
                public, secret = zmq.curve_keypair()
                _write_private(path, {"public": public.decode(), "secret": secret.decode()})
    keys = _read_json(path)
    if not (_is_key(keys.get("public")) and _is_key(keys.get("secret"))):
        raise _damaged(path)
    return KeyPair(keys["public"], keys["secret"])


def with_server_key(board: Board, server_key: str) -> Board:
    """The same board, reached through CURVE with this host's keys."""
    if not _is_key(server_key):
        raise InputError(
            f"the key of board {board.name!r} is not a CURVE key: give its 40 characters of Z85"
        )
    return replace(board, server_key=server_key, client_keys=host_keys())


def connect(context: zmq.Context[Any], board: Board, kind: int = zmq.SUB) -> zmq.Socket[bytes]:
    """A SUB socket to the board's messages, not yet subscribed; any other kind goes to its backlog.

    It connects in the background, and again after a cut. An oversize frame ends a connection for
    good, so whoever hears nothing for long should make a new socket.
    """
    socket = hardened_socket(context, board, kind)
    host = numeric_host(board.host) or board.host
    socket.ipv6 = ":" in host
    target = replace(board, host=host, port=board.port + (kind != zmq.SUB))
    socket.connect(f"tcp://{target.address}")
    return socket


def numeric_host(host: str) -> str | None:
    """A name's address, if it has one. IPv4 comes first, since a deployed daemon listens there."""
    try:
        found = system_sockets.getaddrinfo(host, None, type=system_sockets.SOCK_STREAM)
    except (OSError, UnicodeError):
        return None
    # A link-local IPv6 address holds only on the interface through which it was found.
    hosts = (f"{at[0]}%{at[-1]}" if len(at) == 4 and at[-1] else str(at[0]) for *_, at in found)
    return min(hosts, key=lambda each: ":" in each, default=None)


def hardened_socket(context: zmq.Context[Any], board: Board, kind: int) -> zmq.Socket[bytes]:
    """A socket with the board's keys, a size limit and keepalive set, but not yet connected."""
    if board.server_key:
        _require_curve()
    socket: zmq.Socket[bytes] = context.socket(kind)
    socket.linger = 0
    socket.maxmsgsize = MAX_MESSAGE_BYTES
    for option, value in _KEEPALIVE.items():
        socket.setsockopt(option, value)
    socket.reconnect_ivl_max = 1000
    socket.ipv6 = ":" in board.host
    if board.server_key:
        keys = board.client_keys or host_keys()
        socket.curve_serverkey = board.server_key.encode()
        socket.curve_publickey = keys.public.encode()
        socket.curve_secretkey = keys.secret.encode()
    return socket


def _require_curve() -> None:
    if not zmq.has("curve"):
        raise FademonError("this pyzmq was built without CURVE: install pyzmq's own wheel")


def _board_of(name: str, address: str, server_key: str | None = None) -> Board:
    board = Board(name, *parse_address(address))
    return board if server_key is None else with_server_key(board, server_key)


def parse_address(text: str) -> tuple[str, int]:
    """The host and the port in HOST, HOST:PORT or tcp://HOST:PORT. Raises InputError."""
    parts = _ADDRESS.fullmatch(text)
    if parts and (parts["name"] or _is_ipv6(parts["ipv6"])):
        port = int(parts["port"] or DEFAULT_PORT)
        if 0 < port < 65535:
            return parts["name"] or parts["ipv6"], port
    raise InputError(f"{text!r} is not a board: give HOST, HOST:PORT or a deployed board's name")


def _is_ipv6(text: str) -> bool:
    try:
        ipaddress.IPv6Address(text)
    except ValueError:
        return False
    return True


def _is_key(text: object) -> bool:
    return isinstance(text, str) and len(text) == 40 and set(text.encode()) <= set(z85.Z85CHARS)


def _change_registry(name: str, entry: dict[str, str | None] | None) -> bool:
    path = config_dir() / "boards.json"
    with _config_lock():
        entries = _read_json(path)
        existed = entries.pop(name, None) is not None
        _write_private(path, entries if entry is None else {**entries, name: entry})
    return existed


def _config_lock() -> AbstractContextManager[object]:
    """Named apart from the lock that a running host holds: on macOS the two share a folder."""
    try:
        config_dir().mkdir(mode=0o700, parents=True, exist_ok=True)
        return filelock.FileLock(config_dir() / "boards.lock", mode=0o600).acquire()
    except OSError as error:
        raise FademonError(
            f"cannot write to {config_dir()}: {error.strerror}; "
            "set FADEMON_CONFIG_DIR to another place"
        ) from None


def _read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise FademonError(f"cannot read {path}: {error.strerror}; check its owner") from None
    except ValueError:
        raise _damaged(path) from None
    if not isinstance(content, dict):
        raise _damaged(path)
    return content


def _write_private(path: Path, content: dict[str, Any]) -> None:
    write_whole(path, json.dumps(content, indent=2), mode=0o600)


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is damaged: restore it, or delete it and deploy the boards again")


def find_board(text: str | None) -> Board:
    """The board that a command's argument means; with none, the only one that was deployed."""
    if text:
        return resolve_board(text.removeprefix("root@"))
    boards = registered_boards()
    if len(boards) != 1:
        names = ", ".join(board.name for board in boards) or "rp-xxxxxx.local, as on its label"
        raise InputError(f"name the board (with make, BOARD=...): {names}")
    return boards[0]


def ssh_host(board: Board) -> str:
    """The host to log in to, as the user wrote it, so that their ssh configuration applies."""
    return parse_address(board.name)[0]
