"""A column of words that gives the unit of each reading, which a meter may change as it goes."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from fademon.captures.columns.axes import Column
from fademon.captures.columns.derived import ComputedStore
from fademon.captures.stores import ColumnStore, Values, blocks
from fademon.captures.units import conversion, is_unit, seconds_in, signal_unit
from fademon_protocol.errors import InputError

_NAMES_UNITS = re.compile(r"(?:units?|einheit)$")


def find_unit_columns(table: Mapping[int, Column]) -> dict[int, int]:
    """For each column of numbers that has one, the place of the column with its units."""
    numbers = [place for place, column in table.items() if column.words is None]
    found: dict[int, int] = {}
    for place, column in table.items():
        name, words = column.quantity, column.first_words
        if not (words and (_NAMES_UNITS.search(name) or _are_units(words, name))):
            continue
        of_time = all(map(seconds_in, words))
        nearest = [*reversed([at for at in numbers if at < place]), *numbers]
        fitting = [at for at in nearest if of_time or not _is_time_or_range(table[at])]
        owner_name = _NAMES_UNITS.sub("", name).strip(" _")  # as in `bias_unit`
        named = (at for at in fitting if owner_name and table[at].quantity == owner_name)
        if fitting:
            found.setdefault(next(named, fitting[0]), place)
    return found


def _are_units(words: Sequence[str], name: str) -> bool:
    """A and C are as likely to be names, and V under a heading to be a polarisation."""
    letters = "" if name else "VWs%"
    only_letters = all(len(word) == 1 and word not in letters for word in words)
    return all(map(is_unit, words)) and not only_letters


def _is_time_or_range(column: Column) -> bool:
    return column.says_time or column.is_ramp or "range" in column.quantity


def first_unit(units: Column) -> str:
    """The first unit of light in the column, or else its first unit."""
    return next(filter(signal_unit, units.first_words), units.first_words[0])


def in_one_unit(
    values: ColumnStore, codes: ColumnStore, words: Sequence[str]
) -> tuple[ColumnStore, str | None]:
    """The values in the unit of the first, and that unit. Raises InputError if some have none."""
    unit, factors = None, np.ones(len(words) + 1)  # the last is for a row with no unit
    for (row, readings), (_, units) in zip(blocks(values), blocks(codes), strict=True):
        rows = np.flatnonzero(np.isfinite(readings) & np.isfinite(units))
        for first in np.sort(rows[np.unique(units[rows], return_index=True)[1]]):
            word = words[int(units[first])]
            unit = unit or word
            factors[int(units[first])] = conversion(word, unit) or math.nan
            if np.isnan(factors).any():
                raise InputError(
                    f"the unit changes from {unit[:20]!r} to {word[:20]!r} at sample "
                    f"{row + first + 1}: export it in one unit"
                )
    if (factors == 1).all():
        return values, unit

    def converted(readings: Values, units: Values) -> Values:
        return np.asarray(readings * factors[np.nan_to_num(units, nan=-1).astype(int)])

    return ComputedStore(converted, [values, codes]), unit
