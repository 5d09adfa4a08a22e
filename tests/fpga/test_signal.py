"""The Verilated core as a filter: its aliases, and its resolution beside the stock path's."""

import re

import numpy as np
import pytest
from scipy.signal import oaconvolve

from fademon_edge.board import core_registers as reg
from fademon_edge.board.core_settings import decimation_ratio, steps_per_count
from fademon_edge.pipeline import design_filter
from fademon_protocol.errors import InputError
from support.hdl import docs

ADC_HZ, RATIO = 125e6, 1250


def through_core(core, adc):
    """In counts, at 100 kS/s."""
    core.call("write", reg.DIVIDER, RATIO - 1)
    core.play(adc)
    core.call("write", reg.RUN, 1)
    core.call("run", len(adc))
    words = core.read_ring(reg.RING_1, range(len(adc) // RATIO - 5))
    return (words.view(np.int32) >> reg.RING_SAMPLE_SHIFT) / steps_per_count(RATIO)


def through_stock(adc):
    """The mean of 50, truncated toward zero."""
    return np.trunc(adc.reshape(-1, 50).mean(axis=1))


def low_pass(samples, rate_hz, cic=None):
    design = design_filter(rate_hz, source_cic=cic)
    taps = design.decimator_taps / design.decimator_taps.sum()
    return np.convolve(
        oaconvolve(samples, taps, "valid")[:: design.decimation], design.taps, "valid"
    )


def fit_tone(samples, tone_hz):
    """The tone's amplitude, and the RMS of all else but a constant."""
    phase = 2 * np.pi * tone_hz / 100e3 * np.arange(len(samples))
    basis = np.column_stack([np.cos(phase), np.sin(phase), np.ones(len(samples))])
    weights = np.linalg.lstsq(basis, samples)[0]
    return np.hypot(*weights[:2]), np.std(samples - basis @ weights)


def tone(tone_hz, seconds):
    return np.sin(2 * np.pi * tone_hz / ADC_HZ * np.arange(round(seconds * ADC_HZ)))


@pytest.mark.toolchain
def test_the_worst_aliases_of_the_band_are_80_db_down(core):
    def amplitude(tone_hz):
        dither = np.random.default_rng(0).uniform(-0.5, 0.5, 500_000)
        return fit_tone(through_core(core, np.rint(8000 * tone(tone_hz, 0.004) + dither)), 5e3)[0]

    wanted = amplitude(5e3)
    assert wanted == pytest.approx(8000 * np.sinc(0.05) ** 4, rel=1e-4)
    rejection_db = [20 * np.log10(wanted / amplitude(hz)) for hz in (95e3, 105e3, 195e3)]
    print(rejection_db)
    assert min(rejection_db) >= 80
    assert rejection_db[0] == pytest.approx(80 * np.log10(95 / 5), abs=0.5)


@pytest.mark.toolchain
@pytest.mark.parametrize("noise_counts", [1, 2, 4])
def test_a_weak_signal_is_resolved_down_to_the_noise_as_the_docs_say(core, noise_counts):
    """Fades of 13 dB on a mean of 16 counts, above a dark level of 100."""
    signal = 116 + 15.2 * tone(50, 0.08)
    adc = np.rint(signal + np.random.default_rng(noise_counts).normal(0, noise_counts, signal.size))
    ours = fit_tone(low_pass(through_core(core, adc), 100e3, (4, RATIO)), 50)[1]
    stock = fit_tone(low_pass(through_stock(adc), 2.5e6), 50)[1]
    floor = np.sqrt((noise_counts**2 + 1 / 12) * 2 * 5e3 / ADC_HZ)
    figures = [stock, ours, 20 * np.log10(stock / ours)]
    print(noise_counts, figures, floor)
    assert ours == pytest.approx(floor, rel=0.1)  # four standard errors
    row = re.search(rf"^\| {noise_counts} counts? \|(.*)", docs(), re.MULTILINE)
    assert [*map(float, re.findall(r"[\d.]+", row[1]))] == pytest.approx(figures, rel=0.06)


def test_every_ratio_gives_at_least_21_bits():
    ratios = range(reg.LEAST_RATIO, 2**reg.RATIO_BITS + 1)
    assert min(reg.ADC_BITS + np.log2(steps_per_count(ratio)) for ratio in ratios) >= 21


@pytest.mark.parametrize(
    ("count_rate_hz", "cutoff_hz", "ratio", "software_ratio"),
    [(100e3, 5e3, 1250, 1), (48e3, 2e3, 2604, 1), (2e3, 100, 3906, 16), (50e3, 10e3, 1250, 2)],
)
def test_software_divides_only_where_the_core_cannot(
    count_rate_hz, cutoff_hz, ratio, software_ratio
):
    assert decimation_ratio(count_rate_hz, cutoff_hz) == ratio
    design = design_filter(ADC_HZ / ratio, cutoff_hz, "sharp", count_rate_hz, (4, ratio))
    assert design.decimation == software_ratio


def test_a_rate_that_the_bus_cannot_carry_is_refused():
    with pytest.raises(InputError, match="lower count_rate_hz"):
        decimation_ratio(1e6, 5e3)
