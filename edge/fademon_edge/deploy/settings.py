"""Makes a board's keys and configuration, where it has none yet."""

from __future__ import annotations

import json
from pathlib import Path

import zmq

from fademon_edge.atomic_write import write_whole
from fademon_edge.config import Config, load_config
from fademon_edge.deploy import layout
from fademon_protocol.errors import FademonError, InputError
from fademon_protocol.wire import DEFAULT_PORT


def set_up(root: Path, client_key: str, port: int) -> Config:
    """Makes whatever keys and configuration the board lacks, and admits that host's public key.

    `port` goes only into a new configuration.
    """
    if not zmq.has("curve"):
        raise FademonError("the board's pyzmq lacks CURVE: remove it, and deploy again")
    if not (root / layout.SECRET_KEY).exists():
        write_whole(root / layout.SECRET_KEY, zmq.curve_keypair()[1].decode() + "\n", 0o600)
    clients = root / layout.CLIENTS
    keys = clients.read_text(errors="replace").split() if clients.exists() else []
    if client_key not in keys:
        write_whole(clients, "".join(f"{key}\n" for key in [*keys, client_key]))
    path = root / layout.CONFIG
    if not path.exists():
        example = Path(__file__).with_name("edge.toml").read_text()
        write_whole(path, example.replace(f"port = {DEFAULT_PORT}", f"port = {port}"))
    config = load_config(path)
    require_admitted(config, client_key, path)
    return config


def require_admitted(config: Config, client_key: str, path: Path) -> None:
    """Raises InputError if the configuration, read from `path`, shuts out that key's host."""
    if config.network.secret_key_file and client_key not in config.network.allowed_clients:
        raise InputError(
            f"{path} does not admit this computer: put "
            f'allowed_clients_file = "{Path(layout.CLIENTS).name}" under [network]'
        )


def access_line(config: Config) -> str:
    """How a host reaches the daemon, as one line of JSON."""
    return json.dumps({"port": config.network.port, "server_key": public_key(config)})


def public_key(config: Config) -> str | None:
    """The board's public CURVE key in Z85; None for a board that is configured without keys."""
    if (path := config.network.secret_key_file) is None:
        return None
    try:
        secret = path.read_bytes().strip()
        if len(secret) == 40:
            return zmq.curve_public(secret).decode()
    except (OSError, zmq.ZMQError):
        pass
    raise InputError(f"{path} is missing or damaged: delete /{layout.SECRET_KEY}, and deploy again")
