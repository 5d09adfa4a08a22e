"""What a format's reader is given, and what it finds."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Generic, NamedTuple, TypeVar

from fademon.captures.options import ReadOptions
from fademon.captures.stores import Store
from fademon.captures.timeline import Timeline

T = TypeVar("T")


@dataclass(frozen=True)
class Found(Generic[T]):
    """A fact about a recording, and where it came from, worded to follow "from"."""

    value: T
    origin: str


class Source(NamedTuple):
    path: Path
    file: IO[bytes]
    size: int
    options: ReadOptions
    cleanup: ExitStack  # closed with the capture

    def read_at(self, offset: int, count: int) -> bytes:
        """Those bytes, or fewer at the end of the file."""
        self.file.seek(min(offset, self.size))
        return self.file.read(count)


@dataclass
class Recording:
    """One channel as the file has it, before the user's options apply."""

    format: str
    store: Store
    channel: str
    channels: list[str]
    rate_hz: Found[float] | None = None
    unit: Found[str] | None = None
    timeline: Timeline | None = None  # None: unbroken
    zero: float = 0.0  # the stored value that stands for no signal
    clip_limits: tuple[float, float] | None = None
    warnings: list[str] = field(default_factory=list)
