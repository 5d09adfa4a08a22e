"""The conditions under which records were measured, and which of them are numbers."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fademon_protocol.errors import InputError

Conditions = Mapping[str, Sequence[str]]  # by name, each record's value; empty where it has none

_QUANTITY = re.compile(
    r"([-+]?(?:[0-9]+(?:[.,][0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\s*(.*)", re.S
)
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}(?![0-9])")
# A digit may be only a power, as in m3/h or m^-1. Else it is a range, a sum or a second number.
_UNIT = re.compile(r"(?![xX]\s*[0-9])(?:1/)?(?:[^\W\d]\^?-?[0-9](?![0-9])|[^0-9])*")


class Quantities(NamedTuple):
    """A condition whose values are numbers in one unit."""

    values: list[float | None]  # None where a record lacks the condition
    unit: str


def conditions_of(each_records: Sequence[Mapping[str, str]]) -> Conditions:
    """Each record's own conditions, gathered by name."""
    names = dict.fromkeys(name for own in each_records for name in own)
    return {name: [own.get(name, "") for own in each_records] for name in names}


def quantities(name: str, conditions: Conditions) -> Quantities:
    """A condition's values as numbers. Raises InputError, with the reason, if they are not."""
    if name not in conditions:
        known = ", ".join(map(repr, conditions))
        remedy = f"choose from {known}" if known else "give each its value"
        raise InputError(f"no record has a condition {name!r}: {remedy}")
    parsed = [_quantity(name, text) if text else (None, "") for text in conditions[name]]
    # A bare 0 is nothing in any unit.
    units = {unit for value, unit in parsed if value or unit}
    if len(units) > 1:
        listed = " and ".join(repr(unit) if unit else "none" for unit in sorted(units))
        raise InputError(f"condition {name!r} has the units {listed}: write all its values in one")
    return Quantities([value for value, _ in parsed], "".join(units))


def varying(conditions: Conditions) -> list[str]:
    """The names of the conditions that take two or more values, of whatever kind."""
    return [name for name, values in conditions.items() if len(set(filter(None, values))) > 1]


def numeric(conditions: Conditions) -> list[str]:
    """The names of the conditions that a statistic can be plotted against."""
    return [name for name in varying(conditions) if not _flaw(name, conditions)]


def lacking_plots(conditions: Conditions) -> list[str]:
    """Why there is no plot against each condition that varies, and has a value like a number."""
    likely = (x for x in varying(conditions) if any(map(_QUANTITY.match, conditions[x])))
    return [f"no plot, since {flaw}" for name in likely if (flaw := _flaw(name, conditions))]


def is_unit(text: str) -> bool:
    """Whether this, after a number, leaves that number whole. A remark in brackets is no unit."""
    first = text.lstrip()[:1]
    is_more = first in ("(", "[") or (first.isnumeric() and not first.isascii())
    return not is_more and bool(_UNIT.fullmatch(text.strip()))


def _flaw(name: str, conditions: Conditions) -> str:
    try:
        quantities(name, conditions)
    except InputError as error:
        return str(error)
    return ""


def _quantity(name: str, text: str) -> tuple[float | None, str]:
    match = _QUANTITY.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    if match and _THOUSANDS_OR_DECIMAL.match(match[1]):
        raise InputError(
            f"condition {name!r} is {text!r}, whose comma could be read in two ways: "
            "leave it out, or write a point"
        )
    if not match or not is_unit(match[2]) or math.isinf(value := float(match[1].replace(",", "."))):
        raise InputError(
            f"condition {name!r} is {text!r}: to plot against it, write one number and its unit"
        )
    return value, " ".join(match[2].split())
