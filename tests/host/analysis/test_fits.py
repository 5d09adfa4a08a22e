"""The fits and the choice of model, through the real pipeline."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import fademon
from fademon.analysis import Query
from fademon.analysis.build_summary import summarize
from fademon.analysis.fits.families import Family
from fademon.simulation.channel import Channel
from fademon.simulation.scenarios import SCENARIOS
from support.channels import rollup_of, skewed
from support.held_out import rain_link

RATE_HZ = 10_000
LEVELS = np.geomspace(1e-3, 4, 400)


def reported_cdf(fit, levels):
    """From W, a, d and p alone, as a reader of the table would work it out."""
    parts = ((c.weight, stats.gengamma(c.d / c.p, c.p, scale=c.a)) for c in fit.components)
    return sum(weight * part.cdf(levels) for weight, part in parts)


@cache
def scenario_rollup(name, seed):
    return rollup_of(Channel(name, RATE_HZ, seed).read(120 * RATE_HZ), RATE_HZ, block_s=2)


@pytest.mark.parametrize("name", SCENARIOS)
def test_every_fit_finds_the_generating_cdf_and_the_regime(name, record_figures):
    errors = []
    for seed in range(8):
        summary = summarize(scenario_rollup(name, seed), Query((), ()))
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


def test_one_peak_that_a_single_gg_misses_gets_the_mixture_but_not_large_bubbles():
    rollup = rollup_of(skewed(np.random.default_rng(0), 2**19, 4000), 4000, block_s=2)
    chosen, single = (summarize(rollup, Query((), (), model)).fits for model in ("auto", "gg"))
    assert (chosen.model, chosen.shape, chosen.regime) == ("mixture", "one-peak", "small-bubble")
    assert chosen.likelihood.tail_error_db < single.likelihood.tail_error_db


@pytest.mark.parametrize(("alpha", "beta"), [(4, 1.9), (8, 0.9), (30, 8)])
def test_gamma_gamma_ranks_first_on_its_own_draws_and_recovers_their_shapes(alpha, beta):
    rng = np.random.default_rng(0)
    samples = rng.gamma(alpha, 1 / alpha, 10**6) * rng.gamma(beta, 1 / beta, 10**6)
    fits = summarize(rollup_of(samples, RATE_HZ, block_s=10), Query((), (), "gamma-gamma")).fits
    assert fits.candidates[0].model == "gamma-gamma"
    (part,) = fits.likelihood.components
    # The larger shape adds little of the variance, so it is the less certain.
    assert (part.alpha, part.beta) == (pytest.approx(alpha, 0.1), pytest.approx(beta, 0.03))
    assert (part.mean, part.a, part.d, part.p) == (pytest.approx(1, abs=0.002), None, None, None)
    assert part.log_std == pytest.approx(np.log(samples).std(), rel=0.005)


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
    assert fits.cdf.cdf_error == pytest.approx(np.abs(errors).max())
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


def test_a_model_that_is_not_finite_is_reported(monkeypatch):
    def undefined(family, _parameters, x):
        return np.full(len(x), np.nan), np.full((len(x), family.size), np.nan)

    monkeypatch.setattr(Family, "cdf_and_gradient", undefined)
    summary = summarize(scenario_rollup("small-tap", 0), Query([-3]))
    assert all("no finite solution" in fit.failure for fit in summary.fits.candidates)
    assert summary.thresholds[0].lcr_hz == pytest.approx(34.2, rel=0.05)


def few_codes():
    return np.round(10 * np.log10(Channel("small-tap", 1000).read(40_000))), 1000


@pytest.mark.parametrize("trace", [few_codes, rain_link])
def test_fits_repeat_exactly_where_they_are_ill_defined(trace):
    """A dozen levels hardly settle seven parameters, so any stray rounding would show."""
    dbm, _ = trace()
    query = {"thresholds_db": [0], "unit": "dBm", "model": "mixture", "cutoff_hz": None}
    assert len({fademon.analyze(dbm, 1000, **query).to_json() for _ in range(4)}) == 1
