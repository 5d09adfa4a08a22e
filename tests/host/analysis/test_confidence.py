"""Confidence intervals against the truth over many runs, and deviations against brute force."""

import numpy as np
import pytest
from scipy import special

from fademon.analysis import Query
from fademon.analysis.build_summary import summarize
from fademon.simulation.channel import Channel
from fademon.simulation.scenarios import SCENARIOS
from support import reference
from support.channels import bursty, rollup_of
from support.summaries import measured_thresholds


def measured(records, rate_hz, thresholds_db, **options):
    query = Query(thresholds_db, ())
    for samples in records:
        yield measured_thresholds(rollup_of(samples, rate_hz, **options), query)


def coverage(runs, name, truths):
    """At each threshold, the share of runs whose interval holds the truth."""
    bounds = np.array([[getattr(threshold, name) for threshold in run] for run in runs])
    return np.mean((bounds[..., 0] <= truths) & (truths <= bounds[..., 1]), axis=0)


@pytest.mark.parametrize(("name", "seconds"), [("small-tap", 4), ("large-turbid", 20)])
@pytest.mark.toolchain
def test_intervals_cover_the_closed_form(name, seconds, record_figures):
    thresholds_db = np.array([-6, -3, 1])
    records = (Channel(name, 5000, seed).read(5000 * seconds) for seed in range(400))
    runs = list(measured(records, 5000, thresholds_db, block_s=seconds / 10))
    scenario, levels = SCENARIOS[name], 10 ** (thresholds_db / 10)
    shares = np.array(
        [
            coverage(runs, "lcr_ci_hz", scenario.lcr_hz(levels)),
            coverage(runs, "outage_ci", scenario.cdf(levels)),
            coverage(runs, "afd_ci_s", scenario.afd_s(levels)),
        ]
    )
    record_figures(shares.tolist())
    assert shares.min() >= 0.90
    assert shares.max() <= 0.98


@pytest.mark.toolchain
def test_lcr_interval_covers_on_a_bursty_channel_where_poissons_does_not(record_figures):
    thresholds_db = np.array([-6, -3, 0])
    # Rice's formula at each depth of fading, averaged over the depth's log-normal distribution.
    scores, weights = special.roots_hermitenorm(80)
    depths = 0.35 * np.exp(0.5 * scores)[:, None]
    crossed = np.exp(-((np.log(10) * thresholds_db / 10 / depths + depths / 2) ** 2) / 2)
    truth_hz = 100 / np.sqrt(3) * weights @ crossed / weights.sum()

    records = (bursty(np.random.default_rng(seed), 2**18, 4000) for seed in range(300))
    runs = list(measured(records, 4000, thresholds_db, block_s=2))
    shares = coverage(runs, "lcr_ci_hz", truth_hz)
    counts = np.array([run[0].crossings for run in runs])
    poisson = np.mean(np.abs(counts - truth_hz[0] * 2**18 / 4000) < 1.96 * np.sqrt(counts))
    record_figures(shares.tolist(), poisson)
    assert shares.min() >= 0.90
    assert shares.max() <= 0.98
    assert poisson < 0.6


@pytest.mark.slow
def test_afd_interval_covers_where_rare_bursts_make_the_fades(record_figures):
    records = [bursty(np.random.default_rng(seed), 2**16, 1000) for seed in range(200)]
    faded = np.array(records) <= 0.1
    truth_s = faded.sum() / np.sum(faded[:, :-1] & ~faded[:, 1:]) / 1000
    runs = [run for run in measured(records, 1000, [-10], block_s=2) if run[0].afd_ci_s]
    (share,) = coverage(runs, "afd_ci_s", truth_s)
    record_figures(share, len(runs))
    assert len(runs) > 150
    assert 0.90 <= share <= 0.98


def test_deviations_are_those_of_two_second_blocks():
    samples = Channel("small-tap", 500, 3).read(500 * 60).astype(float)
    level = samples.mean() * 10**-0.3
    rollup = rollup_of(samples, 500, watch_levels=[level])
    summary = summarize(rollup, Query([-3]), mean=samples.mean())
    # A crossing belongs to the block that holds its later sample.
    reaching_back = [samples[max(first - 1, 0) : first + 1000] for first in range(0, 30_000, 1000)]
    crossings = np.array([reference.upward_crossings([block], level) for block in reaching_back])
    faded = np.sum(samples.reshape(30, 1000) <= level, axis=1)
    assert summary.block_s == 2
    assert summary.thresholds[0].lcr_std_hz == pytest.approx(np.std(crossings / 2, ddof=1))
    assert summary.thresholds[0].afd_std_s == pytest.approx(np.std(faded / crossings / 500, ddof=1))


def test_between_run_levels_the_scatter_is_close_to_a_watch_levels():
    samples = Channel("small-tap", 5000, 0).read(5000 * 240).astype(float)
    query = Query([-6.1, -3.2, 0.2])
    levels = [samples.mean() * 10 ** (threshold / 10) for threshold in query.thresholds_db]
    exact, between = (
        summarize(rollup_of(samples, 5000, watch_levels=each), query, mean=samples.mean())
        for each in (levels, ())
    )
    for ours, theirs in zip(between.thresholds, exact.thresholds, strict=True):
        assert ours.lcr_std_hz == pytest.approx(theirs.lcr_std_hz, rel=0.1)
        assert ours.afd_std_s == pytest.approx(theirs.afd_std_s, rel=0.1)
        assert ours.lcr_ci_hz == pytest.approx(theirs.lcr_ci_hz, rel=0.02)


def test_two_blocks_give_no_interval_and_one_long_block_no_deviation():
    ((threshold,),) = measured([Channel("small-tap", 5000).read(5000)], 5000, [-3])
    assert threshold.lcr_hz > 0
    assert (threshold.lcr_ci_hz, threshold.outage_ci, threshold.afd_ci_s) == (None, None, None)
    assert (threshold.lcr_std_hz, threshold.afd_std_s) == (None, None)


def test_a_threshold_never_crossed_has_only_an_upper_bound():
    ((threshold,),) = measured([Channel("small-tap", 5000).read(50_000)], 5000, [-40])
    assert threshold.lcr_ci_hz == pytest.approx([0, 3.689 / 10], rel=1e-3)
    assert (threshold.lcr_hz, threshold.afd_s, threshold.afd_ci_s) == (0, None, None)
