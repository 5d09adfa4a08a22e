"""Changes the settings of an installed board, or leaves them as they were."""

from __future__ import annotations

import hashlib
import os
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

from fademon_edge.atomic_write import write_whole
from fademon_edge.config import Config, load_config, settings_tables
from fademon_edge.daemon.link import chain_plan
from fademon_edge.deploy import layout
from fademon_edge.deploy.settings import public_key, require_admitted
from fademon_edge.drivers import open_source
from fademon_edge.systemd import PROBATION_S, SERVICE, start_and_watch, systemctl
from fademon_protocol.errors import FademonError, InputError
from fademon_protocol.toml_tables import read_toml_text


def present_settings(path: Path) -> dict[str, Any]:
    """A configuration file's `text` and `digest`, and either its `tables` or its `problem`."""
    try:
        text = read_toml_text(path)
    except InputError:
        text = _content(path).decode(errors="replace")
    found: dict[str, Any] = {"text": text, "digest": _digest(path)}
    try:
        return found | {"tables": settings_tables(load_config(path))}
    except InputError as error:
        return found | {"problem": str(error)}


def reconfigure(
    root: Path,
    path: Path,
    text: str,
    digest: str,
    client_key: str | None = None,
) -> Config:
    """Makes `text` the configuration file and restarts the service, or raises and changes nothing.

    `digest` is that of the file from which the text was made. Settings that would shut out the
    host of `client_key` are refused. The file that was replaced stays beside it, as `.previous`.
    """
    if _digest(path) != digest:
        raise FademonError(f"{path} has changed meanwhile: run the command again")
    draft, previous = (path.with_name(f"{path.name}.{ending}") for ending in ("draft", "previous"))
    write_whole(draft, text, path.stat().st_mode & 0o777 if path.exists() else 0o644)
    try:
        config = _checked(root, draft, client_key)
        path.touch()
        shutil.copy2(path, previous)
        os.sync()
        systemctl(root, "stop", SERVICE)
        draft.replace(path)
    except FademonError as error:
        cause = str(error).replace(str(draft), "the new settings")
        raise type(error)(f"nothing was changed. Cause: {cause}") from None
    finally:
        draft.unlink(missing_ok=True)
    try:
        start_and_watch(root, PROBATION_S)
    except FademonError as error:
        outcome = _put_back(root, previous, path)
        raise FademonError(
            f"the monitor did not come up with the new settings, {outcome}. Cause: {error}"
        ) from None
    finally:
        os.sync()
    return config


def _checked(root: Path, draft: Path, client_key: str | None) -> Config:
    """All that can be known without touching the FPGA, which the running daemon holds."""
    config = replace(load_config(draft), root=root)
    public_key(config)
    if client_key:
        require_admitted(config, client_key, draft)
    name = config.source
    if name == "auto":
        has_core = (root / layout.CURRENT / layout.BITSTREAM).exists()
        name = "core" if has_core or config.fade_pin else "stock"
    source = open_source(replace(config, source=name))
    for link in config.links:
        chain_plan(config, link, source.formats[link.input], 0.0)
    return config


def _put_back(root: Path, previous: Path, path: Path) -> str:
    previous.replace(path)
    try:
        systemctl(root, "stop", SERVICE)
        start_and_watch(root, probation_s=0)
    except FademonError:
        return "nor with the old ones, which are back in place"
    return "so it runs with the old ones again"


def _digest(path: Path) -> str:
    return hashlib.sha256(_content(path)).hexdigest()


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.exists() else b""
