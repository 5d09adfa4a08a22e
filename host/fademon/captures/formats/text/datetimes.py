"""Dates and times of day, as seconds from the first one."""

from __future__ import annotations

import datetime
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np

from fademon.captures.formats.text.spellings import MONTHS, respelled
from fademon.captures.stores import Values

_DATE = r"(\d{1,4}([-/.]| (?=[a-z]))(?:\d{1,2}|[a-z]{3})\2\d{1,4})"
_CLOCK = (
    r"(?:(\d{1,4}):)?(\d{1,2}):(\d{1,2}(?:[.,:]\d+)?) ?([ap]m)? ?(?:z|utc|([-+]\d\d):?(\d\d)?)?"
)
_MOMENT = re.compile(rf"(?ai)(?:{_DATE}(?:,? +|t|_|$))?(?:{_CLOCK})?")
_ISO = re.compile(r"(?a)\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?Z?")
_DAY_S = 86400
_LONGEST_CHARS = 64
_UNIX_DAY = datetime.date(1970, 1, 1).toordinal()


def _match(cell: str) -> re.Match[str] | None:
    if not cell or len(cell) > _LONGEST_CHARS:
        return None
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    return _MOMENT.fullmatch(cell) or _MOMENT.fullmatch(respelled(cell) or "-")


def is_moment(cell: str) -> bool:
    """Whether the cell is a date, a time of day, or both."""
    match = _match(cell)
    return bool(match and (not match[1] or any(_days(match[1]))))


def has_date(cell: str) -> bool:
    """Whether the cell is a date, with or without a time of day."""
    return bool((match := _match(cell)) and match[1])


def has_clock(cell: str) -> bool:
    """Whether the cell is a time of day, with or without a date."""
    return bool((match := _match(cell)) and match[5])


@lru_cache(maxsize=64)
def _days(date: str) -> tuple[int | None, ...]:
    """The day's number if read day first, and if read month first. None where that is no date."""
    first, second, third = re.split(r"[-/. ]", date.lower())
    middle = MONTHS.index(second) + 1 if second in MONTHS else int(second.isdigit() and second)
    if len(first) > 2:
        readings = [(int(first), middle, int(third))] * 2
    else:
        year = int(third) + (2000 if len(third) <= 2 else 0)
        day_first = (year, middle, int(first))
        readings = [day_first, (year, int(first), middle) if second.isdigit() else day_first]
    days: list[int | None] = [None, None]
    for place, reading in enumerate(readings):
        with suppress(ValueError):
            days[place] = datetime.date(*reading).toordinal()
    return tuple(days)


class MomentReader:
    """Turns one column's dates and times into seconds. Give it the cells from the top.

    Only differences matter, so day-first and month-first need no option: when the date changes, the
    reading that moves it least is the right one.
    """

    def __init__(self) -> None:
        self._days: tuple[int | None, ...] = ()
        self._day_s = 0  # from the first date to the present one
        self._clock_s: float | None = None

    def parse(self, cell: str) -> float | None:
        """The next cell as seconds from the first day's start; None if it is no date or time."""
        match = _match(cell)
        if not match or (match[1] and not self._turn_to(_days(match[1]))):
            return None
        date, _, hours, minutes, seconds, half, zone_hours, zone_minutes = match.groups()
        if seconds is None:
            return float(self._day_s)
        if hours is None and (date or half) and seconds.isdigit():  # hh:mm, not mm:ss
            hours, minutes, seconds = minutes, seconds, "0"
        hour = int(hours or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hours or 0)
        clock_s = 3600 * hour + 60 * int(minutes) + float(re.sub("[,:]", ".", seconds))
        if zone_hours:
            clock_s -= 3600 * int(zone_hours) + 60 * int(zone_hours[0] + (zone_minutes or "0"))
        if not date and self._clock_s is not None:
            turn_s = _DAY_S if hours else 3600
            if max(clock_s, self._clock_s) < turn_s:  # a stopwatch may run past a day
                self._day_s += turn_s * round((self._clock_s - clock_s) / turn_s)
        self._clock_s = clock_s
        return self._day_s + clock_s

    def parse_all(self, texts: Sequence[str]) -> Values:
        """The next cells as `parse` gives them. Raises ValueError if one is no date or time."""
        if all(map(_ISO.fullmatch, texts)) and self.parse(texts[0]) is not None:
            moments = np.array([text.removesuffix("Z") for text in texts], "datetime64[ns]")
            first_day = (self._days[0] or 0) - self._day_s // _DAY_S - _UNIX_DAY
            return np.asarray((moments - np.datetime64(first_day, "D")) / np.timedelta64(1, "s"))
        before = vars(self).copy()
        seconds = [self.parse(text) for text in texts]
        if None in seconds:
            vars(self).update(before)  # the cells will be given again, one by one
            raise ValueError
        return np.array(seconds, np.float64)

    def _turn_to(self, days: tuple[int | None, ...]) -> bool:
        if days != self._days and any(days):
            moves = [new - old for new, old in zip(days, self._days, strict=False) if new and old]
            self._day_s += _DAY_S * min(moves, key=abs, default=0)
            self._days = days
        return any(days)
