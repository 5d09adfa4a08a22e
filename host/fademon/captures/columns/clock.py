"""Takes a recording's rate and gaps from its time or index column."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from fademon.captures.channels import listing
from fademon.captures.columns.axes import Column, Role, epoch_unit_s, may_be_day_numbers
from fademon.captures.columns.stamps import (
    SplitStamp,
    seconds_from_clock_digits,
    seconds_from_date_digits,
    without_wraps,
)
from fademon.captures.columns.timing import (
    Timing,
    UnsteadyClockError,
    measure_timing,
    runs_backwards,
    with_prefixes_restored,
)
from fademon.captures.options import ReadOptions
from fademon.captures.recording import Found, Recording
from fademon.captures.stores import ArrayStore, ColumnStore, ReversedStore, Scratch
from fademon.captures.units import fold, seconds_in
from fademon_protocol.errors import InputError

UNEVEN_RATE = 1.1  # longest period over shortest
NO_CLOCK = 1.5
BOARD_SCOPE_CHANNEL = re.compile(r"(?i)(?:in|out)[1-4]")
_LEAST_BURSTS = 8
_MOST_RATE_ERROR = 1.4  # between the steady rate and that within bursts, which is double or more
_TIME_UNITS = {1.0: "s", 1e-3: "ms", 1e-6: "us", 1e-9: "ns"}
_IN_SECONDS = Found("s", "the dates and times")


@dataclass(frozen=True)
class Clock:
    """An axis along the rows, and the places of the columns that it is read from."""

    column: Column
    role: Role
    places: Sequence[int]
    split: SplitStamp | None = None

    @classmethod
    def of_parts(cls, split: SplitStamp, columns: Sequence[Column]) -> Clock:
        """The one clock that the columns of a split time stamp make."""
        parts = [columns[place] for place in split.places.values()]
        seconds = split.seconds([ArrayStore(part.head) for part in parts])
        head = seconds.read(0, len(seconds), Scratch())
        name = " ".join(part.name for part in parts).strip()
        column = Column(name, lambda: head, _IN_SECONDS, parts[0].table)
        return cls(column, Role.TIME, list(split.places.values()), split)

    def times(self, stores: Sequence[ColumnStore]) -> ColumnStore:
        """The clock's values, from the columns at `places`."""
        return self.split.seconds(stores) if self.split else stores[0]


def best_clock(clocks: Sequence[Clock]) -> Clock | None:
    """Of several axes, prefer one that moves, then time to an index, then the finer."""
    best = min(clocks, key=_unfitness, default=None)
    if best is None or best.role is not Role.TIME or not _time_unit_s(best.column, "")[1]:
        return best
    # A terminal's coarse stamps tell whether the sender's own times are in s, ms or us.
    for other in clocks:
        unit_s, doubt = _time_unit_s(other.column, "")
        span_s = other.column.steps.sum() * unit_s if unit_s and not doubt else 0
        if span_s > 0 and (prefix_s := _fitting_prefix_s(best.column.steps.sum() / span_s, 0.3)):
            unit = Found(_TIME_UNITS[prefix_s], "the other times")
            return replace(best, column=replace(best.column, shared_time_unit=unit))
    return best


def _unfitness(clock: Clock) -> tuple[bool, int, int]:
    return not clock.column.advances, clock.role.value, -int((clock.column.steps > 0).sum())


def follow_clock(
    recording: Recording, clock: Clock, times: ColumnStore, guessed: bool, options: ReadOptions
) -> None:
    """Gives the recording its rate and its gaps.

    Raises UnsteadyClockError if it is no clock. One that was `guessed` must also run evenly.
    """
    column, role, times, backwards = _forwards(clock, times)
    column, role, timing = _measured(column, role, times)
    if guessed and timing.unevenness > NO_CLOCK:
        raise UnsteadyClockError
    if backwards:
        recording.store = ReversedStore(recording.store)
        recording.warnings.append(
            f"{_label(column, role)} runs backwards: read the rows from last to first"
        )
    _take_gaps(recording, column, role, timing, options)
    _take_rate(recording, column, role, timing, options)


def _forwards(clock: Clock, times: ColumnStore) -> tuple[Column, Role, ColumnStore, bool]:
    column, role = clock.column, clock.role
    if dated := seconds_from_date_digits(column, times):
        column, role, times = replace(column, stated_unit=_IN_SECONDS), Role.TIME, dated
    times = with_prefixes_restored(times)
    backwards = runs_backwards(times)
    return column, role, ReversedStore(times) if backwards else times, backwards


def _measured(column: Column, role: Role, times: ColumnStore) -> tuple[Column, Role, Timing]:
    """The timing, with a counter's turns undone, and digits such as 115959 read as a time."""
    timing = measure_timing(without_wraps(times) if role is Role.INDEX else times)
    named, breaks = "hhmm" in fold(column.name).replace(":", ""), len(timing.row_positions.rows)
    if column.unit or not (named or breaks > 1):
        return column, role, timing
    if seconds := seconds_from_clock_digits(column, times):
        decoded = measure_timing(seconds)
        if named or len(decoded.row_positions.rows) < breaks:  # 59 to 100 was no gap
            either = not named and column.is_whole and column.first_value < 2400
            unit = Found("hhmm or mmss", "the digits") if either else _IN_SECONDS
            return replace(column, stated_unit=unit), Role.TIME, decoded
    return column, role, timing


def _label(column: Column, role: Role = Role.TIME) -> str:
    kind = {Role.TIME: "time column", Role.INDEX: "index column"}.get(role, "column")
    return f"the {kind} {listing([column.name])}" if column.name else f"the {kind}"


