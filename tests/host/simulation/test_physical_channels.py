"""Checked with NumPy alone: `turbulence` and `rayleigh` are kept aside from the analysis."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import fademon
from fademon.cli.simulate import CHANNELS_HELP
from fademon.simulation import CHANNEL_NAMES, SCENARIOS, Channel, Impairments
from fademon.simulation.bubbles import RisingBubbles, covered_share
from fademon.simulation.smooth import between_knots

PHYSICAL = [name for name in CHANNEL_NAMES if name not in SCENARIOS]
every_channel = pytest.mark.parametrize("name", PHYSICAL)


def trace(name, seconds, rate_hz=1000, seed=0, **impairments):
    channel = Channel(name, rate_hz, seed, impairments=Impairments(**impairments))
    return channel.read(seconds * rate_hz).astype(np.float64)


def crossings(samples, threshold):
    return (samples[:-1] <= threshold) & (samples[1:] > threshold)


def assert_mean_within_sampling_error(values, expected):
    means = [part.mean() for part in np.array_split(values, 30)]
    assert np.mean(means) == pytest.approx(expected, abs=3.5 * stats.sem(means))


def disc_over_beam(radius_mm, distance_mm, beam_mm):
    """The beam's intensity, summed over a fine polar grid on the disc."""
    r = (np.arange(400)[:, None] + 0.5) / 400 * radius_mm
    angle = (np.arange(100) + 0.5) / 100 * 2 * np.pi
    squared = (distance_mm + r * np.cos(angle)) ** 2 + (r * np.sin(angle)) ** 2
    intensity = 2 / (np.pi * beam_mm**2) * np.exp(-2 * squared / beam_mm**2)
    return (intensity * r).mean() * radius_mm * 2 * np.pi


def test_scenarios_keep_their_four_names_and_every_name_is_offered():
    assert list(SCENARIOS) == ["small-tap", "small-turbid", "large-tap", "large-turbid"]
    assert len(PHYSICAL) == 6
    assert set(CHANNEL_NAMES) <= set(re.findall(r"[\w-]+", CHANNELS_HELP))
    demo_bar = (Path(fademon.__file__).parent / "static/demo-bar.js").read_text()
    assert re.findall(r'(?m)^  "?([\w-]+)"?: "', demo_bar)[4:] == PHYSICAL


@pytest.mark.parametrize("sizes_mm", [(2, 0, 1.5), (2, 1.7, 1.5), (3, 5, 1.5), (0.5, 1, 2)])
def test_covered_share_is_the_beam_summed_over_the_disc(sizes_mm):
    assert covered_share(*sizes_mm) == pytest.approx(disc_over_beam(*sizes_mm), rel=1e-4)


def test_trace_is_the_product_of_what_each_disc_passes():
    bubbles, first = RisingBubbles(bubbles_per_s=150, radius_mm=1.5, beam_mm=1.5), 9_003
    times_s = (first + np.arange(2000)) / 10_000  # across the end of a second
    expected = np.ones(times_s.size)
    for second in (0, 1):
        for time_s, offset_mm, size in zip(*bubbles._arrivals(5, second), strict=True):
            distances_mm = np.hypot(250 * (times_s - second - time_s), offset_mm)
            expected *= 1 - covered_share(1.5 * np.exp(0.3 * (size - 32) / 8), distances_mm, 1.5)
    calm = bubbles.light(5, pump_start_s=100)(0, 1)
    assert expected.min() < 0.2
    assert bubbles.light(5)(first, times_s.size) / calm == pytest.approx(expected, rel=2e-3)


def test_calm_light_exceeds_the_mean_by_the_area_of_the_bubbles():
    # A bubble that crosses anywhere in a strip wider than the beam takes its own area's worth.
    area_mm2 = np.pi * 0.5**2 * np.exp(2 * 0.3**2)
    expected = np.exp(600 * area_mm2 / (12 * 250))
    assert trace("rising-small", 1, pump_start_s=2) == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize(
    ("name", "seconds", "bubbles_per_s"),
    [
        ("rising-large", 200, None),
        ("rising-small", 30, None),
        ("rising-bursty", 300, 200),  # so many that the order of bursts matters to the mean
        ("rising-turbid", 200, None),
    ],
)
def test_bubbles_have_a_mean_of_one(name, seconds, bubbles_per_s):
    assert_mean_within_sampling_error(trace(name, seconds, bubbles_per_s=bubbles_per_s), 1)


def test_large_bubbles_fade_at_the_documented_rate_and_turbid_water_has_a_floor():
    samples = trace("rising-large", 300, 2000)
    fades = crossings(samples, 0.1).sum()
    assert fades / 300 == pytest.approx(3.33, rel=0.1)
    assert (samples <= 0.1).sum() / 2000 / fades == pytest.approx(0.0102, rel=0.1)
    calm = trace("rising-turbid", 30, pump_start_s=30).mean()
    assert trace("rising-turbid", 30).min() / calm == pytest.approx(0.15, rel=0.02)


