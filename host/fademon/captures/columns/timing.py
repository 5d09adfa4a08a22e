"""Finds the sample period and the gaps in a column of times, in constant memory.

Times may be rounded so that rows share one, so the work is done on *ticks*: the rows at which the
time changes. A long step is a gap only if the times after it stay late; jitter catches up.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from fademon.captures.row_positions import Indices, RowPositions
from fademon.captures.stores import ArrayStore, ColumnStore, Scratch, Values

Floats = NDArray[np.float64]

BLOCK_ROWS = 1 << 18
MARGIN_ROWS = 1 << 13  # context on each side of a block
WINDOW_TICKS = 8  # how long a shift must last
LONG_STEP = 1.5  # periods
MAX_SPAN = 1 << 48
MAX_BACKWARD_SHARE = 0.1
MIN_TICKS_FOR_LOCAL_PERIOD = 256
_PREFIX_SCALES = (1, 1e-3, 1e-6)


class UnsteadyClockError(Exception):
    """The column does not advance like time."""


@dataclass(frozen=True)
class Timing:
    """What a column of times says: the sample period, and where each row falls."""

    period: float  # in the column's unit
    row_positions: RowPositions
    restarts: int  # times that the clock stepped back and stayed there
    unevenness: float  # the longest period over the shortest, among parts of the record


def relative(values: Values, origin: Values) -> Floats:
    """`values - origin`. Whole numbers subtract first, as nanoseconds since 1970 need 61 bits."""
    with np.errstate(all="ignore"):
        if values.dtype.kind in "Mm":
            return np.asarray((values - origin) / np.timedelta64(1, "s"))
        if values.dtype.kind in "iu":
            return (values.astype(np.int64) - origin.astype(np.int64)).astype(np.float64)
        return values.astype(np.float64)


def runs_backwards(times: ColumnStore) -> bool:
    """Whether the times mostly fall, as in a file with its newest row first."""
    steps = np.diff(_ticks(times, 0, BLOCK_ROWS)[1])
    return bool((steps < 0).sum() > (steps > 0).sum())


def with_prefixes_restored(times: ColumnStore) -> ColumnStore:
    """The times on one scale, if they jump between SI prefixes; else the same column.

    Some scopes write 1.006 (ms) and then 996.094 (us), and leave the units out.
    """
    if not 8 <= len(times) <= BLOCK_ROWS or times.read(0, 0, Scratch()).dtype.kind != "f":
        return times
    values = times.read(0, len(times), Scratch()).astype(np.float64)
    sizes = np.abs(values[values != 0])
    if not ((sizes >= 1) & (sizes < 1000)).all() or len(np.unique(np.sign(np.diff(values)))) == 1:
        return times
    readings = values[:, None] * _PREFIX_SCALES
    for first, last in product(readings[0, :2], readings[-1, :2]):
        line, step = np.linspace(first, last, len(values), retstep=True)
        if (np.abs(readings - line[:, None]).min(axis=1) < abs(step) / 2).all():
            return ArrayStore(line)
    return times


def measure_timing(times: ColumnStore) -> Timing:
    """The period and the gaps of a column of times. Raises UnsteadyClockError if it is none."""
    with np.errstate(all="ignore"):
        return _measure(times)


def _measure(times: ColumnStore) -> Timing:
    guess, shortest_gap = _first_guess(*_ticks(times, 0, BLOCK_ROWS))
    jump_rows, jump_sizes, periods = [], [], []
    elapsed = counted = backward = tick_count = 0.0
    for start in range(0, len(times), BLOCK_ROWS):
        rows, ticks = _ticks(times, max(start - MARGIN_ROWS, 0), start + BLOCK_ROWS + MARGIN_ROWS)
        steps, widths = np.diff(ticks), np.diff(rows)
        jumps = _jumps(rows, ticks, guess, shortest_gap)
        own = slice(*np.searchsorted(rows[1:], (start, start + BLOCK_ROWS)))
        steps, widths, jumps = steps[own], widths[own], jumps[own]
        jump_rows.append(rows[1:][own][jumps])
        jump_sizes.append(np.stack([steps[jumps], widths[jumps]]))
        backward += np.count_nonzero(steps < 0)
        tick_count += len(steps)
        steps, widths = steps[~jumps], widths[~jumps]
        elapsed, counted = elapsed + steps.sum(), counted + widths.sum()
        periods += _local_periods(steps, widths)
    if not (0 < elapsed < np.inf) or backward > 1 + MAX_BACKWARD_SHARE * tick_count:
        raise UnsteadyClockError
    period = float(elapsed / counted)
    steps, widths = np.concatenate(jump_sizes, axis=1)
    skipped = np.maximum(np.rint(steps / period) - widths, 1)
    if not skipped.sum() < MAX_SPAN:
        raise UnsteadyClockError
    row_positions = RowPositions.with_jumps(len(times), np.concatenate(jump_rows), skipped)
    unevenness = float(np.max(periods) / np.abs(periods).min()) if periods else 1.0
    return Timing(period, row_positions, int((steps < 0).sum()), unevenness)


def _ticks(times: ColumnStore, start: int, stop: int) -> tuple[Indices, Floats]:
    stop = min(stop, len(times))
    origin = times.read(0, 1, Scratch())
    values = relative(times.read(start, stop, Scratch()), origin)
    rows = np.arange(start, stop, dtype=np.int64)
    if not (known := np.isfinite(values)).all():
        rows, values = rows[known], values[known]
    changes = values[1:] != values[:-1]
    if changes.all():
        return rows, values
    # The first row may fall anywhere within its tick, so it counts only if ticks are scarce.
    changes = np.append(changes.sum() < 2, changes)
    return rows[changes], values[changes]


def _first_guess(rows: Indices, ticks: Floats) -> tuple[float, float]:
    """A period good enough to find gaps with, and the shortest step that can be one."""
    if len(ticks) < 2:
        raise UnsteadyClockError
    steps = np.diff(ticks) / np.diff(rows)
    typical = float(np.quantile(steps, 0.5, method="lower"))
    if not 0 < typical < np.inf:
        raise UnsteadyClockError
    rounded = _doubles_evenly(steps / typical)
    if rounded or np.mean(steps < 0.6 * typical) > 0.01 or np.mean(np.diff(rows) > 1) > 0.01:
        lag = min(32, max(len(ticks) // 8, 1))
        guess = np.median((ticks[lag:] - ticks[:-lag]) / (rows[lag:] - rows[:-lag]))
    else:
        guess = np.mean(steps, where=np.abs(steps / typical - 1) <= 0.6)
    if not 0 < guess < np.inf:
        raise UnsteadyClockError
    return float(guess), (LONG_STEP + rounded) * typical


def _doubles_evenly(steps: Floats) -> bool:
    """A period of 1.4 ms, rounded to 1 ms, steps by 1 and 2 in an even pattern. Loss does not."""
    spacing = np.diff(np.flatnonzero(np.abs(steps - 2) < 0.01))
    if len(spacing) < 8:
        return False
    low, high = np.quantile(spacing, (0.05, 0.95), method="nearest")
    return bool(high - low <= 1 and spacing.sum() > len(steps) / 2)


def _jumps(rows: Indices, ticks: Floats, period: float, shortest_gap: float) -> NDArray[np.bool_]:
    """For each step between ticks, whether time breaks there."""
    steps = np.diff(ticks)
    expected = np.diff(rows) * period
    jumps = (steps > np.maximum(LONG_STEP * expected, shortest_gap)) | (steps < -2 * period)
    suspects = np.flatnonzero(jumps)
    if not len(suspects):
        return jumps
    lateness = ticks - rows * period
    window = np.arange(WINDOW_TICKS)
    before = lateness.take(suspects[:, None] - window, mode="clip")
    after = lateness.take(suspects[:, None] + 1 + window, mode="clip")
    tick = np.quantile(steps, 0.5, method="lower")
    later = after.min(axis=1) - before.max(axis=1) > 0.25 * expected[suspects].clip(max=tick)
    earlier = after.max(axis=1) - before.min(axis=1) < -period
    huge = np.abs(steps[suspects]) > 2 * WINDOW_TICKS * expected[suspects]  # beyond any jitter
    following = np.minimum(suspects + 1, len(steps) - 1)  # times lose digits as they grow
    local_tick = np.where(expected[following] > period, np.maximum(steps[following], tick), tick)
    forward = steps[suspects] > LONG_STEP * local_tick
    jumps[suspects] = (forward & (later | huge)) | ((steps[suspects] < 0) & (earlier | huge))
    return jumps


def _local_periods(steps: Floats, widths: Indices) -> list[float]:
    parts = min(len(steps) // MIN_TICKS_FOR_LOCAL_PERIOD, 8)
    if not parts:
        return []
    starts = np.arange(parts) * len(steps) // parts
    return list(np.add.reduceat(steps, starts) / np.add.reduceat(widths, starts))
