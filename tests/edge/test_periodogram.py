import numpy as np
import pytest

from support.tallies import tally_of


def test_tone_shows_at_its_frequency_with_its_power():
    time_s = np.arange(2_500_000) / 2.5e6
    tally = tally_of(1 + 0.2 * np.sin(2 * np.pi * 1000 * time_s), 2.5e6, 5e3)
    power = tally.spectrum.density * tally.spectrum.widths_hz(100e3)
    assert power.sum() == pytest.approx(0.2**2 / 2, rel=0.01)
    assert tally.spectrum.centres_hz(100e3)[power.argmax()] == pytest.approx(1000, rel=0.05)


def test_white_noise_has_the_stated_shape_and_the_filters_gain_gives_the_counted_variance():
    noise = np.random.default_rng(6).standard_normal(5_000_000, dtype=np.float32)
    tally = tally_of(noise, 2.5e6, 5e3, frame_period=8192)
    spectrum = tally.spectrum
    wide = spectrum.widths_hz(100e3) > 700
    assert spectrum.density[wide] / spectrum.noise_shape[wide] == pytest.approx(2 / 2.5e6, rel=0.15)
    filtered = np.sum(spectrum.density * spectrum.filter_gain * spectrum.widths_hz(100e3))
    assert filtered == pytest.approx(tally.counted.total_squares / tally.samples, rel=0.03)


def test_the_fine_spectrum_sets_apart_tones_that_the_wide_one_cannot_and_runs_across_blocks():
    time_s = np.arange(400_000) / 1e5
    tones = 0.2 * np.sin(2 * np.pi * 100 * time_s) + 0.1 * np.sin(2 * np.pi * 105 * time_s)
    fine = tally_of(1 + tones, 1e5, 5e3, block_s=0.1).fine_spectrum
    hz, power = np.fft.rfftfreq(1024, fine.stride / 1e5), 10 ** (fine.power_db / 10)
    assert (fine.stride, fine.frames) == (128, 3)
    assert power[np.abs(hz - 100) < 2].sum() == pytest.approx(0.2**2 / 2, rel=0.12)  # 0.5 dB
    assert power[np.abs(hz - 105) < 2].sum() == pytest.approx(0.1**2 / 2, rel=0.12)
