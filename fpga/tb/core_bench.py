"""The whole core against the model, through its ports. tests/fpga runs this on Icarus."""

import cocotb
import model
import numpy as np
from cocotb.triggers import RisingEdge, with_timeout
from generate_registers import load
from model import HIGHEST, LOWEST
from testbed import CLOCK_NS, Testbed

from fademon_edge.board import core_registers as reg

both_strobes = cocotb.parametrize(held=[False, True])
DRIVE = 1 << reg.PIN_DRIVE_BIT
INPUT_2 = 1 << reg.PIN_INPUT_2_BIT
INVERT = 1 << reg.PIN_INVERT_BIT


def noise(seed, length, hold=1):
    """Over the ADC's whole range, with each rail about one time in fifty."""
    values = np.random.default_rng(seed).integers(LOWEST - 350, HIGHEST + 350, -(-length // hold))
    return np.repeat(values.clip(LOWEST, HIGHEST), hold)[:length]


async def follow(bed, ratio, adc_1, adc_2, pin=0, levels=(0, 0)):
    """Reads a run as it happens, and checks every word and every latch. Returns the counts."""
    depth = 2 ** int(bed.dut.RING_BITS.value)
    inputs = [np.pad(adc, (0, ratio + 4000), "edge") for adc in (adc_1, adc_2)]
    words = [model.ring_words(adc, ratio) for adc in inputs]
    compared = model.decimate(inputs[bool(pin & INPUT_2)], ratio)
    states = model.faded(-1 - compared if pin & INVERT else compared, *levels)
    for offset, value in zip(
        (reg.PIN, reg.FADE_LEVEL, reg.CLEAR_LEVEL), (pin, *levels), strict=True
    ):
        await bed.write(offset, value)
    await bed.start(ratio, adc_1, adc_2)
    done = 0
    while done < len(model.window_ends(len(adc_1), ratio)):
        await bed.wait(ratio + 1)
        covered = await bed.latch()
        offsets = (reg.SAMPLES, reg.CLIPS_1, reg.CLIPS_2, reg.CROSSINGS, reg.FADED)
        count, *counts = [await bed.read_counter(offset) for offset in offsets]
        assert 0 <= len(model.window_ends(covered, ratio)) - count <= 1
        assert counts == [
            *(model.at_rail(adc[:covered]).sum() for adc in inputs),
            model.crossings(states[:count]),
            states[:count].sum(),
        ]
        for n in range(done, count):
            for ring, expected in zip((reg.RING_1, reg.RING_2), words, strict=True):
                assert await bed.read(ring + 4 * (n % depth)) == expected[n], f"sample {n}"
        done = count
    return done, *counts


@cocotb.test
@both_strobes
async def registers_behave_as_described(dut, held):
    bed = await Testbed.create(dut, held)
    registers = [register for register in load().registers if register.access != "ring"]
    for register in registers:
        assert await bed.read(register.offset) == (register.value or 0), register.name
    for register in registers:
        if register.access != "command":
            await bed.write(register.offset, 2)
            expected = 2 if register.access == "setting" else register.value or 0
            assert await bed.read(register.offset) == expected, register.name
    await bed.write(reg.FADE_LEVEL, -5)
    assert await bed.read(reg.FADE_LEVEL) == 2**32 - 5
    for unassigned in (0x08, 0x68, 0x1000, 0x8000, 0x2_0000, 0x9_0000, 0xF_FFFC):
        await bed.write(unassigned, -1)
        assert await bed.read(unassigned) == 0
    assert await bed.read(reg.RUNNING) == 0


@cocotb.test
@both_strobes
async def noise_is_exact_through_wraps_of_the_ring(dut, held):
    bed = await Testbed.create(dut, held)
    count, *counts = await follow(bed, 37, noise(1, 5000), noise(2, 5000), DRIVE)
    assert count > 3 * 2 ** int(dut.RING_BITS.value)
    assert min(counts) > 10


@cocotb.test
@both_strobes
async def full_scale_is_exact_at_the_largest_ratio(dut, held):
    """The sums wrap many times here, and the result needs every bit."""
    bed = await Testbed.create(dut, held)
    ratio = 2**reg.RATIO_BITS
    lengths = [5 * ratio, 4 * ratio]
    swing = np.repeat([LOWEST, HIGHEST], lengths)
    assert model.decimate(swing, ratio)[0] == -(2 ** (reg.SAMPLE_BITS - 1))
    await follow(bed, ratio, swing, ~swing)


@cocotb.test
@both_strobes
async def each_change_of_rate_starts_a_clean_run(dut, held):
    bed = await Testbed.create(dut, held)
    for ratio in (1250, 32, 33, 64, 65, 250, 513):
        hold = 1 + ratio // 30
        await follow(bed, ratio, noise(ratio, 8 * ratio, hold), noise(ratio + 1, 8 * ratio, hold))


@cocotb.test
@both_strobes
async def a_new_divider_waits_for_the_next_run_and_cannot_be_too_small(dut, held):
    bed = await Testbed.create(dut, held)
    adc = noise(3, 20 * reg.LEAST_RATIO)
    await bed.start(2, adc, adc)
    await bed.write(reg.DIVIDER, 99)
    await bed.wait(len(adc))
    expected = model.ring_words(adc, reg.LEAST_RATIO).tolist()
    assert [await bed.read(reg.RING_1 + 4 * n) for n in range(len(expected))] == expected


@cocotb.test
@both_strobes
async def a_reset_or_a_restart_at_any_phase_leaves_nothing_behind(dut, held):
    bed = await Testbed.create(dut, held)
    ratio, loud = 32, np.full(2, LOWEST)
    for phase in range(2 * ratio):
        await bed.write(reg.PIN, DRIVE)
        await bed.start(ratio, loud, loud)
        await bed.wait(6 * ratio + phase // 2)
        assert dut.fade_pin.value
        if phase % 2:
            await bed.reset()
            assert not (dut.fade_pin.value or dut.fade_pin_drive.value)
            assert [await bed.read(at) for at in (reg.RUNNING, reg.HEAD)] == [0, 0]
        await bed.start(ratio, -loud // 2, loud)
        await bed.wait(4 * ratio)
        assert await bed.read(reg.HEAD) == 0
        await bed.wait(2 * ratio)
        assert await bed.read(reg.RING_1) == model.ring_words(
            np.full(5 * ratio, -LOWEST // 2), ratio
        )
        assert not dut.fade_pin.value


@cocotb.test
@both_strobes
async def stopping_stops_the_count_and_lowers_the_pin(dut, held):
    bed = await Testbed.create(dut, held)
    await follow(bed, 32, np.full(300, -7), np.full(300, -7), DRIVE)
    assert dut.fade_pin.value
    await bed.write(reg.RUN, 0)
    await bed.wait(300)
    assert await bed.read(reg.HEAD) == 0
    assert not dut.fade_pin.value


@cocotb.test
@both_strobes
async def the_count_is_never_torn_by_its_carry(dut, held):
    bed = await Testbed.create(dut, held)
    await bed.start(32, np.zeros(2, int), np.zeros(2, int))
    dut.ring.count.value = 2**32 - 1  # twelve hours on; the first sample is yet to come
    await bed.latch()
    low = await bed.read(reg.SAMPLES)
    await bed.wait(6 * 32)
    assert await bed.read(reg.SAMPLES + 4) << 32 | low == 2**32 - 1
    await bed.latch()
    assert (
        2**32 <= await bed.read_counter(reg.SAMPLES) <= 2**32 + await bed.read(reg.HEAD) < 2**32 + 9
    )


@cocotb.test
@both_strobes
async def every_counter_has_a_high_word_of_its_own(dut, held):
    bed = await Testbed.create(dut, held)
    await bed.start(1250, np.zeros(2, int), np.zeros(2, int))
    counters = {
        reg.SAMPLES: dut.ring.count,
        reg.CLIPS_1: dut.input_1.clips,
        reg.CLIPS_2: dut.input_2.clips,
        reg.CROSSINGS: dut.comparator.crossings,
        reg.FADED: dut.comparator.faded_samples,
    }
    for offset, counter in counters.items():
        counter.value = offset << 56 | offset
    await bed.latch()
    for offset in counters:
        assert await bed.read_counter(offset) == offset << 56 | offset


@cocotb.test
@both_strobes
async def hysteresis_ignores_ripple_on_the_chosen_input(dut, held):
    bed = await Testbed.create(dut, held)
    ratio, gain = 32, 2 ** (reg.SAMPLE_BITS - reg.ADC_BITS)
    ripple = np.repeat([200, 101, 100, 110, 100, 111, 200, -300, 200], 6 * ratio)
    steady = np.full(len(ripple), 200)
    fade = 100 * gain  # a sample equal to the level is faded
    for clear, fades in ((fade, 3), (110 * gain, 2)):
        counts = await follow(bed, ratio, steady, ripple, DRIVE | INPUT_2, (fade, clear))
        assert counts[3] == fades
        assert dut.fade_pin_drive.value
    assert (await follow(bed, ratio, -ripple, steady, INVERT, (fade - 1, fade - 1)))[3] == 3
    assert (await follow(bed, ratio, steady, ripple, 0, (fade, fade)))[3:] == (0, 0)
    assert not dut.fade_pin_drive.value


@cocotb.test
async def the_pin_rises_within_50_us_of_the_slowest_fade(dut):
    """From full scale to one step past the level, the filter has to settle all but completely."""
    bed = await Testbed.create(dut, held=True)
    ratio = reg.DIVIDER_VALUE + 1
    level = model.decimate(np.full(5 * ratio, 10), ratio)[0] + 1

    def fade_at(start):
        return np.repeat([HIGHEST, 10], [start, 6 * ratio])

    def model_delay(start):
        adc = fade_at(start)
        first = np.argmax(model.decimate(adc, ratio) <= level)
        return model.window_ends(len(adc), ratio)[first] - start

    start = max(range(5 * ratio, 6 * ratio), key=model_delay)
    await bed.write(reg.FADE_LEVEL, level)
    await bed.start(ratio, fade_at(start), fade_at(start))
    await with_timeout(RisingEdge(dut.fade_pin), 200, "us")
    delay_us = (bed.now - (bed.started + start)) * CLOCK_NS / 1000
    dut._log.info("the slowest fade took %.2f us", delay_us)
    assert 40 < delay_us <= 50
