"""Finds the numbers that stand for no reading, such as -9999, and turns them into gaps."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fademon.captures.columns.derived import ComputedStore
from fademon.captures.options import ReadOptions
from fademon.captures.recording import Found
from fademon.captures.stores import ColumnStore, Scratch, Values, blocks
from fademon.captures.units import fold

OVERRANGE = 9.89e37  # SCPI instruments write 9.9E37 for infinity, and 9.91E37 for "not a number"
_NINES = {float(f"{'9' * whole}.{'9' * rest}") for whole in range(3, 10) for rest in range(5)}
# No reading is likely to be exactly one of these and far below the others.
_STRONG = {*(-each for each in _NINES), -999.25, -6999.0, -7999.0, -8888.0}
# These could be a reading, or a converter's limit, so they must be very far from the others.
_WEAK = {
    *_NINES,
    *(6999.0, 7999.0, 32767.0, -32767.0, -32768.0, 65535.0, 2.0**31 - 1, -(2.0**31), 2.0**32 - 1),
    *(sign * size for sign in (1, -1) for size in (1e20, 1e30, 1e31, 1e34, 1e35, 1e36, 1e37)),
    9.969209968386869e36,  # netCDF's default
}
# A receiver's floor in dBm is often one of these, and so is a deep fade.
_DOUBTFUL = {-1.0, -99.0, -99.9, -99.99}
_CODES = np.array(sorted(_STRONG | _WEAK | _DOUBTFUL))
_FAR = 5  # times the range of the readings


class _Census(NamedTuple):
    codes: Counter[float]  # those at the edge of the values, with their counts
    overrange: int
    lowest: float  # of the other values
    highest: float


def without_lost_marks(
    store: ColumnStore, declared: Sequence[Found[float]], in_decibels: bool, options: ReadOptions
) -> tuple[ColumnStore, list[str]]:
    """The column with NaN for each mark and infinity for overrange, and what to tell the user."""
    guessing = fold(str(options.missing or "")) != "none"
    origins = {mark.value: mark.origin for mark in declared if guessing}
    given = [] if options.missing_number is None else [options.missing_number]
    census = _census(store, [*origins, *given])
    marks, warnings = [], []
    if census.overrange:
        warnings.append(
            f"took 9.9E37, an instrument's overrange, as lost: {_rows(census.overrange)}"
        )
    for code, count in sorted(census.codes.items()):
        if code in given:
            marks.append(code)
        elif code in origins:
            marks.append(code)
            warnings.append(f"took {code:.10g} as lost, as {origins[code]} says: {_rows(count)}")
        elif guessing and _is_mark(code, census, in_decibels):
            marks.append(code)
            warnings.append(
                f"took {code:.10g}, which is far from every reading, as lost: {_rows(count)}; "
                "--missing none keeps it"
            )
        elif guessing and _may_be_mark(code, census):
            warnings.append(
                f"took {code:.10g} as a reading in {_rows(count)}, though it is far from the "
                f"others: give --missing {code:.10g} if it marks a lost sample"
            )
    if not marks and not census.overrange:
        return store, warnings

    def unmarked(stored: Values) -> Values:
        values = stored.astype(stored.dtype if stored.dtype.kind == "f" else np.float64)
        values[np.abs(values) >= OVERRANGE] *= np.inf
        values[np.isin(stored, _as_stored(marks, stored))] = np.nan
        return values

    return ComputedStore(unmarked, [store]), warnings


def _rows(count: int) -> str:
    return f"{count} row{'s' * (count != 1)}"


def _as_stored(codes: Sequence[float] | Values, values: Values) -> Values:
    """In single precision -999.9 is another number."""
    with np.errstate(over="ignore"):
        return np.array(codes, values.dtype if values.dtype.kind == "f" else np.float64)


def _census(store: ColumnStore, stated: Sequence[float]) -> _Census:
    """One pass. Only a block whose least or greatest value is a code needs a closer look."""
    codes = np.concatenate([stated, _CODES])
    stored = _as_stored(codes, store.read(0, 0, Scratch()))
    counts: Counter[float] = Counter()
    overrange, lowest, highest = 0, np.inf, -np.inf
    for _, values in blocks(store):
        ends = np.array([np.fmin.reduce(values), np.fmax.reduce(values)], np.float64)
        if stated or np.isin(ends, stored).any() or not (np.abs(ends) < OVERRANGE).all():
            values = values[np.isfinite(values)]
            over, coded = np.abs(values.astype(np.float64)) >= OVERRANGE, np.isin(values, stored)
            for value, count in zip(*np.unique(values[coded], return_counts=True), strict=True):
                counts[float(codes[stored == value][0])] += int(count)
            overrange += int((over & ~coded).sum())
            values = values[~(over | coded)]
            ends = np.array([values.min(), values.max()] if len(values) else [np.inf, -np.inf])
        lowest, highest = min(lowest, float(ends[0])), max(highest, float(ends[1]))
    return _Census(counts, overrange, lowest, highest)


def _is_mark(code: float, census: _Census, in_decibels: bool) -> bool:
    if in_decibels:
        return abs(code) >= 999
    spread, distance = census.highest - census.lowest, _distance(code, census)
    if spread < 0:  # nothing else was logged
        return code in _STRONG
    if code in _STRONG:
        return distance > min(spread or np.inf, -code / 2)
    return code != -1 and distance > max(_FAR * spread or np.inf, abs(code) / 2)


def _may_be_mark(code: float, census: _Census) -> bool:
    spread = census.highest - census.lowest
    alone_below_zero = code == -1 and census.lowest > 0.02 * spread
    return spread > 0 and (alone_below_zero or _distance(code, census) > spread)


def _distance(code: float, census: _Census) -> float:
    return max(census.lowest - code, code - census.highest)
