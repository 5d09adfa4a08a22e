"""A1 and A2: that they are the paper's, and how well they foretell counts they have not seen."""

import json
from functools import cache

import numpy as np
import pytest
from scipy import optimize, special, stats

import fademon
from fademon.analysis import Query
from fademon.analysis.build_summary import summarize
from fademon.analysis.fits import models
from fademon.analysis.fits.fitting import Effort
from fademon.simulation.channel import Channel
from fademon.simulation.scenarios import SCENARIOS
from support import held_out
from support.channels import bimodal, gaussian, pointing, rollup_of, skewed

RATE_HZ = 10_000
FAST_HZ = 100_000


@cache
def fast_samples(name):
    return Channel(name, FAST_HZ).read(20 * FAST_HZ)


@cache
def fast_rollup(name, steps_to_mean=None):
    samples = fast_samples(name)
    if steps_to_mean:
        samples = np.round(steps_to_mean * samples)
    return rollup_of(samples, FAST_HZ, block_s=2)


def printed_cdf(fit, irradiance):
    parts = fit["components"]
    return sum(
        c["weight"] * stats.gengamma.cdf(irradiance, c["d"] / c["p"], c["p"], scale=c["a"])
        for c in parts
    )


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize(
    ("name", "steps_to_mean", "method", "fit_of_f"),
    [
        ("small-tap", None, "least-squares", "cdf"),
        ("large-tap", None, "least-squares", "cdf"),
        ("rising-small", None, "least-squares", "cdf"),
        ("large-tap", 12, "least-squares", "cdf"),
        ("large-tap", None, "likelihood", "likelihood"),
    ],
)
def test_a2_can_be_recomputed_from_the_json(name, steps_to_mean, method, fit_of_f):
    query = Query([-6.1, -3, -0.4], (), method=method)
    printed = json.loads(summarize(fast_rollup(name, steps_to_mean), query).to_json())
    fits, curves = printed["fits"], printed["curves"]
    assert fits["a2_terms"] == 4 * len(fits["max_pair"]["components"]) - 1
    listed = {
        key: [each[key] for each in printed["thresholds"]] for key in printed["thresholds"][0]
    }
    for columns in (listed, curves):
        irradiance = 10 ** (np.array(columns["threshold_db"]) / 10)
        outage = printed_cdf(fits[fit_of_f], irradiance)
        lcr_hz = (outage - printed_cdf(fits["max_pair"], irradiance)) * printed["counting_rate_hz"]
        ours_hz, afd_s = np.array([columns["lcr_a2_hz"], columns["afd_a2_s"]], dtype=float)
        clear = lcr_hz > 1e-3
        assert clear.any()
        assert ours_hz[clear] == pytest.approx(lcr_hz[clear], rel=1e-5)
        assert afd_s[clear] == pytest.approx(outage[clear] / lcr_hz[clear], rel=1e-5)
        assert np.isnan(ours_hz[lcr_hz < -1e-6]).all()
        assert columns["lcr_a2_paper_hz"] == columns["lcr_a2_hz"]


def recipe_cdfs(samples, points, start):
    """F and Fm by SciPy alone, from the samples: least squares in W, ln a, ln d and ln p."""

    def cdf(values, irradiance):
        weights = [values[-1], 1 - values[-1]] if len(values) > 3 else [1]
        parts = np.exp(values[: 3 * len(weights)]).reshape(-1, 3)
        return np.dot(
            weights, [special.gammainc(d / p, (irradiance / a) ** p) for a, d, p in parts]
        )

    def fit(series, start):
        seen = np.searchsorted(np.sort(series), points, side="right") / len(series)
        precise = dict.fromkeys(("ftol", "xtol", "gtol"), 1e-15)
        return optimize.least_squares(
            lambda values: cdf(values, points) - seen, start, "3-point", x_scale="jac", **precise
        )

    first = fit(samples, start)
    second = fit(np.maximum(samples[1:], samples[:-1]), first.x)
    return lambda at: cdf(first.x, at), lambda at: cdf(second.x, at), np.mean(first.fun**2)


