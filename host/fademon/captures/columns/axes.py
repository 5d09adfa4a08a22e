"""Tells time and index columns from signals, by their names and by how their values move."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from fademon.captures.columns.timing import Floats, relative
from fademon.captures.recording import Found
from fademon.captures.stores import Values
from fademon.captures.units import fold, seconds_in, signal_unit, split_label

HEAD_ROWS = 2000
NARROW_TABLE = 32  # columns; in a wider one only the outer columns can be nameless axes

_TIME_WORD = re.compile(
    r"(?:^|[^a-z])(?:(?:date|unix|epoch|elapsed|rel|abs)?time(?:stamp)?s?|date|elapsed|epoch|utc"
    r"|hhmm(?:ss)?|uptime|stamp"
    r"|(?:uhr)?zeit|datum|temps|tiempo|tempo|tijd|tid|czas|время|时间|時間)(?:$|[^a-z])"
)
_CALENDAR_PART = re.compile(r"year|month|jahr|monat")  # the shorter parts are units of time
_PERHAPS_TIME = re.compile(r"t|ts|tt|t\d|t[ _]?(?:vec|axis)|x[ _-]?(?:axis|value)s?")
_INDEX = re.compile(
    r"(?:(?:sample|row|point|frame|scan)s?[ _]?)?(?:index|idx|number|num|no\.?|nr\.?|id|#|count)?"
    r"|[nikx]|seq|sequence|counter|unnamed: 0"
)


class Role(Enum):
    """What a column is for."""

    SIGNAL = auto()
    TIME = auto()
    INDEX = auto()
    OTHER_AXIS = auto()  # rises steadily, but is not called time


@dataclass
class Column:
    """What is known of a column before it is loaded: its name, its unit and its first values."""

    name: str  # empty if the file gives none
    first_values: Callable[[], Values]  # up to HEAD_ROWS
    stated_unit: Found[str] | None = None  # apart from the name
    table: object = None  # equal for columns whose rows belong together
    family: str = ""  # the matrix that a nameless column belongs to
    shared_unit: Found[str] | None = None  # stated for the whole table, so for its signals only
    shared_time_unit: Found[str] | None = None
    words: Sequence[str] | None = None  # in a column of words, each value is a position in these
    lost_marks: Sequence[Found[float]] = ()  # what the file declares to stand for no reading

    @cached_property
    def head(self) -> Values:
        """The column's first values, up to HEAD_ROWS of them."""
        return self.first_values()

    @cached_property
    def first_words(self) -> list[str]:
        """The distinct words among the first values; none in a column of numbers."""
        if self.words is None:
            return []
        codes = self.head[np.isfinite(self.head)].tolist()
        return [self.words[int(code)] for code in dict.fromkeys(codes)]

    @property
    def quantity(self) -> str:
        """The last part of the name, without its unit."""
        return fold(split_label(self.name)[0]).rpartition("/")[2].strip("' ")

    @property
    def unit(self) -> Found[str] | None:
        """The column's own unit, as stated beside it or else in its name."""
        in_name = split_label(self.name.rstrip("'"))[1]
        return self.stated_unit or (Found(in_name, "the channel's name") if in_name else None)

    @property
    def says_time(self) -> bool:
        """Whether the column's name or unit marks it as time."""
        if self.unit and signal_unit(self.unit.value):
            return False
        if self.stated_unit and seconds_in(self.stated_unit.value):
            return True
        if _TIME_WORD.fullmatch(self.quantity) or _CALENDAR_PART.fullmatch(self.quantity):
            return True
        timed_unit = self.unit and seconds_in(self.unit.value)
        if timed_unit and _PERHAPS_TIME.fullmatch(self.quantity):
            return True
        # `counts/s` and `real-time power` are signals.
        return bool(timed_unit or _TIME_WORD.search(self.quantity)) and self.advances

    @cached_property
    def steps(self) -> Floats:
        """The differences between the first values, negated if most of them fall."""
        values = relative(self.head, self.head[:1])
        with np.errstate(all="ignore"):
            steps = np.diff(values[np.isfinite(values)])
        return -steps if (steps < 0).sum() > (steps > 0).sum() else steps

    @property
    def first_value(self) -> float:
        """The column's first finite value; 0 if there is none."""
        return next((float(value) for value in self.head if np.isfinite(value)), 0.0)

    @property
    def advances(self) -> bool:
        """Whether the column moves one way, apart from a few restarts or stamps out of order."""
        return bool((self.steps > 0).sum() > 5 * (self.steps < 0).sum())

    @property
    def is_whole(self) -> bool:
        """Whether every step between the first values is a whole number."""
        return bool((self.steps == np.rint(self.steps)).all())

    @property
    def is_ramp(self) -> bool:
        """Whether the column advances too evenly to be a measurement."""
        moves = self.steps[self.steps != 0]
        if len(moves) < max(2, len(self.steps) / 100) or np.mean(moves < 0) > 0.01:
            return False
        with np.errstate(all="ignore"):
            scatter = np.abs(moves / np.median(moves) - 1)
        if len(moves) < 20:
            return len(moves) == len(self.steps) and bool(np.quantile(scatter, 0.75) < 0.05)
        return bool(np.quantile(scatter, 0.4) < 0.5)

    @property
    def counts_rows(self) -> bool:
        """Whether the column mostly steps by exactly 1."""
        return self.is_whole and bool(np.mean(self.steps == 1) > 0.5)


def assign_roles(table: Sequence[Column], trust_ramps: bool) -> list[Role]:
    """The role of each column of one table. Without `trust_ramps`, only names count."""
    roles = [_named_role(column, alone=len(table) == 1) for column in table]
    if not trust_ramps:
        return roles
    for place in range(len(table)) if len(table) <= NARROW_TABLE else (0, 1, len(table) - 1):
        if roles.count(Role.SIGNAL) > 1 and roles[place] is Role.SIGNAL:
            roles[place] = _ramp_role(table[place], first=place == 0)
    return roles


def _named_role(column: Column, alone: bool) -> Role:
    if column.says_time:
        return Role.TIME
    if not column.name or alone:
        return Role.SIGNAL
    if column.unit and signal_unit(column.unit.value) not in (None, "counts"):
        return Role.SIGNAL
    in_samples = column.unit and _INDEX.fullmatch(fold(column.unit.value))
    if (in_samples or _INDEX.fullmatch(column.quantity)) and column.advances and column.is_whole:
        return Role.INDEX if column.is_ramp or column.counts_rows else Role.SIGNAL
    if _PERHAPS_TIME.fullmatch(column.quantity) and column.advances:
        return Role.TIME
    return Role.SIGNAL


def _ramp_role(column: Column, first: bool) -> Role:
    if column.unit and signal_unit(column.unit.value):
        return Role.SIGNAL
    if column.name and not first:
        return Role.SIGNAL
    if not column.is_ramp:
        return Role.SIGNAL
    if column.counts_rows and not (epoch_unit_s(column) or column.unit):
        return Role.INDEX
    says_nothing = re.fullmatch(r"x|\d*", column.quantity) and not column.unit
    return Role.TIME if says_nothing else Role.OTHER_AXIS


def epoch_unit_s(column: Column) -> float | None:
    """The unit, in seconds, that makes the column a Unix time from 2008 to 2096; or None."""
    first = column.first_value
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 1.2e9 < first * unit < 4e9), None)


def may_be_day_numbers(column: Column) -> bool:
    """Whether the column starts from 2000 to 2060 in a spreadsheet's or MATLAB's day count."""
    first = column.first_value
    return not column.is_whole and any(0 < first - day < 22_000 for day in (36_526, 730_486))
