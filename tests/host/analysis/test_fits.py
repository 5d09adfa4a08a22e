"""Fits, the choice of model, A1 and A2, through the real pipeline."""

from functools import cache

import h5py
import numpy as np
import pytest
from scipy import ndimage, optimize, special, stats

import fademon
from fademon.analysis import Query
from fademon.analysis.build_summary import summarize
from fademon.simulation.channel import Channel
from fademon.simulation.scenarios import SCENARIOS
from support.channels import ODD_CHANNELS, gaussian, rollup_of, skewed
from support.tools import measured_capture

RATE_HZ = 10_000
LEVELS = np.geomspace(1e-3, 4, 400)


def reported_cdf(fit, levels):
    """From W, a, d and p alone, as a reader of the table would work it out."""
    parts = ((c.weight, stats.gengamma(c.d / c.p, c.p, scale=c.a)) for c in fit.components)
    return sum(weight * part.cdf(levels) for weight, part in parts)


def a2_errors(summary, least_crossings=400, names=("lcr_hz", "lcr_a2_hz")):
    """Median and worst, over the thresholds with enough crossings."""
    measured, modelled = np.array([getattr(summary.curves, name) for name in names], dtype=float)
    counted = np.array(summary.curves.lcr_hz) * summary.observed_s >= least_crossings
    assert counted.sum() >= 10
    errors = np.abs(modelled[counted] / measured[counted] - 1)
    return np.median(errors), errors.max()


@cache
def scenario_rollup(name, seed):
    return rollup_of(Channel(name, RATE_HZ, seed).read(120 * RATE_HZ), RATE_HZ, block_s=2)


@cache
def twenty_seeds(name):
    return [summarize(scenario_rollup(name, seed), Query((), ())) for seed in range(20)]


@pytest.mark.parametrize("name", SCENARIOS)
def test_a2_follows_the_measured_lcr(name, record_figures):
    median, worst = np.mean([a2_errors(summary) for summary in twenty_seeds(name)], axis=0)
    record_figures(median, worst)
    assert median < 0.02
    assert worst < 0.10


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_fit_finds_the_generating_cdf_and_the_regime(name, record_figures):
    errors = []
    for summary in twenty_seeds(name):
        fits = summary.fits
        assert fits.regime == name.split("-")[0] + "-bubble"
        assert fits.model == ("gg" if name.startswith("small") else "mixture")
        assert summary.warnings == []
        errors += [
            np.abs(reported_cdf(fit, LEVELS) - SCENARIOS[name].cdf(LEVELS)).max()
            for fit in (fits.cdf, fits.pdf, fits.likelihood)
        ]
    record_figures(max(errors))
    assert max(errors) < 0.015


@pytest.mark.parametrize("name", SCENARIOS)
def test_a2_by_likelihood_reaches_beyond_the_counts(name, record_figures):
    """Where a threshold is crossed 3 to 30 times, it is nearer the closed form than the count."""
    modelled, counted = [], []
    for seed in range(20):
        curves = summarize(scenario_rollup(name, seed), Query((), (), method="likelihood")).curves
        thresholds_db = np.array(curves.threshold_db)
        truth = SCENARIOS[name].lcr_hz(10 ** (thresholds_db / 10))
        rare = (thresholds_db < 0) & (truth * 120 > 3) & (truth * 120 < 30)
        modelled += list(np.array(curves.lcr_a2_hz)[rare] / truth[rare] - 1)
        counted += list(np.array(curves.lcr_hz)[rare] / truth[rare] - 1)
    record_figures(np.median(np.abs(modelled)), np.median(np.abs(counted)))
    assert np.median(np.abs(modelled)) < np.median(np.abs(counted))


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_papers_a2_is_the_difference_of_the_two_reported_fits(name):
    summary = twenty_seeds(name)[0]
    levels = 10 ** (np.array(summary.curves.threshold_db) / 10)
    gap = reported_cdf(summary.fits.cdf, levels) - reported_cdf(summary.fits.max_pair, levels)
    paper, measured = np.array([summary.curves.lcr_a2_paper_hz, summary.curves.lcr_hz], dtype=float)
    counted = measured * 120 >= 400
    assert paper[counted] == pytest.approx(gap[counted] * RATE_HZ, rel=1e-6)
    assert np.median(np.abs(paper[counted] / measured[counted] - 1)) < 0.04


