"""Limits and isolation for the libraries that read a file whole."""

from __future__ import annotations

import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fademon.captures.recording import SourceFile
from fademon_protocol.errors import FademonError, InputError

MAX_WHOLE_BYTES = 1 << 30
_LEAST_PATIENCE_S = 30
_SLOWEST_BYTES_PER_S = 1e6


def check_size(size_bytes: int, what: str, remedy: str, limit_bytes: int = 0) -> None:
    """Raises InputError past the limit, which is MAX_WHOLE_BYTES unless given.

    `what` is worded to go before the size, as in "it unpacks to".
    """
    limit_bytes = limit_bytes or MAX_WHOLE_BYTES
    if size_bytes > limit_bytes:
        raise InputError(f"{what} more than the limit of {limit_bytes >> 20} MiB: {remedy}")


def missing_library(what: str, requirement: str) -> InputError:
    """The refusal for a file whose library is not installed. Its line works from any folder."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    has_pip = importlib.util.find_spec("pip")  # which uv leaves out
    install = f"{python} -m pip install" if has_pip else f"uv pip install --python {python}"
    return InputError(
        f'{what} needs a library that is not installed: run {install} "{requirement}"'
    )


def require_library(module: str, what: str, requirement: str) -> None:
    """Raises InputError unless this library, which lacks wheels for some systems, is installed."""
    if not importlib.util.find_spec(module):
        raise InputError(
            f"{missing_library(what, requirement)}. That may need a C compiler; "
            "if so, install fademon on Python 3.13, or save the samples in another format"
        )


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A folder that lasts as long as the block."""
    with tempfile.TemporaryDirectory(prefix="fademon-") as folder:
        yield Path(folder)


@contextmanager
def on_disk(source: SourceFile) -> Iterator[Path]:
    """A path for a library that takes no open file. What came out of an archive is copied."""
    if source.path.exists() and os.path.samestat(
        source.path.stat(), os.fstat(source.file.fileno())
    ):
        yield source.path
        return
    with scratch_folder() as folder:
        source.file.seek(0)
        with (folder / "unpacked").open("wb") as copy:
            shutil.copyfileobj(source.file, copy)
        yield folder / "unpacked"


def run_isolated(script: str, kind: str, size_bytes: int, *arguments: str | Path) -> None:
    """Runs a script of `isolated/` in a process of its own, where it may crash, print or hang.

    Raises InputError about a damaged file of that kind, if it does not end well.
    """
    command = [sys.executable, "-P", Path(__file__).with_name("isolated") / script, *arguments]
    patience_s = _LEAST_PATIENCE_S + size_bytes / _SLOWEST_BYTES_PER_S
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=patience_s
        )
    except subprocess.TimeoutExpired:
        reason = f"still unread after {patience_s:.0f} s"
    else:
        if done.returncode == 0:
            return
        said = done.stderr.decode(errors="replace").strip().splitlines()
        reason = said[-1][:120] if said and done.returncode == 1 else "its reader crashed"
    if reason.startswith(("ModuleNotFoundError", "ImportError", "OSError: [Errno 28]")):
        raise FademonError(
            f"cannot read {kind} files ({reason!r}): check the install, and the room in TMPDIR"
        )
    raise InputError(f"it is a damaged or unsupported {kind} file ({reason!r}): save it again")
