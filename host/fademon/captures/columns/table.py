"""Turns columns, from any format, into a recording: one signal, its rate and its gaps."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from fademon.captures.channels import check_channel_count, choose_channel, distinct, listing
from fademon.captures.columns.axes import (
    Column,
    Role,
    assign_roles,
    epoch_unit_s,
    may_be_day_numbers,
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
from fademon.captures.stores import ColumnStore, ReversedStore
from fademon.captures.units import seconds_in
from fademon_protocol.errors import InputError

UNEVEN_RATE = 1.1  # longest period over shortest
NO_CLOCK = 1.5
_LEAST_BURSTS = 8
_MOST_RATE_ERROR = 1.4  # between the steady rate and that within bursts, which is double or more
_BOARD_SCOPE_CHANNEL = re.compile(r"(?i)(?:in|out)[1-4]")


@dataclass
class ColumnTable:
    """A file's columns, described by its reader but not yet loaded.

    `load` reads the columns with those indices. `stated_rate` is what a header says for one.
    """

    format: str
    columns: Sequence[Column]
    load: Callable[[Sequence[int]], Sequence[ColumnStore]]
    stated_rate: Callable[[int], Found[float] | None]
    warnings: list[str] = field(default_factory=list)  # `load` may add to them


def read_table(table: ColumnTable, options: ReadOptions) -> Recording:
    """Picks the signal and its time column, loads both, and works out the rate and the gaps."""
    check_channel_count(len(table.columns))
    try:
        return _read(table, options, trust_ramps=True)
    except UnsteadyClockError:  # what began like a time column is a slow signal
        return _read(table, options, trust_ramps=False)


def _read(table: ColumnTable, options: ReadOptions, trust_ramps: bool) -> Recording:
    columns = table.columns
    roles = _roles(columns, trust_ramps)
    signals = [index for index, role in roles.items() if role is Role.SIGNAL]
    if roles and not signals:
        raise InputError("it holds times but no signal: export the samples as well")
    names = _channel_names([columns[index] for index in signals])
    place = choose_channel(names, options.channel)
    chosen = signals[place]
    axes = {
        index: role
        for index, role in roles.items()
        if role is not Role.SIGNAL and columns[index].table == columns[chosen].table
    }
    clock = min(axes, key=lambda index: _unfitness(columns[index], axes[index]), default=None)
    store, *times = table.load([chosen] if clock is None else [chosen, clock])
    recording = Recording(table.format, store, names[place], names, table.stated_rate(chosen))
    recording.unit = columns[chosen].unit or columns[chosen].shared_unit
    if recording.unit is None and columns[chosen].family:
        recording.unit = replace(columns[chosen], name=columns[chosen].family).unit
    if recording.unit is None and _BOARD_SCOPE_CHANNEL.fullmatch(recording.channel):
        recording.unit = Found("V", "the Red Pitaya's name for the channel")
    if clock is not None and len(store) > 1:
        guessed = trust_ramps and _roles(columns, False)[clock] is Role.SIGNAL
        try:
            timing = _follow_clock(recording, columns[clock], axes[clock], times[0], options)
            if guessed and timing.unevenness > NO_CLOCK:
                raise UnsteadyClockError
            _take_rate(recording, columns[clock], axes[clock], timing, options)
        except UnsteadyClockError:
            if guessed:
                raise
            _do_without_clock(recording, columns[clock], options)
    recording.warnings[:0] = dict.fromkeys(table.warnings)
    return recording


def _roles(columns: Sequence[Column], trust_ramps: bool) -> dict[int, Role]:
    tables = defaultdict(list)
    for index, column in enumerate(columns):
        tables[column.table].append(index)
    roles: dict[int, Role] = {}
    for members in tables.values():
        assigned = assign_roles([columns[index] for index in members], trust_ramps)
        roles.update(zip(members, assigned, strict=True))
    return dict(sorted(roles.items()))


def _channel_names(signals: Sequence[Column]) -> list[str]:
    sizes = Counter(column.family for column in signals)
    seen: Counter[str] = Counter()
    names = []
    for column in signals:
        family = column.family
        seen[family] += 1
        in_matrix = f"{family}[{seen[family]}]" if sizes[family] > 1 else family
        names.append(column.name or (in_matrix if family else f"ch{seen[family]}"))
    return distinct(names)


def _unfitness(column: Column, role: Role) -> tuple[bool, int, int]:
    """Of several axes, prefer one that moves, then time to an index, then the finer."""
    return not column.advances, role.value, -int((column.steps > 0).sum())


def _label(column: Column, role: Role = Role.TIME) -> str:
    kind = {Role.TIME: "time column", Role.INDEX: "index column"}.get(role, "column")
    return f"the {kind} {listing([column.name])}" if column.name else f"the {kind}"


def _follow_clock(
    recording: Recording, column: Column, role: Role, times: ColumnStore, options: ReadOptions
) -> Timing:
    label = _label(column, role)
    times = with_prefixes_restored(times)
    backwards = runs_backwards(times)
    timing = measure_timing(ReversedStore(times) if backwards else times)
    if backwards:
        recording.store = ReversedStore(recording.store)
        recording.warnings.append(f"{label} runs backwards: read the rows from last to first")
    if role is Role.TIME and (steady_hz := _steady_rate_hz(column, timing, len(times))):
        if options.rate_hz and options.rate_hz < _MOST_RATE_ERROR * steady_hz:
            return timing
        recording.warnings.append(
            f"{label} comes in bursts: if rows were stamped as they arrived and none is lost, "
            f"give --rate, which is about {steady_hz:.4g}"
        )
    recording.row_positions = timing.row_positions
    recording.warnings += _timing_warnings(timing, label)
    return timing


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


def _fitting_prefix_s(units_per_second: float) -> float | None:
    units_s = (1.0, 1e-3, 1e-6, 1e-9)
    return next((s for s in units_s if math.isclose(units_per_second * s, 1, rel_tol=0.05)), None)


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
    if column.quantity == "time" and _BOARD_SCOPE_CHANNEL.fullmatch(channel):
        return 1e-3, "has no unit: took ms, as a Red Pitaya's scope writes; --rate overrides it"
    if may_be_day_numbers(column):
        return None, "may count seconds, or days as spreadsheets and MATLAB do"
    if column.is_whole and not column.name:
        return None, "holds whole numbers of an unknown unit"
    return 1.0, "has no unit: took seconds; --rate overrides it"


def _do_without_clock(recording: Recording, column: Column, options: ReadOptions) -> None:
    problem = f"{_label(column)} does not advance steadily"
    if not (recording.rate_hz or options.rate_hz):
        raise InputError(f"{problem}: sort the rows, or give --rate HZ to take them as they stand")
    recording.warnings.append(f"{problem}: took the rows as evenly spaced")
