"""Tells systemd that the host has started, so that `systemctl start` can report one that fails."""

from __future__ import annotations

import contextlib
import os
import re
import socket


def tell_ready(status: str) -> None:
    """Sends sd_notify(3)'s message, with a line for `systemctl status`, if systemd awaits it."""
    # Taken out, so that an alarm's command does not speak for the service.
    if address := os.environ.pop("NOTIFY_SOCKET", None):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as to:
            to.sendto(f"READY=1\nSTATUS={status}".encode(), re.sub("^@", "\0", address))
