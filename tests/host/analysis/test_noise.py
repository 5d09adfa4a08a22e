"""The spectrum, the coherence time, and noise taken out of records that have no ladder."""

import numpy as np
import pytest
from scipy import optimize

import fademon
from fademon.analysis import Query
from fademon.analysis.build_summary import summarize
from fademon.simulation.channel import Channel
from fademon.simulation.impairments import Impairments
from fademon.simulation.scenarios import SCENARIOS
from fademon_protocol.messages import Receiver
from support.channels import gaussian, rollup_of, without_ladder
from support.tallies import tally_of

SWEEP = Query(np.arange(-20, 4), ())


def dark_recording(rate_hz, cutoff_hz, noise_rms):
    hiss = noise_rms * np.random.default_rng(9).standard_normal(200_000)
    tally = tally_of(hiss, rate_hz, cutoff_hz, block_s=100)
    rms, steps = np.sqrt(
        np.array([tally.counted.total_squares, tally.counted.total_step_squares]) / tally.samples
    )
    return Receiver(dark_noise_v=rms, dark_slope_v_per_s=steps * tally.settings.rate_hz)


def from_an_old_board(name, rate_hz, cutoff_hz, noise_rms, query, seconds=120, seed=0, **faults):
    """Its Summary. The dark recording holds the thermal noise, as a real one would."""
    channel = Channel(name, rate_hz, seed, noise_rms, impairments=Impairments(**faults))
    block_s = 2 if seconds > 16 else 0.5
    rollup = rollup_of(channel.read(seconds * rate_hz), rate_hz, cutoff_hz, block_s=block_s)
    return summarize(without_ladder(rollup), query, dark_recording(rate_hz, cutoff_hz, noise_rms))


@pytest.mark.parametrize("name", SCENARIOS)
@pytest.mark.parametrize(
    ("cutoff_hz", "noises"), [(1000, (0.01, 0.03, 0.1)), (None, (0.002, 0.006))]
)
def test_channel_lcr_is_the_noise_free_one(name, cutoff_hz, noises, record_figures):
    clean = from_an_old_board(name, 20_000, cutoff_hz, 0, SWEEP).thresholds
    for threshold in clean:
        if threshold.crossings >= 400 or threshold.lcr_channel_hz is not None:
            assert threshold.lcr_channel_hz == pytest.approx(threshold.lcr_hz, rel=0.02)
    gains, errors = [], []
    for noise_rms in noises:
        measured = from_an_old_board(name, 20_000, cutoff_hz, noise_rms, SWEEP).thresholds
        for truth, threshold in zip(clean, measured, strict=True):
            if truth.crossings >= 400 and threshold.lcr_hz <= 2 * truth.lcr_hz:
                gains.append(threshold.lcr_hz / truth.lcr_hz)
                errors.append(abs(threshold.lcr_channel_hz / truth.lcr_hz - 1))
    record_figures(max(errors))
    assert max(gains) > 1.5
    assert max(errors) < 0.10


def test_channel_lcr_is_withheld_where_noise_dominates():
    summary = from_an_old_board("large-turbid", 100_000, 5000, 0.04, Query([-10, -3]), 20)
    deep, shallow = summary.thresholds
    assert deep.lcr_hz > 3 * SCENARIOS["large-turbid"].lcr_hz(0.1)
    assert deep.lcr_channel_hz is None
    assert shallow.lcr_channel_hz < shallow.lcr_hz
    assert summary.warning_codes[0] == "no_ladder"
    assert shallow.ladder is shallow.lcr_channel_ci_hz is None


@pytest.mark.parametrize(
    ("noise_rms", "faults"),
    [(0.01, {"shot_rms": 0.03}), (0.02, {"bandwidth_hz": 10_000}), (0.003, {"steps_to_mean": 16})],
)
def test_noise_that_the_dark_recording_does_not_explain_is_not_subtracted(noise_rms, faults):
    summary = from_an_old_board("rising-large", 100_000, 5000, noise_rms, Query(), 10, **faults)
    assert [each.lcr_channel_hz for each in summary.thresholds] == [None] * 3


def test_channel_lcr_is_withheld_where_too_few_crossings_remain_to_tell():
    ratios = []
    for seed in range(8):
        clean, measured = (
            from_an_old_board(
                "small-turbid", 20_000, None, rms, Query((), (), "gg"), 4, seed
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
    subtracted = summarize(without_ladder(rollup), Query([-3]), receiver, scale=4).thresholds[0]
    assert subtracted.lcr_channel_hz == pytest.approx(found.thresholds[0].lcr_channel_hz, rel=0.02)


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


@pytest.mark.parametrize("gap", [slice(0, 0), slice(100_000, 180_000)])
def test_a_file_gives_a_coherence_time_far_longer_than_a_frame(gap):
    """A sine's autocovariance is a cosine. This lag is 6 % of the record."""
    samples = 1 + 0.5 * np.sin(2 * np.pi * np.arange(1_200_000) / 400_000)
    samples[gap] = np.nan
    summary = fademon.analyze(samples, 100_000, (), (), cutoff_hz=None, model="gg")
    expected_s = np.arccos(1 / np.e) / (2 * np.pi) * 4
    assert summary.dynamics.coherence_time_s == pytest.approx(expected_s, rel=0.1)


def test_a_files_coherence_time_matches_a_slow_gaussian_process_and_is_null_past_a_tenth():
    samples = 1 + 0.1 * gaussian(np.random.default_rng(0), 2**21, 100_000, 40 / 21)
    lag = optimize.brentq(lambda x: (1 + x + x * x / 3) * np.exp(-x) - np.exp(-1), 0, 9)
    found_s = fademon.analyze(samples, 100_000, (), ()).dynamics.coherence_time_s
    assert found_s == pytest.approx(lag / (2 * np.pi * 40 / 21), rel=0.2)
    ramp = np.linspace(1, 2, 100_000)
    assert fademon.analyze(ramp, 1000, (), ()).dynamics.coherence_time_s is None