@pytest.mark.parametrize("channel", ODD_CHANNELS)
def test_a2_holds_on_channels_that_follow_no_model(channel, record_figures):
    figures = []
    for seed in range(3):
        samples = channel(np.random.default_rng(seed), 2**18, 4000)
        summary = summarize(rollup_of(samples, 4000, block_s=2), Query((), ()))
        figures.append([a2_errors(summary), a2_errors(summary, names=("afd_s", "afd_a2_s"))])
        assert all(lcr_hz is None or lcr_hz > 0 for lcr_hz in summary.curves.lcr_a2_hz)
    medians, worsts = np.max(figures, axis=0).T
    record_figures(medians.tolist(), worsts.tolist())
    assert medians.max() < 0.015
    assert worsts.max() < 0.10


def walk_less_its_trend():
    (path,) = measured_capture("mmwave-60ghz-walk").glob("*.csv")
    dbm = np.genfromtxt(path, delimiter=",", names=True)["PowerRx"]
    return dbm - ndimage.uniform_filter1d(dbm, 86), 86


def rain_link():
    with h5py.File(measured_capture("microwave-rain-link") / "one_cml.h5") as file:
        dbm = file["cml_0/channel_2/rx"][:]
    return np.where(dbm > -99, dbm, np.nan), 1 / 60


@pytest.mark.parametrize("trace", [walk_less_its_trend, rain_link])
def test_models_hold_on_measured_traces_that_cross_often(trace, record_figures):
    dbm, rate_hz = trace()
    packets_s = 3.0 ** np.arange(8) / rate_hz
    summary = fademon.analyze(dbm, rate_hz, np.arange(-10, 6) / 20, packets_s, unit="dBm")
    counted = [each for each in summary.thresholds if each.crossings >= 400]
    errors = np.abs([(t.lcr_a2_hz / t.lcr_hz - 1, t.afd_a2_s / t.afd_s - 1) for t in counted])
    pops = np.array([(p.empirical, p.multistate, p.markov) for t in counted for p in t.pop])
    multistate, markov = np.abs(pops[:, 1:] - pops[:, :1]).max(axis=0)
    medians, worsts = np.median(errors, axis=0), errors.max(axis=0)
    record_figures(len(counted), medians, worsts, multistate, markov)
    assert medians.max() < 0.015
    assert worsts.max() < 0.10
    assert multistate < 0.01


def test_a2_stays_within_sampling_error_on_a_measured_radio_trace(record_figures):
    """No level of it is crossed 400 times, so counting error sets the bound."""
    (path,) = measured_capture("mmwave-60ghz-walk").glob("*.csv")
    watts = 10 ** (np.genfromtxt(path, delimiter=",", names=True)["PowerRx"] / 10)
    summary = summarize(rollup_of(watts, 86, block_s=2), Query((), ()))
    median, worst = a2_errors(summary, least_crossings=64)
    record_figures(median, worst)
    assert median < 1 / np.sqrt(64)
    assert worst < 3 / np.sqrt(64)


def test_crossings_that_one_gg_cannot_follow_bring_in_the_mixture_but_not_large_bubbles():
    rollup = rollup_of(skewed(np.random.default_rng(0), 2**19, 4000), 4000, block_s=2)
    chosen, single = (summarize(rollup, Query([-13], (), model)) for model in ("auto", "gg"))
    assert single.fits.cdf.cdf_error < 0.01  # by the distribution alone, one would do
    assert (chosen.fits.model, chosen.fits.regime) == ("mixture", "small-bubble")
    ours, theirs = chosen.thresholds[0], single.thresholds[0]
    assert abs(ours.lcr_a2_paper_hz - ours.lcr_hz) < abs(theirs.lcr_a2_paper_hz - ours.lcr_hz)


def test_a1_is_right_where_slope_is_independent_of_level():
    samples = 1 + 0.15 * gaussian(np.random.default_rng(0), 2**20, RATE_HZ, 100)
    summary = summarize(rollup_of(samples, RATE_HZ), Query([-1, 0, 0.8]))
    for threshold in summary.thresholds:
        score = (10 ** (threshold.threshold_db / 10) - 1) / 0.15
        rice_hz = 100 / np.sqrt(3) * np.exp(-(score**2) / 2)
        assert threshold.lcr_a1_hz == pytest.approx(rice_hz, rel=0.04)
        assert threshold.afd_a1_s == pytest.approx(special.ndtr(score) / rice_hz, rel=0.05)
        assert threshold.afd_a2_s == pytest.approx(special.ndtr(score) / rice_hz, rel=0.05)


def test_a1_is_too_high_in_the_deep_fades_of_large_bubbles():
    (threshold,) = summarize(scenario_rollup("large-tap", 0), Query([-15])).thresholds
    assert threshold.lcr_a1_hz > 3 * threshold.lcr_hz


