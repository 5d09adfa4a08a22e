"""What a format's reader is given, and what it finds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, TYPE_CHECKING, Generic, NamedTuple, TypeVar

from fademon.captures.options import ReadOptions
from fademon.captures.row_positions import RowPositions
from fademon.captures.stores import ColumnStore
from fademon_protocol.errors import FademonError, InputError

if TYPE_CHECKING:
    from fademon.captures.sidecar import Sidecar

T = TypeVar("T")

MIN_SHARE_OF_CLAIM = 0.01


@dataclass(frozen=True)
class Found(Generic[T]):
    """A fact about a recording, and where it came from, worded to follow "from"."""

    value: T
    origin: str


class SourceFile(NamedTuple):
    """An open file, as a format's reader is given it. `size` is in bytes."""

    path: Path
    file: IO[bytes]
    size: int
    options: ReadOptions
    cleanup: ExitStack  # closed with the capture

    def read_at(self, offset: int, count: int) -> bytes:
        """`count` bytes from `offset`, or fewer at the end of the file."""
        self.file.seek(min(offset, self.size))
        return self.file.read(count)


@dataclass
class Recording:
    """One channel as the file has it, before the user's options apply."""

    format: str
    store: ColumnStore
    channel: str
    channels: list[str]
    rate_hz: Found[float] | None = None
    rate_doubt: str | None = None  # why a column that might have given the rate did not
    unit: Found[str] | None = None
    row_positions: RowPositions | None = None  # None: unbroken
    zero: float = 0.0  # the stored value that stands for no signal
    clip_limits: tuple[float, float] | None = None
    sidecar: Sidecar | None = None  # of `fademon record`; it turns counts into volts
    warnings: list[str] = field(default_factory=list)
    other_names: Sequence[str] = ()  # of its column and its quantity, where `channel` is neither
    choice: str | None = None  # how the channel was guessed, if `warnings` already says so


def cut_short(held: int, claimed: int) -> list[str]:
    """The warning for a file that ends early. One with next to nothing has a false header."""
    if held >= claimed:
        return []
    if held < MIN_SHARE_OF_CLAIM * claimed:
        raise InputError(
            f"its header claims {claimed} samples but it holds {held}: "
            "it is damaged, so copy or export it again"
        )
    return [f"it is cut short: read {held} of the {claimed} samples in its header"]


@contextmanager
def refusing_damage(kind: str) -> Iterator[None]:
    """Turns any exception within the block into an InputError about a damaged file.

    Libraries answer a damaged file with any kind of exception.
    """
    try:
        yield
    except FademonError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(
            f"it is a damaged or unsupported {kind} file ({reason!r}): copy or export it again"
        ) from error