@pytest.mark.parametrize("name", ["small-tap", "large-turbid"])
def test_a2_is_the_papers_recipe_where_the_cdfs_agree_to_four_digits(name):
    samples = fast_samples(name).astype(float)
    samples /= samples.mean()
    parts = SCENARIOS[name].components
    start = [*np.log([(c.a, c.d, c.p) for c in parts]).flat, *(c.weight for c in parts[:-1])]
    points = np.linspace(*np.quantile(samples, [1e-5, 1 - 1e-5]), 200)
    outage, max_pair, mse = recipe_cdfs(samples, points, start)
    thresholds_db = np.array([-8, -6, -3, 0, 1])
    summary = summarize(fast_rollup(name), Query(thresholds_db, ()))
    gap = outage(10 ** (thresholds_db / 10)) - max_pair(10 ** (thresholds_db / 10))
    assert gap.min() < 1e-4
    # Our points are the grid's cuts nearest to these, which moves the fit a little.
    assert [each.lcr_a2_hz for each in summary.thresholds] == pytest.approx(
        gap * FAST_HZ, rel=0.005
    )
    assert summary.fits.cdf.mse == pytest.approx(mse, rel=0.05)


def test_a2_is_withheld_if_its_fits_stop_short(monkeypatch):
    monkeypatch.setattr(models, "EXACT", Effort(1e-15, 2))
    summary = summarize(fast_rollup("large-tap"), Query([-3]))
    assert "did not settle" in summary.fits.max_pair.failure
    assert (summary.thresholds[0].lcr_a2_hz, summary.fits.a2_terms) == (None, None)


def test_a1_error_and_a2_error_are_the_gaps_to_the_records_own_curve():
    summary = summarize(fast_rollup("small-turbid"), Query((), ()))
    curves = summary.curves
    counted, a1, a2 = np.array([curves.lcr_hz, curves.lcr_a1_hz, curves.lcr_a2_hz], dtype=float)
    well = counted * summary.observed_s >= 400
    gaps = [np.median(np.abs(each[well] / counted[well] - 1)) for each in (a1, a2)]
    assert [summary.fits.a1_error, summary.fits.a2_error] == pytest.approx(gaps, rel=0.25)


def held_out_errors(records, rate_hz):
    """Rows for the first half's count, A1 and A2, of the median and the worst error."""
    return np.mean([held_out.rate_errors(samples, rate_hz) for samples in records], axis=0)


@pytest.mark.parametrize("name", ["small-tap", "large-turbid", "rising-large"])
def test_a2_foretells_the_other_half_as_the_counts_do_if_the_model_fits(name, record_figures):
    records = (Channel(name, RATE_HZ, seed).read(160 * RATE_HZ) for seed in range(3))
    count, a1, a2 = held_out_errors(records, RATE_HZ)
    record_figures(count, a1, a2)
    assert a2[0] < 1.5 * count[0]
    assert a1[0] > 2 * a2[0]


@pytest.mark.parametrize("channel", [skewed, bimodal, pointing])
def test_a2_is_worse_than_the_counts_if_no_model_fits(channel, record_figures):
    """It must show the distribution's faults. A fit to the counts would hide them."""
    records = (channel(np.random.default_rng(seed), 2**19, 4000) for seed in range(3))
    count, a1, a2 = held_out_errors(records, 4000)
    record_figures(count, a1, a2)
    assert count[1] < a2[1] < a1[1]


@pytest.mark.parametrize("trace", [held_out.walk_less_its_trend, held_out.rain_link])
def test_models_on_measured_radio_traces(trace, record_figures):
    count, a1, a2 = held_out.trace_errors(trace)
    dbm, rate_hz = trace()
    packets_s = 3.0 ** np.arange(8) / rate_hz
    summary = fademon.analyze(dbm, rate_hz, np.arange(-10, 6) / 20, packets_s, unit="dBm")
    counted = [each for each in summary.thresholds if each.crossings >= 400]
    pops = np.array([(p.empirical, p.multistate, p.markov) for t in counted for p in t.pop])
    multistate, markov = np.abs(pops[:, 1:] - pops[:, :1]).max(axis=0)
    record_figures(count, a1, a2, multistate, markov)
    assert multistate < 0.01
    if trace is held_out.walk_less_its_trend:  # the other has too few codes for a smooth curve
        assert a2[0] < 1.5 * count[0]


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
    (threshold,) = summarize(fast_rollup("large-tap"), Query([-15])).thresholds
    assert threshold.lcr_a1_hz > 3 * threshold.lcr_hz
