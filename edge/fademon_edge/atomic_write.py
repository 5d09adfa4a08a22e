"""Writes a file so that a crash or a power cut leaves the old one or the new one."""

from __future__ import annotations

import os
from pathlib import Path

from fademon_edge.operating_system import when_not_in_use
from fademon_protocol.errors import FademonError


def write_whole(path: Path, text: str, mode: int = 0o644) -> None:
    """Replaces the file with this text, in UTF-8, in one step, making its folder if need be.

    `mode` gives its permissions. Two writers of one file must not run at once.
    """
    draft = path.with_name(f".{path.name}.new")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.unlink(missing_ok=True)
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT, mode)
        with os.fdopen(descriptor, "w", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file)
        when_not_in_use(lambda: draft.replace(path))
    except OSError as error:
        raise FademonError(
            f"cannot write {path}: {error.strerror}; check its rights and the free space"
        ) from None
