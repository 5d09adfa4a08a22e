"""One channel of a recording, with the user's options applied, ready to stream."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np

from fademon.captures.channels import listing
from fademon.captures.loss import is_loss_by_name
from fademon.captures.options import ReadOptions
from fademon.captures.recording import Found, Recording
from fademon.captures.row_positions import RowPositions
from fademon.captures.stores import BLOCK_SAMPLES, Scratch, Values
from fademon.captures.units import DECIBELS, fold, signal_unit, stated_unit
from fademon_protocol.errors import InputError

Stretch = tuple[int, Values]

RATE_DISAGREEMENT = 0.01


class _Decibels(NamedTuple):
    reference: float  # the light that 0 dB stands for
    is_loss: bool

    def linear(self, decibels: Values) -> Values:
        bels = decibels.astype(np.float64) / (-10 if self.is_loss else 10)
        with np.errstate(over="ignore"):
            return np.asarray(10.0**bels * self.reference)


class Capture:
    """One channel of a recording, open and ready to stream, with the user's options applied.

    Light is `(values - offset) * gain`, in `intensity_unit`, for the values of `stretches`.
    `samples` counts the rows that the file stores, empty ones included; `span` also counts the
    positions that it skips. `origins` says where "channel", "rate" and "unit" came from.
    `is_loss` says that the stored values are a loss in dB.
    `clip_limits` holds the stored values at which the converter clips, if the format tells.
    """

    def __init__(
        self, name: str, recording: Recording, options: ReadOptions, cleanup: ExitStack
    ) -> None:
        self.name = name
        self.format = recording.format
        self.channel = recording.channel
        self.channels = recording.channels
        self.clip_limits = recording.clip_limits
        self.warnings = list(recording.warnings)
        self.origins: dict[str, str | None] = {"channel": self._channel_origin(recording, options)}
        self.rate_hz = self._settle_rate(recording.rate_hz, options.rate_hz)
        if self.rate_hz is None and recording.rate_doubt:
            self.warnings.append(f"{recording.rate_doubt}: give --rate")
        self.unit = self._settle_unit(recording.unit, options.unit)
        self.is_loss = self._settle_loss(recording, options.loss)
        decibels = DECIBELS.get(self.unit or "")
        self._decibels = _Decibels(decibels[0], self.is_loss) if decibels else None
        self.intensity_unit = decibels[1] if decibels else self.unit
        self.offset = self._dark_level(recording, options)
        self.gain = -1.0 if options.invert else 1.0
        self.sidecar = recording.sidecar
        if self.sidecar:
            scale = self.sidecar.volts_per_count
            self.gain, self.intensity_unit = -abs(scale) if options.invert else scale, "V"
        self._row_positions = self._crop(recording, options)
        self.samples = self._row_positions.stored
        self.span = self._row_positions.span
        self._store = recording.store
        self._rate_doubt = recording.rate_doubt
        self._missing = options.missing_number
        self._cleanup = cleanup.pop_all()  # last, so that a refusal above closes the files

    def __enter__(self) -> Capture:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes the file, and deletes any temporary copy of its samples."""
        self._cleanup.close()

    def require_rate(self) -> float:
        """The sample rate in Hz. Raises InputError if neither the file nor the user gave one."""
        if self.rate_hz is None:
            since = f", since {self._rate_doubt}" if self._rate_doubt else ""
            raise InputError(
                f"{self.name}: its sample rate is unknown{since}: give it with --rate HZ "
                "(rate_hz in Python)"
            )
        return self.rate_hz

    def stretches(self, start: int = 0, stop: int | None = None) -> Iterator[Stretch]:
        """Unbroken, finite pieces in linear units, as (position, values). A jump is a gap.

        Values are C-contiguous int16, float32 or float64, the same type throughout. Do not write
        to them; they last until the next piece. Threads may each iterate over a range at once.
        """
        return self._pieces(start, stop, self._decibels)

    def stored_stretches(self) -> Iterator[Stretch]:
        """As `stretches`, but decibels stay decibels."""
        return self._pieces(0, None, None)

    def _pieces(
        self, start: int, stop: int | None, decibels: _Decibels | None
    ) -> Iterator[Stretch]:
        start = max(start, 0)
        runs = self._row_positions.between(
            start, self.span if stop is None else min(stop, self.span)
        )
        scratch = Scratch()
        for row, position, length in zip(runs.rows, runs.positions, runs.lengths, strict=True):
            for done in range(0, length, BLOCK_SAMPLES):
                first = int(row) + done
                count = min(BLOCK_SAMPLES, int(length) - done)
                stored = self._store.read(first, first + count, scratch)
                for at, values in _measured(stored, self._missing, decibels):
                    yield start + int(position) + done + at, values

    def _channel_origin(self, recording: Recording, options: ReadOptions) -> str:
        if recording.choice:
            return recording.choice
        if options.channel is not None:
            return "--channel"
        others = [name for name in self.channels if name != self.channel]
        if not others:
            return "the only signal"
        self.warnings.append(
            f"took the first signal, {listing([self.channel])}; "
            f"--channel selects another: {listing(others)}"
        )
        return "the first signal"

    def _settle_rate(self, found: Found[float] | None, given: float | None) -> float | None:
        if found and not 0 < found.value < math.inf:
            found = None
        if given is not None:
            if found and abs(given / found.value - 1) > RATE_DISAGREEMENT:
                self.warnings.append(
                    f"--rate {given:g} overrides {found.value:g} Hz from {found.origin}"
                )
            found = Found(given, "--rate")
        self.origins["rate"] = found.origin if found else None
        return float(found.value) if found else None

    def _settle_unit(self, found: Found[str] | None, given: str | None) -> str | None:
        unit = (signal_unit(found.value) or found.value) if found else None
        self.origins["unit"] = found.origin if found else None
        if given is not None and fold(given) != fold(unit or ""):
            stated = stated_unit(given)
            if found and unit not in (stated, "counts"):
                self.warnings.append(f"--unit {stated} overrides {unit!r} from {found.origin}")
            unit = stated
        if given is not None:
            self.origins["unit"] = "--unit"
        if unit and unit not in DECIBELS and fold(unit).startswith("db"):
            raise InputError(
                f"its unit {unit!r} may be 10 or 20 log10 of the light: "
                "give --unit dB if it is 10 log10, or else convert it to a linear unit"
            )
        return unit

    def _settle_loss(self, recording: Recording, given: bool | None) -> bool:
        if given is None:
            is_loss, warnings = is_loss_by_name(recording, self.unit)
            self.warnings += warnings
        else:
            is_loss = given
        if is_loss and self.unit is None:
            self.unit, self.origins["unit"] = "dB", "--loss" if given else "the channel's name"
        if is_loss and self.unit != "dB":
            raise InputError(
                f"--loss is for a loss in dB, and its unit is {self.unit}: leave out --loss, "
                "or give --unit dB"
            )
        return is_loss

    def _dark_level(self, recording: Recording, options: ReadOptions) -> float:
        if self._decibels is None:
            return recording.zero if options.dark is None else float(options.dark)
        if options.invert:
            raise InputError(
                f"a power in {self.unit} has no polarity: leave out --invert, or give --loss"
            )
        self.clip_limits = None
        if options.dark is None:
            return 0.0
        return float(self._decibels.linear(np.array(options.dark)))

    def _crop(self, recording: Recording, options: ReadOptions) -> RowPositions:
        row_positions = recording.row_positions or RowPositions.unbroken(len(recording.store))
        if row_positions.stored == 0:
            raise InputError("it holds no samples: check that the recording was saved")
        if options.start_s is None and options.end_s is None:
            return row_positions
        if self.rate_hz is None:
            raise InputError("--start and --end need the sample rate: give it with --rate HZ")
        start = _position(options.start_s or 0, self.rate_hz, row_positions.span)
        stop = _position(options.end_s or math.inf, self.rate_hz, row_positions.span)
        cropped = row_positions.between(start, stop)
        if cropped.stored == 0:
            raise InputError(
                "no sample lies between --start and --end: "
                f"give times within its {row_positions.span / self.rate_hz:g} s"
            )
        return cropped


def _position(time_s: float, rate_hz: float, span: int) -> int:
    """The first position at or after that time, allowing for a rate that is a rounded estimate."""
    return math.ceil(min(time_s * rate_hz - 1e-3, span))


def _working_type(stored: np.dtype[Any]) -> type:
    if stored.kind in "iub" and np.can_cast(stored, np.int16):
        return np.int16
    return np.float32 if stored.kind == "f" and stored.itemsize == 4 else np.float64


def _measured(
    stored: Values, missing: float | None, decibels: _Decibels | None
) -> Iterator[Stretch]:
    """The runs of a block that hold measurements. Minus infinity in dB is one: no light."""
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.require(stored, _working_type(stored.dtype), ("C", "A"))
        if decibels:
            values = decibels.linear(values)
        good = np.isfinite(values) if values.dtype.kind == "f" else None
        if missing is not None:
            good = (stored != missing) if good is None else good & (stored != missing)
    if good is None or good.all():
        yield 0, values
        return
    edges = np.flatnonzero(np.diff(good, prepend=False, append=False))
    for first, last in edges.reshape(-1, 2).tolist():
        yield first, values[first:last]
