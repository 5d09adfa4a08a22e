"""The real driver on the Verilated core, one step at a time."""

import contextlib

import numpy as np
import pytest

from fademon_edge.board import core_registers as reg
from fademon_edge.board import registers as stock
from fademon_edge.board.core import CoreSource, core_is_loaded
from fademon_edge.board.core_bus import CoreBus
from fademon_edge.board.core_settings import FadePin
from fademon_edge.board.source import BoardError
from fademon_edge.selftest.inspection import inspect_board
from fademon_protocol.errors import InputError
from support.verilated import RING_SAMPLES, MirroredCore, adc_codes

pytestmark = pytest.mark.toolchain

RATIO = 250  # the fastest allowed, to save time


class Rig:
    """The mirror acts whenever the driver looks at its clock, which keeps the core's time."""

    def __init__(self, core, inputs=(1,), input_range="LV", **options):
        self.core, self.away_s, self.serving = core, 0.0, True
        ranges = dict.fromkeys(inputs, input_range)
        self.source = CoreSource(core.root, ranges, self.clock, RATIO, **options)

    def clock(self):
        if self.serving:
            self.core.serve()
        else:
            self.away_s += 3
        return self.core.call("clocks") / 125e6 + self.away_s

    def read(self, after_samples):
        self.core.call("run", after_samples * RATIO)
        return self.source.read() + self.source.read()  # the first asks, the second is answered

    def volts(self, chunk):
        form = self.source.formats[chunk.input]
        return (chunk.samples - form.offset_counts) * form.volts_per_count


@contextlib.contextmanager
def acquiring(core, *arguments, **options):
    rig = Rig(core, *arguments, **options)
    rig.source.start()
    try:
        yield rig
    finally:
        rig.source.stop()


def play_ramps(core):
    """One count every two samples, so that a sample's value gives away its position."""
    ramp = np.arange(-8000, 8000)
    core.play(ramp, -ramp, hold=2 * RATIO)


def assert_on_one_ramp(chunks):
    errors = [c.samples - (c.position + np.arange(c.samples.size)) / 2 for c in chunks]
    assert np.ptp(np.concatenate(errors)) < 0.25  # a slip of one sample makes it 0.5


def end_of(chunk):
    return chunk.position + chunk.samples.size


def test_both_inputs_arrive_whole_through_laps_of_the_ring(core):
    play_ramps(core)
    with acquiring(core, (1, 2)) as rig:
        chunks = [chunk for _ in range(7) for chunk in rig.read(3000)]
    first, second = chunks[::2], chunks[1::2]
    assert [chunk.position for chunk in first] == [0, *map(end_of, first[:-1])]
    assert end_of(first[-1]) > 2 * RING_SAMPLES
    assert_on_one_ramp(first)
    for one, two in zip(first, second, strict=True):
        assert (one.input, two.input, two.samples.dtype) == (1, 2, np.float32)
        np.testing.assert_allclose(two.samples, -one.samples, atol=2e-3)
    assert rig.source.take_faults() == []


