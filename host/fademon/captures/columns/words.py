"""Columns of words, held as numbers so that they load as any other column does."""

from __future__ import annotations

import math

import numpy as np

from fademon.captures.stores import Values
from fademon.captures.units import fold


class Vocabulary:
    """Numbers the words of one column, in the order in which they are met."""

    def __init__(self) -> None:
        self.words: list[str] = []
        self._codes = {"": math.nan}

    def code(self, word: str) -> float:
        """The word's position in `words`, or NaN for an empty one."""
        if word not in self._codes:
            spelling = fold(word).rstrip(".") if len(word) > 2 else word  # North is north
            self._codes[word] = self._codes.setdefault(spelling, len(self.words))
            if self._codes[word] == len(self.words):
                self.words.append(word)
        return self._codes[word]

    def codes(self, cells: Values) -> Values:
        """The codes of an array of text or bytes. Anything else in it counts as empty."""
        listed = cells.tolist()
        known = {cell: self.code(_text(cell).strip()) for cell in dict.fromkeys(listed)}
        return np.fromiter(map(known.__getitem__, listed), np.float64, len(listed))


def _text(cell: object) -> str:
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return cell if isinstance(cell, str) else ""
