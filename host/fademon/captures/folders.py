"""Which files of a folder are recordings."""

from __future__ import annotations

import os
import re
from pathlib import Path

from fademon.captures.formats.sigmf import DATA, META
from fademon_protocol.errors import InputError

_SYSTEM_FILES = ("desktop.ini", "thumbs.db")


def recordings_in(folder: Path) -> list[Path]:
    """The folder's own files, in the order of their names, with "run 2" before "run 10".

    Left out are hidden files, and the second half of a recording that is kept as two files.
    Anything else is listed, so that no recording can be passed over in silence. A path that is
    no folder is given back as it is, for its reader to judge.
    """
    if not os.path.isdir(folder):  # noqa: PTH112 - Path.is_dir raises if it may not look
        return [folder]
    try:
        files = [path for path in folder.iterdir() if not path.is_dir()]
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}: check its rights") from error
    companions = {name for path in files for name in _companions(path)}
    kept = [path for path in files if path.name not in companions and not _is_hidden(path.name)]
    if not kept:
        raise InputError(f"{folder}: it holds no files: give the folder that the recordings are in")
    return sorted(kept, key=lambda path: (_as_people_sort(path.name), path.name))


def _companions(path: Path) -> list[str]:
    if path.suffix.lower() == ".wav":
        return [f"{path.name}.json"]
    if path.suffix.lower() == ".tdms":
        return [f"{path.name}_index"]
    return [f"{path.stem}{DATA}"] if path.suffix.lower() == META else []


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "~$")) or name.lower() in _SYSTEM_FILES  # ~$ is Excel's lock


def _as_people_sort(name: str) -> list[int | str]:
    parts = re.split(r"(\d+)", name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]
