"""The spectrum, the coherence time, and crossings with the receiver's noise taken out."""

import numpy as np
import pytest
from scipy import optimize

from fademon.analysis import Query
from fademon.analysis.build_summary import summarize
from fademon.simulation.channel import Channel
from fademon.simulation.scenarios import SCENARIOS
from fademon_protocol.messages import Receiver
from support.channels import gaussian, rollup_of

SWEEP = Query(np.arange(-20, 4), ())


def noisy(name, rate_hz, cutoff_hz, noise_rms, seconds=120):
    samples = Channel(name, rate_hz, 0, noise_rms).read(seconds * rate_hz)
    return rollup_of(samples, rate_hz, cutoff_hz, block_s=2)


@pytest.mark.parametrize("name", SCENARIOS)
@pytest.mark.parametrize(
    ("cutoff_hz", "noises"), [(1000, (0.01, 0.03, 0.1)), (None, (0.002, 0.006))]
)
def test_channel_lcr_is_the_noise_free_one(name, cutoff_hz, noises, record_figures):
    clean = summarize(noisy(name, 20_000, cutoff_hz, 0), SWEEP).thresholds
    for threshold in clean:
        if threshold.crossings >= 400 or threshold.lcr_channel_hz is not None:
            assert threshold.lcr_channel_hz == pytest.approx(threshold.lcr_hz, rel=0.02)
    gains, errors = [], []
    for noise_rms in noises:
        measured = summarize(noisy(name, 20_000, cutoff_hz, noise_rms), SWEEP).thresholds
        for truth, threshold in zip(clean, measured, strict=True):
            if truth.crossings >= 400 and threshold.lcr_hz <= 2 * truth.lcr_hz:
                gains.append(threshold.lcr_hz / truth.lcr_hz)
                errors.append(abs(threshold.lcr_channel_hz / truth.lcr_hz - 1))
    record_figures(max(errors))
    assert max(gains) > 1.5
    assert max(errors) < 0.10


def test_channel_lcr_is_withheld_where_noise_dominates():
    summary = summarize(noisy("large-turbid", 100_000, 5000, 0.04, 20), Query([-10, -3]))
    deep, shallow = summary.thresholds
    assert deep.lcr_hz > 3 * SCENARIOS["large-turbid"].lcr_hz(0.1)
    assert deep.lcr_channel_hz is None
    assert shallow.lcr_channel_hz < shallow.lcr_hz


def test_channel_lcr_is_withheld_where_too_few_crossings_remain_to_tell():
    ratios = []
    for seed in range(8):
        clean, measured = (
            summarize(
                rollup_of(Channel("small-turbid", 20_000, seed, rms).read(80_000), 20_000),
                Query((), (), model="gg"),
            ).curves
            for rms in (0, 0.01)
        )
        truths_hz = dict(zip(clean.threshold_db, clean.lcr_hz, strict=True))
        for db, lcr_hz in zip(measured.threshold_db, measured.lcr_channel_hz, strict=True):
            if lcr_hz and db in truths_hz:
                ratios.append(lcr_hz / truths_hz[db])
    assert len(ratios) > 100
    assert max(ratios) < 2


def test_floor_gives_the_noise_that_a_dark_recording_has_behind_the_decimator():
    rate_hz, count = 1_000_000, 8_000_000
    hiss = 0.05 * np.random.default_rng(0).standard_normal(count, np.float32)
    dark = summarize(rollup_of(1 + hiss, rate_hz, 5000), Query())
    rms, slope = np.sqrt(dark.scintillation_index), dark.dynamics.slope_std_per_s
    assert any("receiver noise" in text or "no fading" in text for text in dark.warnings)

    rollup = rollup_of(Channel("small-tap", rate_hz).read(count) + hiss, rate_hz, 5000)
    found = summarize(rollup, Query([-3]))
    assert found.noise.source == "spectrum"
    expected = (rms / found.mean, slope / found.mean)
    assert (found.noise.rms, found.noise.slope_std_per_s) == pytest.approx(expected, rel=0.02)
    assert found.noise.snr_db == pytest.approx(20 * np.log10(found.mean / rms), abs=0.2)

    receiver = Receiver(dark_noise_v=4 * rms, dark_slope_v_per_s=4 * slope)
    told = summarize(rollup, Query([-3]), receiver, scale=4)
    assert told.noise.source == "dark"
    assert (told.noise.rms, told.noise.slope_std_per_s) == pytest.approx(expected)
    lcr_hz = found.thresholds[0].lcr_channel_hz
    assert told.thresholds[0].lcr_channel_hz == pytest.approx(lcr_hz, rel=0.02)


def test_a_channel_that_fills_the_band_is_not_taken_for_noise():
    samples = Channel("small-turbid", 400).read(400 * 200)
    summary = summarize(rollup_of(samples, 400, frame_samples=256, frame_period=256), Query([-3]))
    assert summary.noise is None
    assert summary.thresholds[0].lcr_channel_hz is None


@pytest.mark.parametrize("frame_samples", [256, 8192])
def test_spectrum_slope_and_coherence_time_match_a_gaussian_process(frame_samples):
    """The short frame is only five coherence times long, as a live link's may be."""
    samples = 1 + 0.1 * gaussian(np.random.default_rng(0), 2**21, 10_000, 100)
    rollup = rollup_of(samples, 10_000, frame_samples=frame_samples, frame_period=frame_samples)
    summary = summarize(rollup, Query())
    dynamics, slope = summary.dynamics, 0.1 * 2 * np.pi * 100 / np.sqrt(3)
    assert dynamics.slope_std_per_s == pytest.approx(slope, rel=0.02)
    assert dynamics.spectrum_slope_std_per_s == pytest.approx(slope, rel=0.03)
    lag = optimize.brentq(lambda x: (1 + x + x * x / 3) * np.exp(-x) - np.exp(-1), 0, 9)
    assert dynamics.coherence_time_s == pytest.approx(lag / (2 * np.pi * 100), rel=0.05)

    if frame_samples == 8192:
        hz, density = np.array([summary.spectrum.frequency_hz, summary.spectrum.density])
        expected = 0.1**2 * 16 / (3 * np.pi * 100) * (1 + (hz / 100) ** 2) ** -3
        assert density[hz > 20] == pytest.approx(expected[hz > 20], rel=0.25, abs=0)


def test_coherence_time_longer_than_a_frame_shows_is_null():
    samples = 1 + 0.1 * gaussian(np.random.default_rng(0), 2**18, 10_000, 2)
    dynamics = summarize(rollup_of(samples, 10_000, frame_samples=256), Query()).dynamics
    assert dynamics.coherence_time_s is None