def _take_gaps(
    recording: Recording, column: Column, role: Role, timing: Timing, options: ReadOptions
) -> None:
    label = _label(column, role)
    if role is Role.TIME and (steady_hz := _steady_rate_hz(column, timing, len(recording.store))):
        if options.rate_hz and options.rate_hz < _MOST_RATE_ERROR * steady_hz:
            return
        recording.warnings.append(
            f"{label} comes in bursts: if rows were stamped as they arrived and none is lost, "
            f"give --rate, which is about {steady_hz:.4g}"
        )
    recording.row_positions = timing.row_positions
    recording.warnings += _timing_warnings(timing, label)


def _steady_rate_hz(column: Column, timing: Timing, rows: int) -> float | None:
    """The rate if no row is lost, where the times could as well be those of a buffered port."""
    unit_s, _ = _time_unit_s(column, "")
    row_positions = timing.row_positions
    if not unit_s or len(row_positions.rows) < _LEAST_BURSTS or row_positions.span < 2 * rows:
        return None
    return rows / (row_positions.span * timing.period * unit_s)


def _take_rate(
    recording: Recording, column: Column, role: Role, timing: Timing, options: ReadOptions
) -> None:
    label, stated = _label(column, role), recording.rate_hz
    if role is Role.TIME:
        _rate_from_times(recording, column, timing, options)
    elif role is Role.INDEX and stated and timing.period > 1.5:
        origin = f"{stated.origin}, with an index that steps by {timing.period:g}"
        recording.rate_hz = Found(stated.value / timing.period, origin)
    elif role is Role.OTHER_AXIS:
        recording.rate_doubt = f"{label} rises steadily, so is no signal, but is not called time"


def _timing_warnings(timing: Timing, label: str) -> list[str]:
    warnings = []
    if jumps := len(timing.row_positions.rows) - 1 - timing.restarts:
        warnings.append(f"{label} jumps ahead at {jumps} of its rows: each is a gap")
    if timing.restarts:
        warnings.append(f"{label} steps back at {timing.restarts} of its rows: each is a gap")
    if timing.unevenness > UNEVEN_RATE:
        warnings.append(
            f"the step of {label} varies {timing.unevenness:.2g}-fold along the record, "
            "but the samples count as evenly spaced: resample them, or use --start and --end"
        )
    return warnings


def _rate_from_times(
    recording: Recording, column: Column, timing: Timing, options: ReadOptions
) -> None:
    label, stated = _label(column), recording.rate_hz
    unit_s, doubt = _time_unit_s(column, recording.channel)
    if doubt and options.rate_hz:
        return
    if doubt and stated and (prefix_s := _fitting_prefix_s(timing.period * stated.value)):
        unit_s, doubt = prefix_s, None  # the header settles the unit, but may be rounded
    if unit_s is None:
        recording.rate_doubt = f"{label} {doubt}"
        return
    if doubt:
        recording.warnings.append(f"{label} {doubt}")
    rate_hz = _rounded(1 / timing.period / unit_s)
    if stated and abs(stated.value / rate_hz - 1) * timing.row_positions.span < 0.5:
        return  # they agree, and the header's figure is not rounded
    if stated and abs(stated.value / rate_hz - 1) > 0.01:
        recording.warnings.append(
            f"{label} gives {rate_hz:g} Hz but {stated.origin} gives {stated.value:g} Hz: "
            "took the column; --rate overrides it"
        )
    recording.rate_hz = Found(rate_hz, label)


def _fitting_prefix_s(units_per_second: float, tolerance: float = 0.05) -> float | None:
    fitting = (s for s in _TIME_UNITS if math.isclose(units_per_second * s, 1, rel_tol=tolerance))
    return next(fitting, None)


def _rounded(rate_hz: float) -> float:
    """Rounded times make 3 kHz into 2999.9997 Hz, at which 1 ms holds only two whole samples."""
    nominal = float(f"{rate_hz:.3g}")
    return nominal if math.isclose(nominal, rate_hz, rel_tol=1e-5) else float(f"{rate_hz:.12g}")


def _time_unit_s(column: Column, channel: str) -> tuple[float | None, str | None]:
    """Seconds in one unit of a time column, and why that is in doubt, if it is."""
    unit = column.unit or column.shared_time_unit
    if unit and (unit_s := seconds_in(unit.value)):
        return unit_s, None
    if unit or re.search(r"[(\[].+[)\]]", column.name):
        return None, "has a unit that is not known"
    if unit_s := epoch_unit_s(column):
        return unit_s, None
    if column.quantity == "time" and BOARD_SCOPE_CHANNEL.fullmatch(channel):
        return 1e-3, "has no unit: took ms, as a Red Pitaya's scope writes; --rate overrides it"
    if may_be_day_numbers(column):
        return None, "may count seconds, or days as spreadsheets and MATLAB do"
    if column.is_whole and not column.name:
        return None, "holds whole numbers of an unknown unit"
    return 1.0, "has no unit: took seconds; --rate overrides it"


def do_without_clock(recording: Recording, column: Column, options: ReadOptions) -> None:
    """Takes the rows as evenly spaced, with a warning. Raises InputError if no rate is known."""
    problem = f"{_label(column)} does not advance steadily"
    if not (recording.rate_hz or options.rate_hz):
        raise InputError(f"{problem}: sort the rows, or give --rate HZ to take them as they stand")
    recording.warnings.append(f"{problem}: took the rows as evenly spaced")
