"""Finds the fewest stored pieces that cover an interval, and merges them."""

from __future__ import annotations

import itertools
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from fademon.analysis import Rollup, merge_rollups
from fademon.database import open_reader
from fademon.monitor.storage.schema import BLOCKS, TIERS, Piece, StoredTrace
from fademon_protocol.messages import TallyMessage
from fademon_protocol.packing import DecodeError

EDGE_US = 2  # a trip through Unix time may move an edge by this much

_MERGED_AT_ONCE = 128  # bounds the memory that decoded pieces take

_OVERLAPPING = """
    SELECT * FROM pieces WHERE link = :link AND tier = :tier AND start_us < :end AND end_us > :start
    AND start_us >= coalesce((SELECT max(start_us) FROM pieces
                              WHERE link = :link AND tier = :tier AND start_us <= :start), :start)
    ORDER BY start_us
"""


@dataclass(frozen=True)
class Selection:
    """An interval of one link, with all that another process needs to read it."""

    path: Path
    link: str
    start_us: int
    end_us: int
    unstored: tuple[Piece, ...] = ()
    unstored_traces: tuple[StoredTrace, ...] = ()

    def meets(self, stored: Piece | StoredTrace) -> bool:
        """Whether any of a piece or a trace lies in the interval."""
        return stored.end_us > self.start_us and stored.start_us < self.end_us


def cover(selection: Selection, coarsest: int = TIERS[-1]) -> Iterator[Piece]:
    """The stored pieces that cover a selection, in order, with each sample once.

    They are no coarser than `coarsest` seconds, and reach no further than the block at each edge,
    unless the finer ones have expired.
    """
    start_us, end_us = selection.start_us + EDGE_US, selection.end_us - EDGE_US
    if start_us >= end_us:
        return
    with closing(open_reader(selection.path)) as database:
        database.execute("BEGIN")  # one snapshot, whatever is rolled up or expires meanwhile
        search = _Search(database, selection.link, coarsest)
        for piece in search.within(start_us, end_us, len(TIERS) - 1):
            start_us = piece.end_us
            yield piece
    for piece in selection.unstored:
        if piece.end_us > start_us and piece.start_us < end_us:
            yield piece


@dataclass(frozen=True)
class _Search:
    database: sqlite3.Connection
    link: str
    coarsest: int

    def within(self, start_us: int, end_us: int, level: int) -> Iterator[Piece]:
        if level < 0 or start_us >= end_us:
            return
        reached_us = start_us
        for piece in self._overlapping(TIERS[level], start_us, end_us):
            inside = start_us - piece.start_us <= 2 * EDGE_US >= piece.end_us - end_us
            if (inside and piece.tier <= self.coarsest) or not self._has_parts(piece, level):
                yield from self.within(reached_us, piece.start_us, level - 1)
                yield piece
                reached_us = piece.end_us
        yield from self.within(reached_us, end_us, level - 1)

    def _overlapping(self, tier: int, start_us: int, end_us: int) -> Iterator[Piece]:
        bounds = {"link": self.link, "tier": tier, "start": start_us, "end": end_us}
        return map(Piece._make, self.database.execute(_OVERLAPPING, bounds))

    def _has_parts(self, piece: Piece, level: int) -> bool:
        """A piece's parts expire together, so one stands for all."""
        return piece.tier != BLOCKS and bool(
            self.database.execute(
                "SELECT 1 FROM pieces WHERE link = ? AND tier = ? AND start_us = ?",
                (self.link, TIERS[level - 1], piece.start_us),
            ).fetchone()
        )


@dataclass(frozen=True)
class Merged:
    """The roll-up of several pieces, with where they start in link time, and the last of them."""

    rollup: Rollup
    last: Piece
    start_us: int
    damaged: int  # pieces that could not be read, and were left out


def merge_pieces(pieces: Iterable[Piece]) -> Merged | None:
    """Joins pieces that are in order and have one setup. None if none of them can be read."""
    rollups: list[Rollup] = []
    blocks: list[TallyMessage] = []
    first = last = None
    damaged = 0
    for piece in pieces:
        try:
            part = piece.decode()
        except DecodeError:
            damaged += 1
            continue
        first, last = first or piece, piece
        if isinstance(part, Rollup):
            rollups += [*_rolled(blocks), part]
            blocks = []
        else:
            blocks.append(part)
        if len(rollups) + len(blocks) >= _MERGED_AT_ONCE:
            rollups, blocks = [merge_rollups(rollups + _rolled(blocks))], []
    if first is None or last is None:
        return None
    return Merged(merge_rollups(rollups + _rolled(blocks)), last, first.start_us, damaged)


def merge_latest_setup(selection: Selection) -> tuple[Merged | None, int]:
    """A selection's last stretch with one setup that can be read, and how many stretches it has."""
    merged, stretches = None, 0
    for _, stretch in itertools.groupby(cover(selection), lambda piece: piece.setup):
        merged = merge_pieces(stretch) or merged
        stretches += 1
    return merged, stretches


def _rolled(blocks: list[TallyMessage]) -> list[Rollup]:
    return [
        Rollup.of_blocks([(each.block_index, each.tally) for each in boot], boot[0].block_s)
        for boot in (list(run) for _, run in itertools.groupby(blocks, lambda b: b.header.boot))
    ]


def in_buckets(pieces: Iterable[Piece], bucket_us: int) -> Iterator[Iterator[Piece]]:
    """Groups of neighbours that start in the same bucket and have the same setup."""
    for _, group in itertools.groupby(pieces, lambda p: (p.start_us // bucket_us, p.setup)):
        yield group
