"""What a user can say about a recording."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real

from fademon_protocol.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """What a user says about a recording. Each option that is given wins over the file."""

    rate_hz: float | None = None
    channel: str | int | None = None  # a name, or a position counted from 1
    unit: str | None = None
    dark: float | None = None  # the reading with no light, in the file's unit
    invert: bool = False  # more light gives a lower reading
    missing: float | str | None = None  # marks a sample that was not measured
    start_s: float | None = None  # from the first sample
    end_s: float | None = None
    raw_type: str | None = None  # the file is bare samples of this type
    decimal: str | None = None  # "." or ",", for text that could be read either way
    loss: bool | None = None  # they are a loss in dB, so more is less light; None: if named so

    def __post_init__(self) -> None:
        numbers = {
            "--rate": self.rate_hz,
            "--dark": self.dark,
            "--start": self.start_s,
            "--end": self.end_s,
        }
        for flag, value in numbers.items():
            if value is not None and not (isinstance(value, Real) and math.isfinite(value)):
                raise InputError(f"{flag} is {value!r}: give a finite number")
        if self.rate_hz is not None and self.rate_hz <= 0:
            raise InputError(f"--rate is {self.rate_hz:g}: give samples a second, above zero")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is {self.decimal!r}: give . or ,")
        if self.start_s is not None and self.start_s < 0:
            raise InputError("--start is negative: give seconds from the first sample")
        if self.end_s is not None and self.end_s <= (self.start_s or 0):
            raise InputError("--end is not after --start: give seconds from the first sample")

    @property
    def missing_number(self) -> float | None:
        """The missing-value marker, unless it is a word."""
        try:
            return None if self.missing is None else float(str(self.missing).replace(",", "."))
        except ValueError:
            return None
