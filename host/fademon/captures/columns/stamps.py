"""Times that are no plain count: digits such as 20240131115950, and a column for each part."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fademon.captures.columns.axes import Column, epoch_unit_s
from fademon.captures.columns.derived import ComputedStore, UnwrappedStore
from fademon.captures.columns.timing import Floats, relative
from fademon.captures.stores import ArrayStore, ColumnStore, Scratch, Values, blocks
from fademon.captures.units import fold, seconds_in

_DAY_S = 86400.0
# From the coarsest: each part's names, the seconds in it, and the value that it stays below.
_PARTS = {
    "year": (r"year|yr|yyyy|yy|jahr", 0.0, 2100),
    "month": (r"month|mon|mo|mm|monat", 0.0, 13),
    "day": (
        r"day|dd|dy|tag|doy|jday|(?:julian|year) ?day|day of (?:the )?(?:year|month)",
        _DAY_S,
        367,
    ),
    "hour": (r"hours?|hrs?|hh|h|stunde|std", 3600.0, 25),
    "minute": (r"minutes?|mins?|mi|mn|mm|m", 60.0, 60),
    "second": (r"seconds?|secs?|ss|s|sekunde|sek", 1.0, 61),
    "ms": (r"ms|msecs?|milli(?:s|secs?|seconds?)?", 1e-3, 1e3),
    "us": (r"us|usecs?|micro(?:s|secs?|seconds?)?", 1e-6, 1e6),
    "ns": (r"ns|nsecs?|nano(?:s|secs?|seconds?)?", 1e-9, 1e9),
}
_ORDER = list(_PARTS)
_FRACTIONS = ("ms", "us", "ns")
_PART_PREFIX = re.compile(r"^(?:tv|utc|gps|rtc|time|(?:.*[ .])?stamp)[ .]")


@dataclass(frozen=True)
class SplitStamp:
    """A time stamp with a column for each part. `places` gives each part's column."""

    places: Mapping[str, int]

    def seconds(self, stores: Sequence[ColumnStore]) -> ColumnStore:
        """The parts' columns, in the order of `places`, as seconds from near the first row."""
        origin = stores[0].read(0, 1, Scratch())
        coarsest = next(iter(self.places))

        def compute(*columns: Values) -> Floats:
            first = relative(columns[0], origin) if coarsest == "second" else columns[0]
            parts = dict(zip(self.places, [first, *columns[1:]], strict=True))
            total = sum(values.astype(float) * _PARTS[part][1] for part, values in parts.items())
            months = _days(parts.get("year", np.array(2000)), parts.get("month", np.array(1)))
            return np.asarray(total + _DAY_S * months if coarsest in ("year", "month") else total)

        store = ComputedStore(compute, stores)
        turn_s = {"hour": _DAY_S, "minute": 3600.0}.get(coarsest)
        return UnwrappedStore(store, turn_s) if turn_s else store


def _days(year: Values, month: Values) -> Floats:
    """From the start of 2000 to the start of each month."""
    months = 12.0 * (np.where(year < 100, year + 2000.0, year) - 1970) + month - 1
    known = np.abs(months) < 1e5
    days = np.where(known, months, 0).astype("i8").astype("M8[M]") - np.datetime64("2000-01-01")
    return np.where(known, days.astype(float), np.nan)


def find_split_stamp(table: Mapping[int, Column]) -> SplitStamp | None:
    """The columns that together give the time, by their names or else by their values."""
    places = _named_parts(table) or _nameless_parts(table) or _nameless_fraction(table)
    places = {part: places[part] for part in _ORDER if part in places}
    heads = {part: table[place].head for part, place in places.items()}
    for part in _FRACTIONS:  # an `ms` that counts on by itself is a clock of its own
        if part in heads and not _is_fraction(heads, part):
            del places[part], heads[part]
    if len(places) < 2 or not _are_parts(heads):
        return None
    stamp = SplitStamp(places)
    seconds = stamp.seconds([ArrayStore(head) for head in heads.values()])
    steps = np.diff(seconds.read(0, len(seconds), Scratch()))
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    return stamp if max(rises, falls) > 5 * min(rises, falls) else None


def _named_parts(table: Mapping[int, Column]) -> dict[str, int]:
    places: dict[str, int] = {}
    previous = None
    for place, column in table.items():
        name = fold(column.name).rpartition("/")[2].replace("_", " ")
        name = _PART_PREFIX.sub("", re.sub(r" ?\(.*\)$", "", name))
        parts = [part for part, (names, _, _) in _PARTS.items() if re.fullmatch(names, name)]
        previous = (parts[-1] if previous == "hour" else parts[0]) if parts else None
        if previous and column.head.dtype.kind in "iuf":
            places.setdefault(previous, place)
    if "second" not in places and places.keys() & _FRACTIONS:  # 11:59:50 beside its ms
        whole = [at for at, column in table.items() if at not in places.values() and _ticks(column)]
        fractions = {part: places[part] for part in _FRACTIONS if part in places}
        return {"second": whole[0], **fractions} if whole else {}
    return places


def _ticks(column: Column) -> bool:
    in_seconds = column.unit is None or seconds_in(column.unit.value) == 1
    return column.says_time and in_seconds and column.is_whole and bool((column.steps == 1).any())


