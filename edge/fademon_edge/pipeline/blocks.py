"""Cuts a stream into blocks and tallies each."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fademon_edge.kernels.counter import MAX_SEGMENT_SAMPLES, Counter
from fademon_edge.kernels.ladder import LadderCounter
from fademon_edge.kernels.trace import TraceMeter
from fademon_edge.pipeline.chain import Chain, ChainPlan, round_up_to_float32
from fademon_edge.pipeline.periodogram import FinePeriodogram, Periodogram
from fademon_protocol.errors import InputError
from fademon_protocol.grid import Samples, packet_samples
from fademon_protocol.merge import merge_counted
from fademon_protocol.tally import (
    MAX_PACKET_LENGTHS,
    MAX_WATCH_LEVELS,
    Counted,
    Position,
    Settings,
    Tally,
)
from fademon_protocol.trace import Trace, steps_in_block

MOST_TRACE_STEPS = 2**20  # a block may be all but endless, to count a stream as one

_PIECE_SAMPLES = 2**16  # counted samples a step, so that each stage finds them in the cache
_MOST_LOOSE_SEGMENTS = 64


@dataclass(frozen=True)
class Block:
    """The Tally and the trace of one fixed stretch of a stream."""

    index: int  # the block covers input samples from index * Pipeline.block_input_samples
    tally: Tally
    trace: Trace | None = None  # None for a block of over MOST_TRACE_STEPS


class Pipeline:
    """Filters and counts a stream of samples, and gives a Tally for each `block_s` seconds.

    Blocks lie at fixed positions in the stream. One that got no sample is not given out, and
    samples lost count toward the first block that follows them.
    """

    def __init__(
        self,
        plan: ChainPlan,
        *,
        block_s: float = 0.5,
        watch_levels: Sequence[float] = (),
        packets_s: Iterable[float] = (),
        stream: int = 0,
        start: int = 0,
        frame_samples: int = 8192,
        frame_period: int = 4 * 8192,
        on_filtered: Callable[[Samples, int], None] | None = None,
    ) -> None:
        """`start` is the position of the first input sample expected. The spectrum takes a frame
        in every `frame_period` counted samples. `on_filtered` sees each piece of the counted
        signal, with its position."""
        design = plan.design
        self.settings = Settings(
            design.input_rate_hz,
            design.decimation,
            design.cutoff_hz,
            design.shape,
            tuple(sorted(set(round_up_to_float32(np.array(watch_levels, np.float64)).tolist()))),
            tuple(sorted({packet_samples(length, design.rate_hz) for length in packets_s})),
        )
        _check(self.settings)
        counted = min(max(1, round(block_s * design.rate_hz)), MAX_SEGMENT_SAMPLES)
        self.block_input_samples = counted * design.decimation
        self.position = start  # of the next input sample expected
        self._stream = stream
        self._on_filtered = on_filtered
        self._chain = Chain(plan, watch_levels)
        self._chain.restart(start)
        self._counter = Counter(self.settings)
        self._ladder = LadderCounter(design.rungs)
        steps = steps_in_block(counted, design.rate_hz)
        self._trace = TraceMeter(counted, steps) if steps <= MOST_TRACE_STEPS else None
        self._periodogram = Periodogram(design, frame_samples, frame_period)
        self._fine_periodogram = FinePeriodogram(design.rate_hz)
        self._segments: list[Counted] = []
        self._received = self._lost = self._clipped = 0

    def feed(self, samples: NDArray[Any], position: int, clipped: int = 0) -> list[Block]:
        """The blocks that these samples complete. A jump in `position` is lost samples."""
        if position < self.position:
            raise ValueError(f"sample {position} comes again after {self.position}")
        blocks = self._skip_to(position) if position > self.position else []
        self._clipped += clipped
        decimation = self.settings.decimation
        while len(samples):
            room = self.block_input_samples - self.position % self.block_input_samples
            take = min(room, _PIECE_SAMPLES * decimation, len(samples))
            wideband, volts, found = self._chain.feed(samples[:take])
            samples = samples[take:]
            self.position += take
            self._received += take
            self._clipped += found
            end = self.position // decimation
            self._counter.feed(volts)
            self._ladder.feed(volts, end - len(volts))
            if self._trace:
                self._trace.feed(volts, end - len(volts))
            self._periodogram.feed(wideband, end - len(wideband))
            self._fine_periodogram.feed(volts, end - len(volts))
            if self._on_filtered and len(volts):
                self._on_filtered(volts, end - len(volts))
            if take == room:
                blocks += self.flush()
        return blocks

    def flush(self) -> list[Block]:
        """Ends the block in progress, and gives it if any sample was received or lost in it."""
        if not self._received and not self._lost:
            return []
        self._end_segment()
        counted = merge_counted(self._segments, self.settings) if self._segments else None
        tally = Tally(
            self.settings,
            input_samples=self._received,
            lost_samples=self._lost,
            clipped_samples=self._clipped,
            counted=counted,
            spectrum=self._periodogram.take(),
            fine_spectrum=self._fine_periodogram.take(),
            ladder=self._ladder.take() if counted else None,
        )
        self._segments = []
        self._received = self._lost = self._clipped = 0
        trace = self._trace.take() if self._trace else None
        return [Block((self.position - 1) // self.block_input_samples, tally, trace)]

    def _skip_to(self, position: int) -> list[Block]:
        size = self.block_input_samples
        leaves_block = self._received and position // size > self.position // size
        blocks = self.flush() if leaves_block else []
        self._end_segment()
        self._lost += position - self.position
        self.position = position
        self._chain.restart(position)
        self._ladder.restart()
        self._periodogram.restart()
        self._fine_periodogram.restart()
        return blocks

    def _end_segment(self) -> None:
        end = Position(self._stream, self.position // self.settings.decimation)
        if counted := self._counter.take(end):
            self._segments.append(counted)
        if len(self._segments) > _MOST_LOOSE_SEGMENTS:
            self._segments = [merge_counted(self._segments, self.settings)]


def _check(settings: Settings) -> None:
    if not all(0 < level < np.inf for level in settings.watch_levels):
        raise InputError("a threshold lies at or below the dark level, or is not finite: change it")
    for name, count, most in (
        ("thresholds", len(settings.watch_levels), MAX_WATCH_LEVELS),
        ("packet lengths", len(settings.packet_lengths), MAX_PACKET_LENGTHS),
    ):
        if count > most:
            raise InputError(f"{count} {name} are too many to count exactly: give at most {most}")
