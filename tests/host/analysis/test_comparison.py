"""B over A: against closed forms, and how often chance passes for a difference."""

import json

import numpy as np
import pytest

import fademon
from fademon import InputError
from fademon.analysis.comparison import compare_summaries
from fademon.simulation import Channel
from support.channels import bursty, gaussian
from support.comparisons import claimed, compared, counted, missed
from support.summaries import summary_of

RATE_HZ = 1000


def gusts(seed, seconds, rate_hz=RATE_HZ):
    return bursty(np.random.default_rng(seed), seconds * RATE_HZ, rate_hz)


def dropouts(seed, per_second, seconds=120, samples_each=3):
    """Steady light, cut for a few samples at the times of a Poisson process."""
    rng = np.random.default_rng(seed)
    light = 1 + 0.05 * gaussian(rng, seconds * RATE_HZ, RATE_HZ, 20)
    starts = rng.integers(len(light) - samples_each, size=rng.poisson(per_second * seconds))
    light[starts[:, None] + np.arange(samples_each)] = 0.01
    return light


def bubbles(seed, seconds):
    return Channel("rising-bursty", RATE_HZ, seed).read(seconds * RATE_HZ)


@pytest.mark.parametrize("channel", [gusts, pytest.param(bubbles, marks=pytest.mark.toolchain)])
def test_two_stretches_of_one_bursty_channel_seldom_differ(channel, record_figures):
    records = [counted(channel(seed, 40), RATE_HZ) for seed in range(100, 160)]
    comparisons = compared(records)
    counts = np.array([each.thresholds[1].crossings for each in records])
    a, b = (counts[each] for each in np.triu_indices(len(counts), 1))
    poisson = np.mean(np.abs(a - b) > 1.96 * np.sqrt(a + b))
    record_figures(claimed(comparisons), missed(comparisons).tolist(), poisson)
    assert claimed(comparisons) <= 0.07
    assert missed(comparisons).max() <= 0.07
    assert poisson > 0.1


def test_a_channel_twice_as_fast_has_twice_the_rate_and_half_the_duration():
    slow = np.array([gusts(seed, 40, 2 * RATE_HZ) for seed in range(80)])
    fast = np.array([gusts(seed, 40, RATE_HZ) for seed in range(80, 160)])
    # Sampling misses more of the faster channel's fades, so the truth is counted on all records.
    faded = np.array([slow, fast]) <= 10**-0.3
    lcr = np.divide(*np.sum(faded[..., :-1] & ~faded[..., 1:], axis=(1, 2))[::-1])
    outage = faded[1].sum() / faded[0].sum()
    of_slow, of_fast = ([counted(x, RATE_HZ, [-3]) for x in each] for each in (slow, fast))
    comparisons = [
        compare_summaries(a, of_fast[place - shift])
        for place, a in enumerate(of_slow)
        for shift in range(8)
    ]
    assert lcr == pytest.approx(2, rel=0.15)
    assert missed(comparisons, truths=(lcr, outage / lcr, outage)).max() <= 0.1
    assert claimed(comparisons) > 0.75
    assert "higher" not in {each.thresholds[0].afd_verdict for each in comparisons}


def test_with_independent_fades_the_interval_is_as_wide_as_poissons():
    first, second = (
        [counted(dropouts(10 * rate + x, rate), RATE_HZ, [-10]) for x in range(6)]
        for rate in (2, 3)
    )
    intervals = np.array([each.thresholds[0].lcr_ratio_ci for each in compared(first, second)])
    poisson = 1.96 * np.sqrt(1 / 240 + 1 / 360)
    # Student's t for 14 degrees of freedom is 9 % wider, and the upper bound allows for bursts.
    assert 1 < np.mean(np.log(intervals[:, 1] / intervals[:, 0])) / (2 * poisson) < 1.3


def test_a_over_b_is_the_inverse_of_b_over_a():
    a, b = counted(gusts(1, 40), RATE_HZ, [-3]), counted(gusts(2, 90, 1500), RATE_HZ, [-3])
    (there,), (back,) = compare_summaries(a, b).thresholds, compare_summaries(b, a).thresholds
    assert there.lcr_ratio == b.thresholds[0].lcr_hz / a.thresholds[0].lcr_hz
    for name in ("lcr", "afd", "outage"):
        low, high = getattr(there, f"{name}_ratio_ci")
        assert low < getattr(there, f"{name}_ratio") < high
        assert getattr(back, f"{name}_ratio_ci") == pytest.approx([1 / high, 1 / low])


