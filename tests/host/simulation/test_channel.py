import numpy as np
import pytest
from scipy import special, stats

from fademon.simulation.channel import Channel
from fademon.simulation.scenarios import SCENARIOS
from fademon_protocol.errors import InputError

every_scenario = pytest.mark.parametrize("name", SCENARIOS)


def level(db):
    return 10 ** (db / 10)


def crossings(samples, threshold):
    return (samples[:-1] <= threshold) & (samples[1:] > threshold)


def assert_mean_within_sampling_error(values, expected):
    """Four standard errors, from 40 stretches that are each far longer than a fade."""
    means = [part.mean(dtype=np.float64) for part in np.array_split(values, 40)]
    assert np.mean(means) == pytest.approx(expected, abs=4 * stats.sem(means))


@every_scenario
def test_closed_forms_agree_with_scipys_generalized_gamma(name):
    scenario = SCENARIOS[name]
    parts = [(c.weight, stats.gengamma(c.d / c.p, c.p, scale=c.a)) for c in scenario.components]
    mean = sum(weight * part.mean() for weight, part in parts)
    levels = level(np.arange(-20, 4))
    expected = sum(weight * part.cdf(levels * mean) for weight, part in parts)
    assert scenario.cdf(levels) == pytest.approx(expected, rel=1e-9)
    assert scenario.gaussian_level(levels) == pytest.approx(stats.norm.ppf(expected), abs=1e-6)
    assert scenario.cdf(-1) == scenario.lcr_hz(0) == 0


@every_scenario
def test_scenarios_are_calibrated_to_table_iv(name):
    scenario = SCENARIOS[name]
    paper = scenario.published
    threshold = level(paper.threshold_db) / scenario.fit_mean
    assert scenario.lcr_hz(threshold) == pytest.approx(paper.lcr_hz, rel=0.003)
    assert scenario.afd_s(threshold) == pytest.approx(paper.afd_s, rel=0.03)
    assert scenario.scintillation_index == pytest.approx(paper.scintillation_index, rel=0.08)


def test_figures_in_the_papers_text_follow_without_being_fitted():
    for name in ("small-tap", "small-turbid"):
        assert SCENARIOS[name].lcr_hz(level(-6)) == pytest.approx(10, rel=0.2)
        assert SCENARIOS[name].lcr_hz(level(0)) == pytest.approx(100, rel=0.35)
    assert SCENARIOS["large-tap"].afd_s(level(-10)) == pytest.approx(0.010, rel=0.1)


@every_scenario
def test_trace_has_the_closed_form_mean_outage_and_crossing_rate(name):
    scenario, rate_hz = SCENARIOS[name], 12_345
    samples = Channel(name, rate_hz).read(300 * rate_hz)
    assert samples.dtype == np.float32
    assert_mean_within_sampling_error(samples, 1)
    for threshold in level(np.array([-10, -6, -3, 0, 1.5])):
        assert_mean_within_sampling_error(samples <= threshold, scenario.cdf(threshold))
        assert_mean_within_sampling_error(
            crossings(samples, threshold), scenario.lcr_hz(threshold) / rate_hz
        )


def test_slow_sampling_misses_just_the_crossings_that_theory_says():
    scenario, rate_hz = SCENARIOS["small-turbid"], 1000
    lag = 2 * np.pi * np.sqrt(3) * scenario.nu_hz / rate_hz
    correlation = (1 + lag + lag**2 / 3) * np.exp(-lag)
    slope = np.sqrt((1 - correlation) / (1 + correlation))
    expected = 2 * special.owens_t(scenario.gaussian_level(0.5), slope)
    samples = Channel("small-turbid", rate_hz).read(600 * rate_hz)
    assert_mean_within_sampling_error(crossings(samples, 0.5), expected)


@pytest.mark.parametrize("rate_hz", [86.5, 20_000, 2.5e6])
def test_splitting_reads_changes_nothing(rate_hz):
    count = int(3.5 * rate_hz)
    whole = Channel("large-tap", rate_hz, 3, 0.01).read(count)
    cuts = np.sort(np.random.default_rng(0).integers(0, count, 50))
    channel = Channel("large-tap", rate_hz, 3, 0.01)
    pieces = [channel.read(size) for size in np.diff([0, 0, *cuts, count])]
    assert np.array_equal(np.concatenate(pieces), whole)
    assert np.array_equal(channel.at(cuts[20], 9), whole[cuts[20] :][:9])


def test_a_seed_names_the_same_fades_at_every_rate():
    slow = Channel("small-tap", 1000, 5).read(2000)
    assert Channel("small-tap", 2.5e6, 5).read(5_000_000)[::2500] == pytest.approx(slow, rel=1e-5)
    assert abs(np.corrcoef(slow, Channel("small-tap", 1000, 6).read(2000))[0, 1]) < 0.25


def test_trace_is_smooth_across_blocks_and_far_from_the_start():
    samples = Channel("small-tap", 10_000).at(2**40, 400_000)
    bends = np.diff(SCENARIOS["small-tap"].gaussian_level(samples), 2)
    assert np.abs(bends).max() < 6.5 * bends.std()


def test_first_sample_is_already_stationary():
    first = [Channel("large-tap", 1000, seed).read(1)[0] for seed in range(300)]
    assert stats.kstest(first, SCENARIOS["large-tap"].cdf).pvalue > 0.001


def test_noise_is_white_and_as_strong_as_asked():
    noisy, clean = (Channel("small-tap", 1e5, 1, rms).read(200_000) for rms in (0.05, 0))
    noise = noisy - clean
    assert noise.std() == pytest.approx(0.05, rel=0.01)
    correlation = np.fft.irfft(np.abs(np.fft.rfft(noise)) ** 2)
    assert np.abs(correlation[1:]).max() < 0.015 * correlation[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("tap", 1000), "small-tap, small-turbid"),
        (("small-tap", 0), "rate"),
        (("small-tap", float("nan")), "rate"),
        (("small-tap", 1000, -1), "seed"),
        (("small-tap", 1000, 0, -0.1), "noise"),
    ],
)
def test_bad_settings_are_named(arguments, words):
    with pytest.raises(InputError, match=words):
        Channel(*arguments)
