"""Times that are typed on the command line."""

from __future__ import annotations

from datetime import datetime

from fademon_protocol.errors import InputError


def unix_s(text: str | None) -> float | None:
    """A time that was typed, in local time or as Unix seconds."""
    if text is None:
        return None
    try:
        is_number = text.replace(".", "", 1).isdigit()
        return float(text) if is_number else datetime.fromisoformat(text).timestamp()
    except (ValueError, OverflowError):
        raise InputError(f"{text!r} is not a time: write it like 2026-03-01T14:30") from None
