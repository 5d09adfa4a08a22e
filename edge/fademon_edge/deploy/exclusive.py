"""Lets one change of a board's installation run at a time, and to its end."""

from __future__ import annotations

import contextlib
import signal
from collections.abc import Iterator
from pathlib import Path

from fademon_edge.deploy import layout
from fademon_edge.operating_system import HANG_UP_SIGNALS, lock_file
from fademon_protocol.errors import FademonError


@contextlib.contextmanager
def undisturbed(root: Path) -> Iterator[None]:
    """Within the block, neither a second change nor a lost connection can leave work half done."""
    for number in HANG_UP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    with (root / layout.HOME / "lock").open("wb") as lock:
        try:
            lock_file(lock.fileno())
        except BlockingIOError:
            raise FademonError(
                "another deploy or configure is under way on this board: wait for it"
            ) from None
        yield
