"""Reads an emulated board through the real driver, and checks each sample against its position."""

import contextlib
import os
import signal
import time
from dataclasses import replace

import numpy as np
import psutil

from fademon.simulation.process import EmulatedBoard
from fademon_edge.board import memory
from fademon_edge.board.registers import BASE, RATE_HZ
from fademon_edge.board.stock import StockSource
from support.processes import wait_for

# What input 1 on LV reads too little above code 0, where the FPGA's rounding drops 2 counts.
ROUNDING_V = 2 * 1.043 * 1.075 / 8192
FOUR_INPUTS = "STEM_125-14_Z7020_4IN_v1.3"  # on OS 2.05 its bus sleeps for 0.1 s after a load


class Rig:
    """A driver on an emulated board, with a clock that tests can move on."""

    def __init__(self, board, inputs=(1,), **options):
        self.board = board
        self.skipped_s = 0.0
        self.on_clock = lambda: None
        ranges = dict.fromkeys(inputs, board.settings.jumpers)
        self.source = StockSource(board.root, ranges, self.clock, **options)
        self.chunks = []

    def clock(self):
        self.on_clock()
        return time.monotonic() + self.skipped_s

    def start(self):
        before_s = self.clock()
        self.source.start()
        self.started_between_s = before_s, self.clock()

    def skip(self, seconds):
        """As if the reader had been away that long."""
        self.skipped_s += seconds
        self.board.skip(seconds)

    def read(self):
        chunks = [replace(chunk, samples=chunk.samples.copy()) for chunk in self.source.read()]
        self.chunks += chunks
        return chunks

    def read_more(self, count=1):
        """Until `count` more samples of each input have come; returns their chunks."""
        first = len(self.chunks)

        def enough():
            self.read()
            total = sum(chunk.samples.size for chunk in self.chunks[first:])
            return total >= count * len(self.source.formats)

        wait_for(enough, "samples")
        return self.chunks[first:]

    def read_until_mended(self):
        """The line about the fault. Time is hurried, to use up the driver's patience."""

        def mended():
            self.mended_after_s = self.clock()
            self.read()
            faults = self.source.take_faults()
            if not faults:
                self.skip(1.1)
            return faults

        (line,) = wait_for(mended, "the restart")
        return line

    def volts(self, chunk):
        scale = self.source.formats[chunk.input]
        return (chunk.samples - scale.offset_counts) * scale.volts_per_count

    def errors_in_counts(self, chunk, true_v):
        """Of the volts read, less the 2 counts that the FPGA's rounding drops at code 0.

        Counts near that code are left out.
        """
        scale = self.source.formats[chunk.input]
        errors = (self.volts(chunk) - true_v) / scale.volts_per_count
        errors += np.sign(chunk.samples) - np.sign(scale.offset_counts)
        return errors[chunk.samples != 0]

    def gaps(self, number=1):
        """The size of every jump in position so far."""
        chunks = [chunk for chunk in self.chunks if chunk.input == number]
        ends = [0] + [chunk.position + chunk.samples.size for chunk in chunks]
        return [c.position - end for c, end in zip(chunks, ends, strict=False) if c.position != end]

    def assert_true_to_position(self, chunks=None, origin=0):
        """`origin` is the position at which the writer was last started."""
        chunks = self.chunks if chunks is None else chunks
        assert chunks
        for chunk in chunks:
            expected = self.board.counts(chunk.position - origin, chunk.samples.size, chunk.input)
            assert np.array_equal(chunk.samples, expected), f"wrong samples at {chunk.position}"

    def assert_restarted_after_a_gap(self):
        """The emulator's signal starts over when the writer does."""
        end = self.chunks[-1].position + self.chunks[-1].samples.size
        resumed = self.read_more()
        assert resumed[0].position > end
        earliest_s, latest_s = self.started_between_s
        resumed_s = resumed[0].position / RATE_HZ
        assert 0.998 * (self.mended_after_s - latest_s) <= resumed_s <= self.clock() - earliest_s
        self.assert_true_to_position(resumed, origin=resumed[0].position)


@contextlib.contextmanager
def acquiring(board, inputs=(1,), **options):
    rig = Rig(board, inputs, **options)
    rig.start()
    try:
        yield rig
    finally:
        rig.source.stop()


@contextlib.contextmanager
def acquiring_ramp(inputs=(1,), **settings):
    """The ramp's value gives away its position, so a stale or misplaced sample shows."""
    with EmulatedBoard(ramp=True, **settings) as board, acquiring(board, inputs) as rig:
        yield rig


@contextlib.contextmanager
def frozen(process):
    os.kill(process.pid, signal.SIGSTOP)
    try:
        wait_for(lambda: psutil.Process(process.pid).status() == "stopped", "the process to freeze")
        yield
    finally:
        os.kill(process.pid, signal.SIGCONT)


def unanswered_reads(monkeypatch, after_first=lambda: None):
    """A list that grows by each bus error, which is the emulator's stand-in for a hung board."""
    errors, make_error = [], memory._bus_error

    def noted():
        errors.append(make_error())
        if len(errors) == 1:
            after_first()
        return errors[-1]

    monkeypatch.setattr(memory, "_bus_error", noted)
    return errors


def peek(board, offset):
    """One register, by its offset from the FPGA's base address."""
    return int(np.fromfile(board.root / "dev/mem", "<u4", 1, offset=BASE + offset)[0])


def poke(board, offset, value):
    np.memmap(board.root / "dev/mem", "<u4", "r+", BASE + offset, 1)[0] = value
