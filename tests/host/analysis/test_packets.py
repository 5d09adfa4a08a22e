"""Packet outage, run lengths and interpolation between levels."""

import numpy as np
import pytest
from scipy import special

from fademon.analysis import Query
from fademon.analysis.build_summary import summarize
from fademon.simulation.channel import Channel
from fademon.simulation.scenarios import SCENARIOS
from support import reference
from support.channels import bursty, gaussian, on_off, pointing, rollup_of, skewed
from support.summaries import measured_thresholds


def at_threshold(samples, rate_hz, threshold_db, **asked):
    """Counted exactly, on a watch level."""
    mean = float(np.nanmean(samples))
    level, query = mean * 10 ** (threshold_db / 10), Query([threshold_db], **asked)
    rollup = rollup_of(samples, rate_hz, block_s=2, watch_levels=[level], packets_s=query.packets_s)
    return summarize(rollup, query, mean=mean).thresholds[0], level


def three_phases(rng, _count, _rate_hz):
    return on_off(rng, rng.choice([10, 100, 1000], 10_000, p=[0.6, 0.3, 0.1]), 8)


@pytest.mark.parametrize(
    ("channel", "threshold_db"), [(three_phases, -3), (bursty, -3), (skewed, -10), (pointing, -10)]
)
def test_multistate_follows_packet_outage_where_markov_does_not(
    channel, threshold_db, record_figures
):
    samples = channel(np.random.default_rng(0), 2**19, 4000)
    packets_s = np.geomspace(0.00025, 10, 24)
    threshold, level = at_threshold(samples, 4000, threshold_db, packets_s=packets_s)
    truth = np.array([reference.packet_outage([samples], level, int(4000 * s)) for s in packets_s])
    empirical, markov, multistate = np.transpose(
        [(pop.empirical, pop.markov, pop.multistate) for pop in threshold.pop]
    )
    record_figures(np.abs(multistate - truth).max(), np.abs(markov - truth).max())
    assert empirical == pytest.approx(truth, abs=1e-12)
    assert multistate == pytest.approx(truth, abs=0.01)
    assert multistate == pytest.approx(truth, rel=0.05)
    assert np.abs(markov - truth).max() > 0.1
    assert threshold.run_model.two_states_suffice is False
    assert threshold.run_model.multistate_error < 0.01
    assert threshold.survival.multistate == pytest.approx(threshold.survival.empirical, abs=0.1)


@pytest.mark.parametrize("seed", range(4))
def test_multistate_is_right_in_relative_terms_at_small_outages(seed, record_figures):
    samples = np.exp(0.55 * gaussian(np.random.default_rng(seed), 2**19, 4000, 80))
    threshold, level = at_threshold(samples, 4000, -9.5, packets_s=[0.001, 0.01, 0.1])
    truth = [reference.packet_outage([samples], level, window) for window in (4, 40, 400)]
    multistate = [pop.multistate for pop in threshold.pop]
    record_figures(np.abs(np.divide(multistate, truth) - 1).max())
    assert 0 < threshold.outage < 1e-3
    assert multistate == pytest.approx(truth, rel=0.05)


def test_fades_only_in_a_short_segment_leave_long_packets_clean_and_the_model_sound():
    samples = np.r_[np.tile([1, 1, 1, 0.1, 1], 4), np.nan, np.ones(5000)]
    threshold, _ = at_threshold(samples, 1000, -3, packets_s=[0.001, 0.1])
    assert [pop.empirical for pop in threshold.pop] == pytest.approx([4 / 5020, 0])
    assert all(pop.multistate == pytest.approx(4 / 5020, abs=0.01) for pop in threshold.pop)


def test_reported_phases_give_the_reported_outage():
    threshold, _ = at_threshold(three_phases(np.random.default_rng(1), 0, 0), 4000, -3)
    weights, means_s = np.transpose([(p.weight, p.mean_s) for p in threshold.run_model.phases])
    curve = threshold.pop_curve
    lasting = np.exp(-np.array(curve.packet_s)[:, None] / means_s) @ (weights * means_s)
    expected = 1 - (1 - threshold.outage) * lasting / (weights @ means_s)
    assert curve.multistate == pytest.approx(expected, abs=0.01)
    assert weights.sum() == pytest.approx(1)
    assert weights @ means_s == pytest.approx(136 / 4000, rel=0.1)


@pytest.mark.parametrize("runs", [100, 200])
def test_multistate_follows_few_runs(runs, record_figures):
    errors = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        threshold, _ = at_threshold(on_off(rng, rng.choice([20, 300], runs), 8), 4000, -3)
        errors.append(threshold.run_model.multistate_error)
    record_figures(max(errors))
    assert max(errors) < 0.01


def test_regular_runs_get_phases_of_several_stages():
    rng = np.random.default_rng(0)
    lengths = np.column_stack([rng.integers(60, 140, 2000), rng.integers(5, 30, 2000)])
    samples = np.repeat(np.tile([1.0, 0.1], 2000), lengths.ravel())
    threshold, level = at_threshold(samples, 1000, -3, packets_s=np.arange(1, 200, 7) / 1000)
    truth = [reference.packet_outage([samples], level, window) for window in range(1, 200, 7)]
    assert [pop.multistate for pop in threshold.pop] == pytest.approx(truth, abs=0.01)
    assert threshold.run_model.markov_error > 0.1
    # Read as Gamma distributions, the reported phases describe the runs themselves.
    phases = np.array([(p.weight, p.mean_s, p.stages) for p in threshold.run_model.phases])
    weights, means_s, stages = phases.T
    assert weights @ means_s == pytest.approx(0.0995, rel=0.03)
    lasting = special.gammaincc(stages, 0.08 * stages / means_s) @ weights
    assert lasting == pytest.approx(0.75, abs=0.08)


