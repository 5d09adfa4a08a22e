"""The thread that empties the core's ring while the reader is busy."""

import contextlib

import pytest

from fademon_edge.board import core_registers as reg
from fademon_edge.board.core import CoreSource
from fademon_edge.board.core_buffer import BufferedSource
from fademon_edge.board.registers import LOOPBACK
from fademon_edge.board.source import BoardError
from support.processes import wait_for
from support.verilated import RING_SAMPLES, paced

pytestmark = pytest.mark.toolchain


@contextlib.contextmanager
def unread_for(core, samples, **options):
    inner = CoreSource(core.root, {1: "LV", 2: "LV"}, ratio=250)
    source = BufferedSource(inner, **options)
    with paced(core, clocks=250 * 2000):
        source.start()
        try:
            wait_for(lambda: inner.counts.samples > samples, "the core to run")
            yield source
        finally:
            source.stop()


def spans(chunks, number):
    return [(c.position, c.position + c.samples.size) for c in chunks if c.input == number]


def test_a_reader_busy_for_three_laps_of_the_ring_loses_nothing(core):
    with unread_for(core, 3.5 * RING_SAMPLES) as source:
        chunks = source.read()
    for number in (1, 2):
        starts, ends = zip(*spans(chunks, number), strict=True)
        assert starts == (0, *ends[:-1])
        assert ends[-1] > 3 * RING_SAMPLES


def test_a_reader_that_stays_away_finds_a_gap_and_bounded_memory(core):
    with unread_for(core, 2 * RING_SAMPLES, buffer_s=0.01) as source:
        chunks = source.read()
    assert spans(chunks, 1)[0][0] > RING_SAMPLES
    assert sum(chunk.samples.size for chunk in chunks) <= 2 * 5000


def test_faults_and_errors_reach_the_reader_after_the_good_samples(core):
    with unread_for(core, 1000) as source:
        core.housekeeping[LOOPBACK // 4] = 1
        assert "loopback" in wait_for(source.take_faults, "the fault")[0]
        core.words[reg.MAGIC // 4] = 0
        assert source.read()
        with pytest.raises(BoardError, match="does not hold fademon's core"):
            wait_for(lambda: source.read() is None, "the error")
