"""Parses a block of plain decimal numbers faster than `numpy.loadtxt` does.

Without it a long CSV takes 1.2 to 2.1 times as long to analyse, depending on the build of Python.

Up to 19 digits are read as an integer and scaled by a power of ten, in twice the precision of a
double where need be. That gives the same bits as `float`, except that a number of over 15 digits
which lies halfway between two doubles may go to either.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cache

import numpy as np
from numpy.typing import NDArray

from fademon.captures.stores import Values

_OTHER, _CELL_END, _LINE_END, _EXPONENT, _SIGN, _POINT, _EXPONENT_SIGN = range(7)
_MOST_WHOLE = np.uint64(10**19)  # a longer number is read as the largest uint64
_MOST_POWER = 60


def _grammar() -> NDArray[np.bool_]:
    """Which mark may follow which, without and with digits between them."""
    allowed = np.zeros((8, 8, 2), bool)
    ends = [_CELL_END, _LINE_END]
    allowed[ends, _SIGN, 0] = allowed[_EXPONENT, _EXPONENT_SIGN, 0] = True
    allowed[[*ends, _SIGN], _POINT, 1] = allowed[[*ends, _SIGN, _POINT], _EXPONENT, 1] = True
    allowed[1:7, ends, 1] = True
    return allowed.ravel()


class DecimalParser:
    """Parses lines of `width` plain numbers, with that delimiter and decimal mark."""

    def __init__(self, delimiter: str, decimal: str, width: int) -> None:
        self._width = width
        self._dropped = f"{decimal}+-".encode()
        self._to_commas = bytes.maketrans(f"{delimiter}\neE".encode(), b",,,,")
        self._allowed = _grammar()
        self._kinds = np.zeros(256, np.uint8)
        marks = {"+-": _SIGN, "eE": _EXPONENT, "\n": _LINE_END, decimal: _POINT}
        for letters, kind in {**marks, delimiter: _CELL_END}.items():
            self._kinds[list(letters.encode())] = kind

    def parse(self, block: bytes, columns: list[int]) -> Values | None:
        """Those columns of whole lines. None unless each line is `width` such numbers."""
        letters = np.frombuffer(b"\n" + block, np.uint8)
        marks = np.flatnonzero(letters - np.uint8(ord("0")) > 9)
        kinds = self._kinds.take(letters.take(marks))
        kinds[1:][(kinds[1:] == _SIGN) & (kinds[:-1] == _EXPONENT)] = _EXPONENT_SIGN
        digits = np.diff(marks) - 1  # before each mark but the first
        if not self._allowed.take(16 * kinds[:-1] + 2 * kinds[1:] + (digits > 0)).all():
            return None
        ends = np.flatnonzero(kinds[1:] <= _EXPONENT)  # of each integer: a mantissa or an exponent
        decimals = np.where(kinds.take(ends) == _POINT, digits.take(ends), 0)
        end_kinds = kinds.take(ends + 1)
        if not self._is_rectangular(end_kinds):
            return None
        whole = np.fromstring(block.translate(self._to_commas, self._dropped), np.uint64, sep=",")
        negative = letters.take(np.append(0, marks.take(ends[:-1] + 1)) + 1) == ord("-")
        scaled = end_kinds == _EXPONENT
        mantissas = np.flatnonzero(~np.append(False, scaled[:-1])).reshape(-1, self._width)
        wanted = mantissas.T[columns]
        powers = -decimals.take(wanted)
        if scaled.any():
            exponents = np.minimum(whole, 9999).view(np.int64) * np.where(negative, -1, 1)
            powers += exponents.take(wanted + 1, mode="clip") * scaled.take(wanted)
        sizes = _scaled(whole.take(wanted), powers)
        return None if sizes is None else np.where(negative.take(wanted), -sizes, sizes)

    def _is_rectangular(self, end_kinds: Values) -> bool:
        line_ends = end_kinds[end_kinds != _EXPONENT] == _LINE_END
        rows = np.count_nonzero(line_ends)
        last_cells = line_ends[self._width - 1 :: self._width]
        return len(line_ends) == rows * self._width and bool(last_cells.all())


def _scaled(whole: Values, powers: Values) -> Values | None:
    """`whole * 10.0**powers`, rounded once."""
    largest, widest = whole.max(), np.abs(powers).max()
    if largest >= _MOST_WHOLE or widest > _MOST_POWER:
        return None
    high = whole.astype(np.float64)
    if largest <= 2**53 and widest <= 22:  # both factors are exact doubles
        scales = _powers_of_ten()[0].take(_MOST_POWER + np.abs(powers))
        return np.asarray(np.where(powers < 0, high / scales, high * scales))
    low = (whole - high.astype(np.uint64)).view(np.int64)
    scale_high, scale_low = _powers_of_ten().take(_MOST_POWER + powers, axis=1)
    product = high * scale_high
    (a, b), (c, d) = _halves(high), _halves(scale_high)
    rounding = ((a * c - product) + a * d + b * c) + b * d  # exact: Dekker's product
    return np.asarray(product + (rounding + high * scale_low + low * scale_high))


def _halves(values: Values) -> tuple[Values, Values]:
    """Two parts of 26 bits each, whose products are exact."""
    spread = values * (2.0**27 + 1)
    upper = spread - (spread - values)
    return upper, values - upper


@cache
def _powers_of_ten() -> Values:
    """Row 0 holds the nearest doubles, and row 1 what they leave out."""
    exact = [Fraction(10) ** power for power in range(-_MOST_POWER, _MOST_POWER + 1)]
    return np.array([(float(each), float(each - Fraction(float(each)))) for each in exact]).T