def _nameless_parts(table: Mapping[int, Column]) -> dict[str, int]:
    """As MATLAB's `clock` gives them, or with the day first, or the time of day alone."""
    places = [place for place, column in table.items() if not column.name][:7]
    if len(places) < 4 or table[places[0]].head.dtype.kind not in "iuf":
        return {}
    years = [at for at in (0, 2) if 1990 <= table[places[at]].first_value < 2100]
    if years and len(places) > 6:
        order = ["year", "month", "day"] if years[0] == 0 else ["day", "month", "year"]
        if np.nanmax(table[places[1]].head) > 12:
            order[:2] = "month", "day"
        return dict(zip([*order, "hour", "minute", "second"], places, strict=False))
    # Without a year, only a turn of the minute tells a clock from three slow signals.
    carries = _carries(table[places[1]].head, table[places[2]].head)
    return dict(zip(["hour", "minute", "second"], places, strict=False)) if carries else {}


def _nameless_fraction(table: Mapping[int, Column]) -> dict[str, int]:
    """Whole seconds, then their fraction as a whole number, as in C's `timeval`."""
    (first, whole), (second, fraction) = list(table.items())[:2]
    if len(table) < 3 or fraction.name or fraction.head.dtype.kind not in "iuf":
        return {}
    if not (whole.is_whole and (whole.says_time or epoch_unit_s(whole) == 1)):
        return {}
    top = np.fmax.reduce(fraction.head, initial=0)
    parts = [part for part in _FRACTIONS if 0.2 < top / _PARTS[part][2] < 1]
    return {"second": first, parts[0]: second} if parts else {}


def _carries(coarse: Values, fine: Values) -> bool:
    """Whether the fine part falls where the coarse one moves, and rises in between."""
    steps = np.diff(fine.astype(float))
    moves = np.diff(relative(coarse, coarse[:1])) != 0
    if not (moves.any() and (steps[~moves] > 0).sum() >= 5):
        return False
    return bool((steps[moves] < 0).mean() > 0.8 and (steps[~moves] < 0).mean() < 0.02)


def _is_fraction(heads: Mapping[str, Values], part: str) -> bool:
    if "second" not in heads or (heads[part] >= _PARTS[part][2]).any():
        return False
    return "minute" in heads or _carries(heads["second"], heads[part])


def _are_parts(heads: Mapping[str, Values]) -> bool:
    """Not so `min` beside `max`, or one elapsed time given both in minutes and in seconds."""
    ranks = [_ORDER.index(part) for part in heads if part not in _FRACTIONS]
    skipped = set(range(ranks[0], ranks[-1])) - {*ranks, _ORDER.index("month")}
    if skipped or not heads.keys() & {"hour", "second"}:
        return False
    coarsest, *_, finest = heads
    for part, head in heads.items():
        values = relative(head, head[:1]) if head.dtype.kind in "Mm" else head[np.isfinite(head)]
        unbounded = part == coarsest == "second"
        if not (unbounded or ((values >= 0) & (values < _PARTS[part][2])).all()):
            return False
        if part != finest and (values != np.rint(values)).any():
            return False
    return True


def is_dated(column: Column) -> bool:
    """Whether the column holds a date and a time as one number, such as 20240131115950."""
    return _date_scale(column) is not None


def _date_scale(column: Column) -> float | None:
    """What to multiply the values by for the digits YYYYMMDDhhmmss or YYMMDDhhmmss."""
    head = column.head
    if head.dtype.kind not in "iuf" or not 1e9 < column.first_value < 1e17:
        return None
    values = head[np.isfinite(head)].astype(float)
    # Ten digits may be a Unix time, which within 25 rows has no valid hour.
    for scale in (100.0, 1.0, 1e-3, *[1e4] * (len(np.unique(values)) > 24)):
        dated = 1.99e13 < values[0] * scale < 2.1e13 or (scale == 1 and 1.5e11 < values[0] < 4e11)
        if dated and np.isfinite(_dated_seconds(values * scale)).all():
            return scale
    return None


def _dated_seconds(digits: Floats) -> Floats:
    date, clock = np.divmod(digits, 1e6)
    month, day = date // 100 % 100, date % 100
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    days = _days(date // 1e4, month) + day
    return np.where(valid, _DAY_S * days + _clock_seconds(clock), np.nan)


def _clock_seconds(digits: Floats) -> Floats:
    hours, minutes, seconds = digits // 1e4, digits // 100 % 100, digits % 100
    valid = (digits >= 0) & (hours < 24) & (minutes < 60) & (seconds < 60)
    return np.where(valid, 3600 * hours + 60 * minutes + seconds, np.nan)


def seconds_from_date_digits(column: Column, times: ColumnStore) -> ColumnStore | None:
    """The column in seconds, if `is_dated`."""
    scale = _date_scale(column)
    if scale is None:
        return None
    # A double holds so many digits only to about 4 ms.
    return ComputedStore(lambda digits: _dated_seconds(digits * scale).round(2), [times])


def seconds_from_clock_digits(column: Column, times: ColumnStore) -> ColumnStore | None:
    """The column in seconds, if each value could be a time of day, such as 115950 or 115950100."""
    if column.head.dtype.kind not in "iuf":
        return None
    in_minutes = re.search(r"hh:?mm(?!:?ss)|hour.?minute", fold(column.name))
    for scale in (100.0,) if in_minutes else (1.0, 1e-3):
        store = ComputedStore(lambda digits, by=scale: _clock_seconds(digits * by), [times])
        pairs = zip(blocks(times), blocks(store), strict=True)
        if all((np.isnan(old) == np.isnan(new)).all() for (_, old), (_, new) in pairs):
            return UnwrappedStore(store, _DAY_S)
    return None


def without_wraps(index: ColumnStore) -> ColumnStore:
    """A counter of a few bits or digits as if it went on counting; any other as it is."""
    top = max(float(np.fmax.reduce(values, initial=0)) for _, values in blocks(index))
    sizes = (*(2**bits for bits in range(3, 33)), *(10**digits for digits in range(1, 10)))
    return UnwrappedStore(index, top + 1) if top + 1 in sizes else index
