"""Columns that are worked out from other columns as they are read, so that none is copied."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fademon.captures.stores import ColumnStore, Scratch, Values

BLOCK_ROWS = 1 << 18


@dataclass(frozen=True)
class ComputedStore:
    """`compute` of the same rows of each source."""

    compute: Callable[..., Values]
    sources: Sequence[ColumnStore]

    def __len__(self) -> int:
        return len(self.sources[0])

    def read(self, start: int, stop: int, scratch: Scratch) -> Values:
        """The rows from `start` up to `stop`."""
        with np.errstate(all="ignore"):
            return self.compute(*(each.read(start, stop, Scratch()) for each in self.sources))


class Selection:
    """The rows in which a column of truth values is true."""

    def __init__(self, kept: ColumnStore) -> None:
        self._kept = kept
        counts = [
            np.count_nonzero(kept.read(row, min(row + BLOCK_ROWS, len(kept)), Scratch()))
            for row in range(0, len(kept), BLOCK_ROWS)
        ]
        self._before_block = np.cumsum([0, *counts])

    def __len__(self) -> int:
        return int(self._before_block[-1])

    def read(self, store: ColumnStore, start: int, stop: int) -> Values:
        """Those rows of another column, from the `start`th of them up to the `stop`th."""
        first = int(np.searchsorted(self._before_block, start, "right")) - 1
        pieces = [store.read(0, 0, Scratch())]
        for block in range(first, int(np.searchsorted(self._before_block, stop))):
            rows = block * BLOCK_ROWS, min((block + 1) * BLOCK_ROWS, len(store))
            pieces.append(store.read(*rows, Scratch())[self._kept.read(*rows, Scratch())])
        return np.concatenate(pieces)[start - self._before_block[first] :][: stop - start]


@dataclass(frozen=True)
class SelectedStore:
    """Some rows of another column."""

    store: ColumnStore
    selection: Selection

    def __len__(self) -> int:
        return len(self.selection)

    def read(self, start: int, stop: int, scratch: Scratch) -> Values:
        """The selected rows from `start` up to `stop`."""
        return self.selection.read(self.store, start, stop)


class UnwrappedStore:
    """A clock or a counter that returns to 0 at `modulus`, as if it went on counting."""

    def __init__(self, store: ColumnStore, modulus: float) -> None:
        self._store, self._modulus = store, modulus
        rows, turns, last = [np.zeros(1, np.int64)], [np.zeros(1)], np.empty(0)
        for row in range(0, len(store), BLOCK_ROWS):
            values = store.read(row, min(row + BLOCK_ROWS, len(store)), Scratch())
            known = np.flatnonzero(np.isfinite(values))
            values = np.concatenate([last, values[known]])
            moves = -np.rint(np.diff(values, prepend=values[:1]) / modulus)[len(last) :]
            rows.append(row + known[moves != 0])
            turns.append(moves[moves != 0])
            last = values[-1:]
        self._rows: NDArray[np.int64] = np.concatenate(rows)
        self._turns = np.cumsum(np.concatenate(turns))

    def __len__(self) -> int:
        return len(self._store)

    def read(self, start: int, stop: int, scratch: Scratch) -> Values:
        """The rows from `start` up to `stop`."""
        turns = self._turns[np.searchsorted(self._rows, np.arange(start, stop), "right") - 1]
        return np.asarray(self._store.read(start, stop, scratch) + self._modulus * turns)