@pytest.mark.parametrize(
    ("model", "draw"),
    [
        ("lognormal", lambda rng, count: rng.lognormal(0, 0.4, count)),
        (
            "egg",
            lambda rng, count: np.where(
                rng.random(count) < 0.25,
                rng.exponential(0.3, count),
                1.2 * rng.gamma(0.8, 1, count) ** (1 / 12),
            ),
        ),
    ],
)
def test_other_models_can_be_forced_and_rank_first_on_their_own_samples(model, draw):
    samples = draw(np.random.default_rng(1), 200_000)
    fits = summarize(rollup_of(samples, RATE_HZ), Query(model=model, method="likelihood")).fits
    assert fits.model == fits.candidates[0].model == model
    assert fits.likelihood.cdf_error < 0.003
    assert fits.likelihood.tail_error_db < 1.5
    low = fits.likelihood.components[0]
    if model == "egg":
        assert fits.candidates[-1].tail_error_db > 10
        expected = (0.25, 0.3, 1, 1)
        assert (low.weight, low.a * samples.mean(), low.d, low.p) == pytest.approx(expected, 0.03)
    else:
        assert (low.a, low.log_std) == (None, pytest.approx(0.4, rel=0.01))


def test_likelihood_matches_scipys_fit_to_the_samples():
    samples = stats.gengamma(0.7, 3.5).rvs(20_000, random_state=2)
    shape, power, _, scale = stats.gengamma.fit(samples / samples.mean(), 1, 2, floc=0)
    fit = summarize(rollup_of(samples, RATE_HZ), Query(model="gg")).fits.likelihood
    theirs = stats.gengamma(shape, power, scale=scale).cdf(LEVELS)
    assert reported_cdf(fit, LEVELS) == pytest.approx(theirs, abs=5e-4)


def test_method_decides_which_fit_a1_and_a2_use():
    rollup = scenario_rollup("large-tap", 0)
    for method, used in (("least-squares", "cdf"), ("likelihood", "likelihood")):
        summary = summarize(rollup, Query(model="gg", method=method))
        assert (summary.fits.model, summary.fits.regime) == ("gg", "large-bubble")
        expected = reported_cdf(getattr(summary.fits, used), summary.cdf.irradiance)
        assert summary.cdf.fitted == pytest.approx(expected)
        assert any("misses the CDF" in warning for warning in summary.warnings)
    fits, cdf, pdf = summary.fits, summary.cdf, summary.pdf
    errors = reported_cdf(fits.cdf, cdf.irradiance) - cdf.empirical
    assert fits.cdf.mse == pytest.approx(np.mean(errors**2))
    assert fits.cdf.mse < fits.likelihood.mse
    assert fits.likelihood.tail_error_db < fits.cdf.tail_error_db
    assert np.dot(pdf.empirical, pdf.width) == pytest.approx(1, abs=1e-3)


def test_coarse_codes_do_not_bias_the_fits():
    samples = np.round(12 * Channel("small-tap", RATE_HZ, 0).read(120 * RATE_HZ))
    fits = summarize(rollup_of(samples, RATE_HZ, block_s=2), Query()).fits
    assert fits.regime == "small-bubble"
    for fit in (fits.pdf, fits.cdf):
        assert reported_cdf(fit, LEVELS) == pytest.approx(
            SCENARIOS["small-tap"].cdf(LEVELS), abs=0.01
        )


def test_a_fit_with_too_few_levels_fails_and_the_measured_figures_remain():
    summary = summarize(rollup_of(np.tile([1.0] * 90 + [0.1] * 10, 200), 1000), Query([-3]))
    (threshold,) = summary.thresholds
    assert "too few distinct levels" in summary.fits.cdf.failure
    assert summary.fits.cdf.components == []
    assert any("fit failed" in warning for warning in summary.warnings)
    assert (threshold.outage, threshold.crossings) == (0.1, 199)
    assert (threshold.lcr_a1_hz, threshold.lcr_a2_hz, threshold.afd_a2_s) == (None, None, None)
    assert threshold.pop[0].markov == pytest.approx(1 - 0.9 * np.exp(-9.95 * 0.001 / 0.9))


def test_an_optimiser_that_diverges_is_reported(monkeypatch):
    def diverge(function, start, **options):
        return start * np.nan, None, {"fvec": np.array([np.nan])}, "", 5

    monkeypatch.setattr(optimize, "leastsq", diverge)
    summary = summarize(scenario_rollup("small-tap", 0), Query([-3]))
    assert all("no finite solution" in fit.failure for fit in summary.fits.candidates)
    assert summary.thresholds[0].lcr_hz == pytest.approx(34.2, rel=0.05)
