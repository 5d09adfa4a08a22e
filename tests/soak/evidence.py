"""What a finished soak has left: the host's history, and beside it the emulators' own account."""

import itertools
import math
from dataclasses import dataclass, field
from functools import cached_property

from fademon.monitor.storage.schema import BLOCKS, Gap, Piece
from fademon_edge.board.registers import RATE_HZ
from soak.journal import Journal
from soak.recount import Signal, placed_segments
from support.host import stored_blocks, stored_rows


@dataclass
class Arming:
    """The emulator's count, and its signal, start over each time that the FPGA is armed."""

    armed_s: float
    stalled_at: int | None = None  # its exact count, if it ended in a stall


@dataclass
class Boot:
    """One life of a daemon."""

    name: str
    ended_s: float
    armings: list
    signal: Signal
    pieces: list = field(default_factory=list)
    blocks: list = field(default_factory=list)

    @cached_property
    def accounted(self):
        """Observed plus reported-lost samples, up to the end of each block."""
        sizes = (block.tally.input_samples + block.tally.lost_samples for block in self.blocks)
        return list(itertools.accumulate(sizes))

    @cached_property
    def origins(self):
        """The position at which each arming's signal starts, for those that the history reaches."""
        segments = [segment for block in self.blocks for segment in placed_segments(block)]
        resumptions = [
            index
            for index, (before, after) in enumerate(itertools.pairwise(segments), start=1)
            if before.end != after.start
        ]
        origins = [0]
        for before, arming in itertools.pairwise(self.armings):
            due = origins[-1] + (arming.armed_s - before.armed_s) * RATE_HZ
            distances = {i: abs(self.signal.first_input(segments[i]) - due) for i in resumptions}
            if min(distances.values(), default=math.inf) > RATE_HZ:
                break
            nearest = min(distances, key=distances.get)
            origins.append(self.signal.fit_origin(segments[nearest : nearest + 2]))
        return origins

    @property
    def accounted_until_s(self):
        """When, by the emulator's clock, the last sample accounted for was made."""
        since_armed = self.accounted[-1] - self.origins[-1] if self.blocks else 0
        return self.armings[len(self.origins) - 1].armed_s + since_armed / RATE_HZ


class LinkEvidence:
    def __init__(self, name, journal, data_dir):
        self.name = name
        in_order = "WHERE link = ? ORDER BY start_us"
        rows = stored_rows(data_dir, f"SELECT * FROM pieces {in_order}", name)
        pieces = [Piece(*row) for row in rows]
        self.pieces = [piece for piece in pieces if piece.tier == BLOCKS]
        self.rollups = [piece for piece in pieces if piece.tier != BLOCKS]
        self.blocks = stored_blocks(data_dir, name)
        self.gaps = [
            Gap(*row) for row in stored_rows(data_dir, f"SELECT * FROM gaps {in_order}", name)
        ]
        self.summary = journal.of("summary", name)[0].summary

        signal = Signal(journal.of("signal", name)[0].settings)
        armings = _armings(journal, name)
        self.boots = []
        for start, end in zip(journal.of("boot", name), journal.of("ended", name), strict=True):
            own = [arming for arming in armings if start.launched_s < arming.armed_s < end.at_s]
            self.boots.append(Boot(start.boot, end.at_s, own, signal))
        by_name = {boot.name: boot for boot in self.boots}
        for piece, block in zip(self.pieces, self.blocks, strict=True):
            by_name[block.header.boot].pieces.append(piece)
            by_name[block.header.boot].blocks.append(block)


class Evidence:
    def __init__(self, folder):
        self.folder = folder
        self.journal = Journal(folder).read()
        self.links = [
            LinkEvidence(entry.name, self.journal, folder / "host" / "data")
            for entry in self.journal.of("signal")
        ]


def _armings(journal, name):
    armings, previous = [], math.inf
    for entry in journal.of("count", name):
        if entry.written:
            if entry.written < previous:
                armings.append(Arming(math.inf))
            # An answer can only come late, so the earliest start that it implies is the true one.
            armings[-1].armed_s = min(armings[-1].armed_s, entry.at_s - entry.written / RATE_HZ)
        previous = entry.written or math.inf
    for stall in journal.of("stalled", name):
        stalled = [arming for arming in armings if arming.armed_s < stall.at_s][-1]
        stalled.stalled_at = stall.written
    return armings