def test_an_overrun_is_a_gap_of_exactly_what_was_overwritten(core):
    play_ramps(core)
    with acquiring(core) as rig:
        (before,), (after,) = rig.read(100), rig.read(RING_SAMPLES + 3000)
    assert after.position == core.words[reg.HEAD // 4] - RING_SAMPLES > end_of(before) + 3000
    assert_on_one_ramp([before, after])


@pytest.mark.parametrize("frozen_samples", [RING_SAMPLES - 2000, RING_SAMPLES + 10])
def test_samples_overwritten_during_the_copy_are_dropped(core, monkeypatch, frozen_samples):
    def copy_late(bus, number, first, count, copy=CoreBus.copy):
        if count:
            core.call("run", frozen_samples * RATIO)
            core.serve()
        return copy(bus, number, first, count)

    play_ramps(core)
    with acquiring(core) as rig:
        chunks = rig.read(100)
        with monkeypatch.context() as patch:
            patch.setattr(CoreBus, "copy", copy_late)
            chunks += rig.read(4000)
        chunks += rig.read(10)
    assert chunks[1].position > end_of(chunks[0]) + 2000
    assert_on_one_ramp(chunks)


def test_positions_pass_32_bits(core):
    core.play(np.array([77]))
    with acquiring(core) as rig:
        rig.read(RING_SAMPLES)
        core.call("skip", 2**32 - 2 * RING_SAMPLES)
        chunks = [chunk for _ in range(3) for chunk in rig.read(4000)]
    assert chunks[0].position < 2**32 < end_of(chunks[-1]) == rig.source.counts.samples
    assert [chunk.position for chunk in chunks[1:]] == [*map(end_of, chunks[:-1])]
    np.testing.assert_allclose(np.concatenate([c.samples for c in chunks]), 77, atol=1e-3)


@pytest.mark.parametrize(("eeprom_format", "gain"), [(1, None), (5, None), (6, None), (1, 1.66)])
@pytest.mark.parametrize(("jumpers", "volts"), [("LV", 0.7), ("HV", 14.0)])
def test_volts_allow_for_the_missing_equaliser(
    harness, tmp_path, eeprom_format, gain, jumpers, volts
):
    settings = {"eeprom_format": eeprom_format, "eeprom_gain": gain, "jumpers": jumpers}
    core = MirroredCore(harness, tmp_path, **settings)
    core.play(adc_codes([volts], 1, **settings), adc_codes([-volts], 2, **settings))
    with acquiring(core, (1, 2), jumpers) as rig:
        first, second = map(rig.volts, rig.read(20))
    np.testing.assert_allclose([first, -second], volts, rtol=2e-4)


def test_a_report_has_the_cores_registers(core):
    registers = inspect_board(core.root, None)["registers"]
    assert int(registers[f"{reg.BASE_ADDRESS + reg.MAGIC:#010x}"], 16) == reg.MAGIC_VALUE


def test_a_clip_of_8_ns_is_seen_though_the_average_hides_it(core):
    with acquiring(core, (1, 2)) as rig:
        rig.read(10)
        spikes = np.zeros(40 * RATIO)
        spikes[[1000, 3000, 3001, 7000]] = 8191, -8192, -8192, 8190
        core.play(spikes)
        first, second = rig.read(50)
    assert np.abs(first.samples).max() < 50
    assert (first.clipped, second.clipped) == (2, 0)
    assert rig.source.counts[1:3] == (3, 0)


@pytest.mark.parametrize(("number", "invert"), [(1, False), (2, True)])
def test_the_pin_switches_at_its_levels_in_volts_above_dark(core, number, invert):
    pin = FadePin(number, threshold_v=0.1, hysteresis_v=0.02, dark_v=0.03, invert=invert)
    states = []
    with acquiring(core, (1, 2), pin=pin) as rig:
        for volts in (0.3, 0.1002, 0.0998, 0.1198, 0.1202, 0.0):
            codes = adc_codes([0.03 - volts if invert else 0.03 + volts], number)
            core.play(*((codes, 0 * codes) if number == 1 else (0 * codes, codes)))
            rig.read(10)
            states.append(core.call("pin"))
    assert states == [False, False, True, True, False, True]
    core.serve()
    assert not core.call("pin")
    assert core.call("read", reg.RUNNING) == 0


def test_a_pin_level_beyond_the_range_is_refused(core):
    with pytest.raises(InputError, match="outside the range of input 1"):
        Rig(core, pin=FadePin(1, 1.0, 0.5))


DISTURBANCES = {
    "reloaded": lambda core: core.reload(),
    "restarted": lambda core: core.call("write", reg.RUN, 12345),
    "another program restarted": lambda core: core.call("write", reg.RUN, core.words[reg.RUN // 4]),
    "loopback": lambda core: core.housekeeping.put(stock.LOOPBACK // 4, 1),
}


@pytest.mark.parametrize("fault", DISTURBANCES)
def test_a_disturbance_is_mended_and_shows_as_a_fault_and_a_gap(core, fault):
    core.play(np.array([-9]))
    with acquiring(core, pin=FadePin(1, 0.1)) as rig:
        (before,) = rig.read(1000)
        DISTURBANCES[fault](core)
        rig.away_s += 1
        after = rig.read(50) + rig.read(50)
        assert core.call("pin")
    (line,) = rig.source.take_faults()
    assert fault in line
    assert after[0].position - end_of(before) == pytest.approx(125e6 / RATIO, rel=0.01)
    np.testing.assert_allclose(after[0].samples, -9, atol=1e-3)


def test_a_slow_core_or_an_absent_reader_is_no_stall_but_silence_is(core):
    with acquiring(core) as rig:
        for _ in range(3):
            rig.away_s += 1000
            assert rig.read(10)
        assert rig.source.take_faults() == []
        rig.serving = False
        assert rig.read(10) + rig.read(10) == []
        with pytest.raises(BoardError, match="the core stalled, and the core did not start"):
            rig.read(10)


def test_the_stock_bitstream_is_told_apart_and_not_written_to(core):
    assert core_is_loaded(core.root)
    with acquiring(core) as rig:
        rig.serving = False
        core.words[:] = 0
        assert not core_is_loaded(core.root)
        with pytest.raises(BoardError, match=r"reloaded, and .* does not hold fademon's core"):
            rig.source.read()
    core.words[reg.LATCH // 4] = 0  # written before the loss was known
    with pytest.raises(BoardError, match="does not hold fademon's core"):
        rig.source.start()
    assert not core.words.any()


def test_another_version_is_refused(core):
    core.words[reg.VERSION // 4] += 1
    with pytest.raises(BoardError, match="make bitstream"):
        Rig(core).source.start()


def test_a_second_driver_is_refused_and_disturbs_nothing(core):
    with acquiring(core) as rig:
        with pytest.raises(BoardError, match="another fademon-edge"):
            Rig(core).source.start()
        assert rig.read(20)[0].position == 0
        assert rig.source.take_faults() == []
