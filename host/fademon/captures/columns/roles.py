"""Sorts a file's columns into signals, clocks, units and other words."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from fademon.captures.channels import distinct
from fademon.captures.columns.axes import NARROW_TABLE, Column, Role, assign_roles
from fademon.captures.columns.clock import Clock, best_clock
from fademon.captures.columns.stamps import find_split_stamp, is_dated
from fademon.captures.columns.unit_columns import find_unit_columns, first_unit
from fademon.captures.recording import Found


class Roles:
    """What each column is for, by its place. Without `trust_ramps`, only names make a clock."""

    def __init__(self, columns: Sequence[Column], trust_ramps: bool) -> None:
        self.columns = list(columns)
        self.signals: list[int] = []
        self.units: dict[int, int] = {}  # from a column of numbers to the column of its units
        self._clocks: list[Clock] = []
        tables = defaultdict(list)
        for place, column in enumerate(columns):
            tables[column.table].append(place)
        for places in tables.values():
            self._take_units(places)
            self._take_numbers([at for at in places if columns[at].words is None], trust_ramps)
        self.signals.sort()

    def clock_of(self, signal: int) -> Clock | None:
        """The best axis for that column's rows."""
        table = self.columns[signal].table
        return best_clock([clock for clock in self._clocks if clock.column.table == table])

    def beside(self, signal: int) -> dict[int, Column]:
        """The other signals, and the words other than units, that share that column's rows."""
        signals = set(self.signals)
        return {
            place: column
            for place, column in enumerate(self.columns)
            if column.table == self.columns[signal].table
            and (place in signals or column.words is not None)
            and place not in (signal, *self.units.values())
        }

    def names(self) -> dict[int, str]:
        """A distinct name for each signal."""
        signals = [self.columns[place] for place in self.signals]
        sizes = Counter(column.family for column in signals)
        seen: Counter[str] = Counter()
        names = []
        for column in signals:
            family = column.family
            seen[family] += 1
            in_matrix = f"{family}[{seen[family]}]" if sizes[family] > 1 else family
            names.append(column.name or (in_matrix if family else f"ch{seen[family]}"))
        return dict(zip(self.signals, distinct(names), strict=True))

    def _take_units(self, places: Sequence[int]) -> None:
        found = find_unit_columns({place: self.columns[place] for place in places})
        for owner, place in found.items():
            unit = Found(first_unit(self.columns[place]), "the rows of samples")
            self.columns[owner] = replace(self.columns[owner], stated_unit=unit)
        self.units |= found

    def _take_numbers(self, places: Sequence[int], trust_ramps: bool) -> None:
        columns, narrow = self.columns, 1 < len(places) <= NARROW_TABLE
        split = find_split_stamp({place: columns[place] for place in places}) if narrow else None
        if split:
            self._clocks.append(Clock.of_parts(split, columns))
        roles = assign_roles([columns[place] for place in places], trust_ramps)
        for place, role in zip(places, roles, strict=True):
            if split and place in split.places.values():
                continue
            if narrow and is_dated(columns[place]) and columns[place].advances:
                role = Role.TIME
            if role is Role.SIGNAL:
                self.signals.append(place)
            else:
                self._clocks.append(Clock(columns[place], role, [place]))