def test_bursts_fill_a_quarter_of_the_time_and_last_three_tenths_of_a_second():
    bubbles = RisingBubbles(bubbles_per_s=1000, radius_mm=2, beam_mm=1.5, bursty=True)
    times_s = np.sort(np.concatenate([s + bubbles._arrivals(0, s)[0] for s in range(1500)]))
    assert times_s.size / 1500 / 1000 == pytest.approx(0.25, rel=0.1)
    ends = np.flatnonzero(np.diff(times_s) > 0.015)
    lengths_s = times_s[ends[1:]] - times_s[ends[:-1] + 1]
    assert (lengths_s.mean(), lengths_s.std()) == pytest.approx((0.3, 0.3), rel=0.12)


def test_rayleigh_has_its_closed_form_outage_crossing_rate_and_correlation():
    samples = trace("rayleigh", 300, 10_000)
    assert_mean_within_sampling_error(samples, 1)
    for level in (0.01, 0.1, 0.5, 1, 3):
        assert_mean_within_sampling_error(samples <= level, 1 - np.exp(-level))
        lcr_hz = np.sqrt(2 * np.pi * level) * 30 * np.exp(-level)
        assert_mean_within_sampling_error(crossings(samples, level), lcr_hz / 10_000)
    swing = samples[::10] - 1
    for lag_ms in (5, 13, 20, 37):
        expected = special.j0(2 * np.pi * 30 * lag_ms / 1000) ** 2
        assert_mean_within_sampling_error(swing[lag_ms:] * swing[:-lag_ms], expected)


def test_turbulence_has_the_moments_and_outage_of_gamma_gamma_with_pointing_loss():
    samples = trace("turbulence", 200)
    slow, fast = stats.gamma(5, scale=1 / 5), stats.gamma(3, scale=1 / 3)
    pointing = stats.powerlaw(9, scale=10 / 9)
    for order in (1, 2, 3):
        expected = slow.moment(order) * fast.moment(order) * pointing.moment(order)
        assert_mean_within_sampling_error(samples**order, expected)
    shares = (np.arange(400) + 0.5) / 400
    others = np.outer(slow.ppf(shares), pointing.ppf(shares))
    for level in (0.1, 0.5):
        assert_mean_within_sampling_error(samples <= level, fast.cdf(level / others).mean())


def test_cubics_between_knots_are_exact_for_a_cubic():
    cubic = np.polynomial.Polynomial([1, -2, 0.3, 0.05])
    filled = between_knots(lambda first, count: cubic(np.arange(first, first + count)), 13, 29)
    assert filled == pytest.approx(cubic(np.arange(13, 42) / 5))


@every_channel
def test_splitting_reads_seeking_and_the_rate_change_nothing(name):
    whole = Channel(name, 50_000, 3).read(175_000)
    cuts = np.sort(np.random.default_rng(0).integers(0, whole.size, 30))
    channel = Channel(name, 50_000, 3)
    pieces = [channel.read(size) for size in np.diff([0, 0, *cuts, whole.size])]
    assert np.array_equal(np.concatenate(pieces), whole)
    assert np.array_equal(Channel(name, 50_000, 3).at(160_000, 99), whole[160_000:][:99])
    assert Channel(name, 400, 3).read(1400) == pytest.approx(whole[::125], rel=1e-5)
    assert not np.allclose(Channel(name, 400, 4).read(400), whole[:50_000:125], rtol=0.1)


@every_channel
def test_trace_has_no_seam_between_blocks_far_from_the_start(name):
    channel = Channel(name, 10_000)
    in_one_piece = channel.scenario.light(0)(2**40, 50_000)
    assert np.abs(channel.at(2**40, 50_000) / in_one_piece - 1).max() < 1e-6


@pytest.mark.parametrize("name", ["small-tap", "rising-small", "rayleigh"])
def test_channel_is_calm_until_the_pump_starts_and_then_the_same_as_ever(name):
    pumped, always = trace(name, 4, pump_start_s=2), trace(name, 4)
    assert np.ptp(pumped[:2000]) < 1e-6 < np.ptp(pumped[2000:2100])
    assert pumped[2100:] == pytest.approx(always[2100:], rel=1e-6)


def test_fewer_bubbles_give_fewer_fades_and_the_calm_keeps_its_ripple():
    samples = trace("rising-large", 400, pump_start_s=200, bubbles_per_s=5)
    before, after = np.split(samples, 2)
    assert np.log(before).std() == pytest.approx(0.12, rel=0.03)
    assert_mean_within_sampling_error(after, 1)
    assert crossings(before, 0.1).sum() == 0
    assert crossings(after, 0.1).sum() / 200 == pytest.approx(3.33 / 5, rel=0.25)
