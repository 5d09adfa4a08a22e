"""`fademon.analyze` against brute force and closed forms."""

import csv

import numpy as np
import pytest

import fademon
from fademon.offline import sections
from fademon.simulation.channel import Channel
from fademon.simulation.scenarios import SCENARIOS
from support import reference
from support.tallies import unbroken_spans
from support.tools import measured_capture

WALK = "mmwave-60ghz-walk/5G_loss_MEAS_01-08-2024-12-46-06.csv"


def assert_exact(summary, light, rate_hz, windows):
    mean = np.nanmean(light)
    segments = [light[first:end] / mean for first, end in unbroken_spans(light)]
    samples = sum(map(len, segments))
    assert (summary.samples, summary.lost_samples) == (samples, len(light) - samples)
    assert summary.mean == pytest.approx(mean, rel=1e-12)
    assert summary.scintillation_index == pytest.approx(np.nanvar(light / mean), rel=1e-5)
    for figures in summary.thresholds:
        level = 10 ** (figures.threshold_db / 10)
        crossings = reference.upward_crossings(segments, level)
        assert figures.outage == reference.faded_samples(segments, level) / samples
        assert figures.lcr_hz == pytest.approx(crossings * rate_hz / samples, rel=1e-14)
        expected = [reference.packet_outage(segments, level, window) for window in windows]
        assert [pop.empirical for pop in figures.pop] == pytest.approx(expected, rel=1e-12)


def test_measured_walk_gives_the_references_figures_exactly():
    path = measured_capture(WALK)
    with path.open() as file:
        watts = np.array([10 ** (float(row["PowerRx"]) / 10 - 3) for row in csv.DictReader(file)])
    summary = fademon.analyze(
        path, 86, range(-25, 8), [0.02, 0.11, 1, 7.3], cutoff_hz=None, channel="PowerRx", unit="dBm"
    )
    assert_exact(summary, watts, 86, [1, 9, 86, 627])


@pytest.mark.parametrize("scale", [1e-13, 1, 3e7])
def test_unfiltered_figures_are_exact_at_any_scale_and_across_gaps(scale):
    light = Channel("large-tap", 1e5, seed=3).read(300_000).astype(float) * scale
    light[[0, 5000, 5001, 200_000, -1]] = np.nan
    summary = fademon.analyze(light, 1e5, [-70, -20, -3, 0, 1], [1e-5, 0.03], cutoff_hz=None)
    assert_exact(summary, light, 1e5, [1, 3000])


def test_samples_closer_to_the_threshold_than_float32_can_tell_fall_on_the_right_side():
    level = 10**-0.3
    light = np.tile([level * (1 - 1e-11), level * (1 + 1e-11), 3 - 2 * level], 100)
    (figures,) = fademon.analyze(light, 300, [-3], cutoff_hz=None).thresholds
    assert (figures.outage, figures.lcr_hz) == (1 / 3, 100)


def test_sample_equal_to_the_threshold_is_faded():
    (figures,) = fademon.analyze([1, 2, 3] * 100, 300, [0], cutoff_hz=None).thresholds
    assert figures.outage == 2 / 3


def test_full_rate_int16_gives_the_closed_form_within_sampling_error():
    counts = np.round(Channel("small-tap", 2.5e6, seed=1).read(25_000_000) * 2000).astype(np.int16)
    summary = fademon.analyze(counts, 2.5e6, [-4.24, 0])
    assert summary.mean == pytest.approx(counts.mean(), rel=1e-12)
    for figures in summary.thresholds:
        expected_hz = SCENARIOS["small-tap"].lcr_hz(figures.level / 2000)
        assert figures.lcr_hz == pytest.approx(expected_hz, abs=4 * np.sqrt(expected_hz / 10))


@pytest.mark.parametrize("cutoff_hz", [None, 1000])
def test_sharing_a_record_between_cores_changes_no_count(cutoff_hz, monkeypatch):
    light = Channel("large-turbid", 1e5, seed=2, noise_rms=0.1).read(1_000_000)
    light[199_990:200_020] = light[399_000:400_000] = light[600_000:830_000] = np.nan

    def counts():
        summary = fademon.analyze(light, 1e5, cutoff_hz=cutoff_hz)
        figures = [(t.outage, t.lcr_hz, t.pop[1].empirical, t.ladder) for t in summary.thresholds]
        return summary.samples, summary.lost_samples, summary.observed_s, figures

    on_one_core = counts()
    monkeypatch.setattr(sections, "LEAST_SECTION_SAMPLES", 1)
    assert counts() == on_one_core


def test_dark_level_and_polarity_are_taken_off():
    light = Channel("small-tap", 1e4).read(20_000).astype(float)
    summary = fademon.analyze(5 - 2 * light, 1e4, [-3], [0.01], cutoff_hz=None, dark=5, invert=True)
    assert_exact(summary, 2 * light, 1e4, [100])


@pytest.mark.parametrize(("rate_hz", "reason"), [(1e4, "twice the cutoff"), (2e9, "too short")])
def test_record_that_cannot_be_filtered_says_so(rate_hz, reason):
    summary = fademon.analyze(np.tile([1.0, 2.0], 500), rate_hz)
    assert (summary.filter, summary.maximum) == ("none", 2)
    assert any("unfiltered" in text and reason in text for text in summary.warnings)


def test_constant_light_has_no_fade_and_no_duration():
    figures = fademon.analyze(np.full(5000, 0.1), 1e5).thresholds[0]
    assert (figures.outage, figures.lcr_hz, figures.afd_s) == (0, 0, None)


def test_light_that_is_mostly_blocked_is_still_an_intensity():
    light = np.random.default_rng(8).normal(0, 0.005, 10_000) + (np.arange(10_000) % 100 < 5)
    assert fademon.analyze(light, 1e3).thresholds[0].outage == 0.95


@pytest.mark.parametrize(
    ("samples", "options", "said"),
    [
        (np.ones(99), {}, "at least 100"),
        (np.ones((200, 2, 2)), {}, "dimensions"),
        (np.ones(200), {"rate_hz": None}, "--rate"),
        (np.zeros(200), {}, "is 0, so.*--dark"),
        (np.full(200, -30.0), {}, "--unit dBm"),
        (np.sin(np.arange(2000)) + 0.01, {}, "AC-coupled"),
        (np.tile([1.0] * 9 + [np.nan], 100), {"rate_hz": 1e5}, "--no-filter"),
        (np.ones(200), {"cutoff_hz": -5}, "positive number"),
        (np.ones(200), {"volts_per_watt": 0}, "positive number"),
    ],
)
def test_bad_input_names_the_remedy(samples, options, said):
    with pytest.raises(fademon.InputError, match=said):
        fademon.analyze(samples, **{"rate_hz": 1e3, **options})


@pytest.mark.parametrize("cutoff_hz", [None, 5000])
@pytest.mark.parametrize("limit", [1.1, 1.7, None])
def test_clipping_shows_in_an_array_that_states_no_limit(cutoff_hz, limit):
    samples = Channel("small-tap", 50_000).read(500_000)
    summary = fademon.analyze(samples.clip(0, limit), 50_000, cutoff_hz=cutoff_hz)
    assert any("clipped" in warning for warning in summary.warnings) == bool(limit)
