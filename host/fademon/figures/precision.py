"""How many digits a figure's confidence interval supports, for the terminal and the pages."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

Interval = Sequence[float] | None
Show = Callable[[float | None, int], str]  # writes a value to so many significant digits

USUAL_DIGITS = 3
_MOST_DIGITS = 6


class Estimate(NamedTuple):
    """A value and the bounds of its interval, as text."""

    value: str
    bounds: tuple[str, ...]  # empty where there is no interval


def supported(value: float | None, interval: Interval) -> tuple[float | None, int]:
    """The value rounded as its interval allows, and the significant digits that are left.

    The last digit is in the place of the first of the interval's half-width, or of its second
    where the first is a 1. Rounding then moves a value by at most a quarter of that half-width.
    One digit always stays, so that a small value never reads as zero.
    """
    if not value or not interval or interval[1] <= interval[0]:
        return value, USUAL_DIGITS
    half_width = (interval[1] - interval[0]) / 2
    first = _first_place(value)
    last = min(max(_first_place(half_width / 2), first - _MOST_DIGITS + 1), first)
    rounded = round(value, -last)
    # 0.96 to one digit is 1, but 9.96 to tenths is 10.0.
    return rounded, 1 if last == first else _first_place(rounded) - last + 1


def estimate(show: Show, value: float | None, interval: Interval) -> Estimate:
    """A value and its interval, each written by `show` to the digits that the interval supports."""
    bounds = tuple(show(*supported(bound, interval)) for bound in interval or ())
    return Estimate(show(*supported(value, interval)), bounds)


def bracketed(show: Show, value: float | None, interval: Interval) -> str:
    """A value, and on a second line its interval in brackets, without a unit that they share."""
    text, bounds = estimate(show, value, interval)
    unit = text.partition(" ")[2]
    if all(bound.endswith(f" {unit}") for bound in bounds):
        bounds = tuple(bound.partition(" ")[0] for bound in bounds)
    return text + (f"\n[{', '.join(bounds)}]" if bounds else "")


def _first_place(value: float) -> int:
    """The power of ten of the first digit. The slack keeps 0.2 - 1e-17 from counting as 0.1."""
    return math.floor(math.log10(abs(value)) + 1e-12)