@pytest.mark.parametrize("runs", [100, 5000])
def test_two_states_suffice_for_a_markov_channel(runs):
    verdicts = []
    for seed in range(20):
        samples = on_off(np.random.default_rng(seed), np.full(runs, 100), 10)
        threshold, _ = at_threshold(samples, 10_000, -3)
        verdicts.append(threshold.run_model.two_states_suffice)
    assert np.mean(verdicts) >= 0.9
    survival = threshold.survival
    assert survival.exponential == pytest.approx(survival.empirical, abs=2 / np.sqrt(runs))


def test_markov_outage_is_the_papers_formula_on_a2():
    threshold, _ = at_threshold(Channel("small-tap", 10_000).read(300_000), 10_000, -4)
    good = 1 - threshold.outage
    for pop in threshold.pop:
        expected = 1 - good * np.exp(-threshold.lcr_a2_hz * pop.packet_s / good)
        assert pop.markov == pytest.approx(expected)
        at_counted_rate = 1 - good * np.exp(-threshold.lcr_hz * pop.packet_s / good)
        assert at_counted_rate == pytest.approx(pop.empirical, rel=0.03)


def test_markov_takes_the_counted_rate_where_a2_is_negative():
    """Least squares leaves the deepest fades of large bubbles free, and there the CDFs cross."""
    rollup = rollup_of(Channel("large-tap", 10_000, seed=2).read(600_000), 10_000, block_s=2)
    summary = summarize(rollup, Query([-24, -27, -30]))
    unmodelled = [each for each in summary.thresholds if each.crossings and each.lcr_a2_hz is None]
    assert unmodelled
    for each in unmodelled:
        assert (each.afd_a2_s, each.lcr_a2_paper_hz) == (None, None)
        good = 1 - each.outage
        assert each.pop[1].markov == pytest.approx(1 - good * np.exp(-each.lcr_hz * 0.01 / good))


def test_knee_is_where_packet_outage_has_risen_a_tenth():
    samples = Channel("large-tap", 100_000).read(2_000_000)
    threshold, level = at_threshold(samples, 100_000, -6)
    at_knee = reference.packet_outage([samples], level, round(threshold.knee_s * 100_000))
    assert at_knee == pytest.approx(1.1 * threshold.outage, rel=0.002)


def test_durations_match_the_runs_and_leave_out_those_cut_by_gaps():
    samples = Channel("small-tap", 20_000).read(2_000_000).astype(float)
    samples[5000::20_000] = np.nan
    threshold, level = at_threshold(samples, 20_000, -3)
    segments = [
        each[np.isfinite(each)] for each in np.split(samples, range(5000, 2_000_000, 20_000))
    ]
    runs = reference.runs(segments, level)
    for durations, faded in ((threshold.fades, True), (threshold.interfades, False)):
        lengths_s = np.array([n for kind, n, cut in runs if kind == faded and not cut]) / 20_000
        assert durations.count == len(lengths_s)
        assert durations.mean_s == pytest.approx(lengths_s.mean())
        quantiles = (durations.p50_s, durations.p90_s, durations.p99_s)
        assert quantiles == pytest.approx(np.quantile(lengths_s, [0.5, 0.9, 0.99]), rel=0.04)
        longer = lengths_s >= np.array(durations.duration_s)[:, None]
        assert durations.run_share == pytest.approx(longer.mean(axis=1))
        assert durations.time_share == pytest.approx(longer @ lengths_s / lengths_s.sum())


def test_a_quantile_needs_enough_runs_and_equal_runs_give_their_length():
    threshold, _ = at_threshold(np.tile([1.0] * 900 + [0.1] * 97, 50), 1000, -3)
    assert (threshold.fades.p50_s, threshold.fades.p99_s) == (pytest.approx(0.097, 0.02), None)


@pytest.mark.parametrize("name", SCENARIOS)
def test_figures_between_levels_are_close_to_exact_ones(name, record_figures):
    samples = Channel(name, 20_000, 0).read(120 * 20_000).astype(float)
    query = Query(np.arange(-17, 3, 0.53), (5e-5, 0.00035, 0.001, 0.0037, 0.01, 0.09, 0.5))
    levels = [samples.mean() * 10 ** (threshold / 10) for threshold in query.thresholds_db]
    exact, between = (
        measured_thresholds(rollup_of(samples, 20_000, block_s=2, **options), query, samples.mean())
        for options in ({"watch_levels": levels, "packets_s": query.packets_s}, {})
    )
    errors = []
    for ours, theirs in zip(between, exact, strict=True):
        assert ours.pop[0].empirical == ours.outage
        if theirs.crossings >= 400:
            both = [[t.outage, t.lcr_hz, *(pop.empirical for pop in t.pop)] for t in (ours, theirs)]
            errors.append(np.abs(np.divide(*both) - 1))
    worst = np.max(errors, axis=0)
    record_figures(worst[0], worst[1], worst[2:].max())
    assert len(errors) > 15
    assert worst.max() < 0.02