def test_a_record_with_no_fade_is_judged_though_it_gives_no_ratio():
    calm, cut = (fademon.analyze(dropouts(1, x, 30), RATE_HZ, [-10], model="gg") for x in (0, 5))
    rise, fall = fademon.compare(calm, cut), fademon.compare(cut, calm)
    (up,), (down,) = rise.thresholds, fall.thresholds
    assert (up.outage_ratio, up.outage_ratio_ci, up.outage_verdict) == (None, None, "higher")
    assert (down.lcr_ratio, down.lcr_ratio_ci[0], down.outage_verdict) == (0, 0, "lower")
    assert 3 / 150 < down.lcr_ratio_ci[1] < 0.05  # by the rule of three, against 150 fades
    assert (down.afd_ratio, down.afd_verdict) == (None, None)
    assert "rises from zero" in " ".join(str(rise).split())
    assert fademon.compare(calm, calm).differs is None


def test_one_burst_against_none_is_no_difference():
    burst = np.concatenate([dropouts(1, 0, 59), dropouts(2, 40, 1)])
    comparison = compare_summaries(
        *(counted(x, RATE_HZ, [-10]) for x in (dropouts(3, 0, 60), burst))
    )
    assert comparison.differs is False
    assert comparison.thresholds[0].lcr_verdict == "chance"


def test_noise_in_one_record_is_not_taken_for_a_faster_channel():
    a, b = (Channel("small-tap", 50_000, seed).read(10 * 50_000) for seed in (1, 2))
    noisy = b + 0.12 * np.random.default_rng(3).standard_normal(len(b))
    comparison = fademon.compare(a, noisy, rate_hz=50_000, thresholds_db=[-3], model="gg")
    (ratios,) = comparison.thresholds
    assert ratios.lcr_ratio_ci[0] > 1.5 and "noise" in ratios.warning_codes
    assert (ratios.lcr_verdict, ratios.lcr_channel_verdict) == (None, "chance")
    assert comparison.differs is False
    assert "not judged" in str(comparison) and "! noise" in str(comparison)


def test_unlike_records_are_warned_of_or_refused():
    light = Channel("small-tap", 20_000, 1).read(100_000)
    wide, narrow = (fademon.analyze(light, 20_000, cutoff_hz=hz, model="gg") for hz in (5000, 300))
    assert "unlike_filters" in fademon.compare(wide, narrow).warning_codes
    assert "differ in bandwidth" in " ".join(str(fademon.compare(wide, narrow)).split())
    assert "unlike_filters" not in fademon.compare(wide, wide.to_dict()).warning_codes
    with pytest.raises(InputError, match="-3 dB, -6 dB, -10 dB and B at -4 dB"):
        fademon.compare(wide, light, rate_hz=20_000, thresholds_db=[-4], model="gg")
    with pytest.raises(InputError, match="analysed already"):
        fademon.compare(wide, narrow, thresholds_db=[-3])


@pytest.mark.parametrize("kind", ["dark", "steady"])
def test_without_intervals_there_is_no_verdict(kind):
    comparison = fademon.compare(summary_of("bimodal"), summary_of(kind))
    assert comparison.differs is None and "cannot be told" in str(comparison)
    assert "summaries" not in json.loads(comparison.to_json())
    assert len(comparison.to_frame()) == 3 and "cannot tell" in comparison.to_latex()


def test_a_link_that_is_always_out_is_no_gain():
    light = Channel("small-tap", RATE_HZ, 1).read(30 * RATE_HZ)
    asked = {"rate_hz": RATE_HZ, "unit": "V", "thresholds_v": [0.3], "model": "lognormal"}
    fading, out, bright = (fademon.analyze(x, **asked) for x in (light, 0.02 * light, light + 1))
    for reference in (fading, bright):
        comparison = fademon.compare(reference, out)
        verdict = " ".join(str(comparison).split("\n\n")[0].split())
        assert comparison.thresholds[0].outage_verdict == "higher"
        assert "B never rises above 0.3 V" in verdict and "falls to zero" not in verdict


def test_scattered_lost_samples_are_warned_of_and_not_taken_for_a_slower_channel():
    light = Channel("small-tap", 2000, 1).read(60_000)
    holed = np.where(np.random.default_rng(2).random(len(light)) < 0.2, np.nan, light)
    comparison = fademon.compare(light, holed, rate_hz=2000, thresholds_db=[-3], model="lognormal")
    assert comparison.thresholds[0].lcr_ratio == pytest.approx(0.8, abs=0.05)
    assert "hide about 20 % of the crossings" in " ".join(comparison.warnings)
    assert comparison.differs is None and "gaps hide crossings" in " ".join(str(comparison).split())
    assert "! lost" in str(comparison) and "[lost]" in comparison.to_latex()
