"""The ladder: the signal counted again at half the cutoff, a quarter of it, and so on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fademon_protocol.grid import Counts

MAX_RUNGS = 16


@dataclass(frozen=True, eq=False)
class Ladder:
    """Counts with a row for each rung, and a column for each occupied bin of the ladder's grid.

    A rung counts pairs of neighbouring samples, each in the block where its second sample falls.
    So no pair lies between two blocks, and ladders merge by addition.
    """

    decimations: tuple[int, ...]  # counted samples for each of the rung's
    first_bin: int
    samples: Counts  # pairs whose first sample lies in the bin
    crossings: Counts  # upward, of the level at the top of the bin

    @property
    def bins(self) -> slice:
        """The bins of the ladder's grid that the columns stand for."""
        return slice(self.first_bin, self.first_bin + self.samples.shape[1])


def add_ladders(ladders: Sequence[Ladder | None]) -> Ladder | None:
    """The sum of one or more ladders. None if one is missing or unlike the rest.

    A part of the record would then be left out of it, and its rungs could not be compared.
    """
    first = ladders[0]
    alike = [each for each in ladders if each and first and each.decimations == first.decimations]
    if len(alike) < len(ladders):
        return None
    parts = [ladder for ladder in alike if ladder.samples.size]
    if len(parts) < 2:
        return parts[0] if parts else first
    first_bin = min(part.first_bin for part in parts)
    width = max(part.bins.stop for part in parts) - first_bin
    samples, crossings = np.zeros((2, len(parts[0].decimations), width), dtype=np.int64)
    for part in parts:
        occupied = slice(part.first_bin - first_bin, part.bins.stop - first_bin)
        samples[:, occupied] += part.samples
        crossings[:, occupied] += part.crossings
    return Ladder(parts[0].decimations, first_bin, samples, crossings)
