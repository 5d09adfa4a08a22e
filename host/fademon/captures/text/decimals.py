"""Parses a block of plain decimal numbers about three times as fast as `numpy.loadtxt`.

The digits are read as an integer and scaled by a power of ten. While the integer is below 2^53 and
the power at most 22, both are exact doubles, so one rounding gives the same bits as `float` does.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from fademon.captures.stores import Values

_OTHER, _CELL_END, _LINE_END, _EXPONENT, _SIGN, _POINT, _EXPONENT_SIGN = range(7)
_EXACT_DIGITS = 18  # fit in an int64
_EXACT_POWER = 22


def _grammar() -> NDArray[np.bool_]:
    """Which mark may follow which, without and with digits between them."""
    allowed = np.zeros((8, 8, 2), bool)
    ends = [_CELL_END, _LINE_END]
    allowed[ends, _SIGN, 0] = allowed[_EXPONENT, _EXPONENT_SIGN, 0] = True
    allowed[[*ends, _SIGN], _POINT, 1] = allowed[[*ends, _SIGN, _POINT], _EXPONENT, 1] = True
    allowed[1:7, ends, 1] = True
    return allowed.ravel()


class DecimalParser:
    def __init__(self, delimiter: str, decimal: str, width: int) -> None:
        self._width = width
        self._decimal = decimal.encode()
        self._to_commas = bytes.maketrans(f"{delimiter}\neE".encode(), b",,,,")
        self._allowed = _grammar()
        self._powers = np.array([float(10**power) for power in range(_EXACT_POWER + 1)])
        self._kinds = np.zeros(256, np.uint8)
        marks = {"+-": _SIGN, "eE": _EXPONENT, "\n": _LINE_END, decimal: _POINT}
        for letters, kind in {**marks, delimiter: _CELL_END}.items():
            self._kinds[list(letters.encode())] = kind

    def parse(self, block: bytes, columns: list[int]) -> Values | None:
        """Those columns of whole lines. None unless each line is `width` numbers of exact size."""
        letters = np.frombuffer(b"\n" + block, np.uint8)
        marks = np.flatnonzero(letters - np.uint8(ord("0")) > 9)
        kinds = self._kinds.take(letters.take(marks))
        kinds[1:][(kinds[1:] == _SIGN) & (kinds[:-1] == _EXPONENT)] = _EXPONENT_SIGN
        digits = np.diff(marks) - 1  # before each mark but the first
        if not self._allowed.take(16 * kinds[:-1] + 2 * kinds[1:] + (digits > 0)).all():
            return None
        ends = np.flatnonzero(kinds[1:] <= _EXPONENT)  # of each integer: a mantissa or an exponent
        decimals = np.where(kinds.take(ends) == _POINT, digits.take(ends), 0)
        lengths = digits.take(ends) + np.where(decimals, digits.take(ends - 1), 0)
        end_kinds = kinds.take(ends + 1)
        if lengths.max() > _EXACT_DIGITS or not self._is_rectangular(end_kinds):
            return None
        whole = np.fromstring(block.translate(self._to_commas, self._decimal), np.int64, sep=",")
        scaled = end_kinds == _EXPONENT
        mantissas = np.flatnonzero(~np.append(False, scaled[:-1])).reshape(-1, self._width)
        wanted = mantissas.T[columns]
        exponents = np.where(scaled.take(wanted), whole.take(wanted + 1, mode="clip"), 0)
        return self._scale(whole.take(wanted), exponents - decimals.take(wanted))

    def _is_rectangular(self, end_kinds: Values) -> bool:
        line_ends = end_kinds[end_kinds != _EXPONENT] == _LINE_END
        rows = np.count_nonzero(line_ends)
        last_cells = line_ends[self._width - 1 :: self._width]
        return len(line_ends) == rows * self._width and bool(last_cells.all())

    def _scale(self, whole: Values, powers: Values) -> Values | None:
        if np.abs(whole).max() > 2**53 or np.abs(powers).max() > _EXACT_POWER:
            return None
        scales = self._powers.take(np.abs(powers))
        return np.asarray(np.where(powers < 0, whole / scales, whole * scales))
