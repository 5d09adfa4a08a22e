"""The channel's own rate, read from the ladder. The truth is the same record without its noise."""

import numpy as np
import pytest

import fademon
from fademon.analysis import Query, merge_rollups
from fademon.analysis.build_summary import summarize
from fademon.simulation import Channel, Impairments
from fademon_protocol.errors import InputError
from fademon_protocol.level_curves import LevelCurves
from fademon_protocol.plateau import Rungs
from support import reference
from support.channels import gaussian, rollup_of, without_ladder
from support.tallies import tally_of

RATE_HZ = 100_000
NOISES = {
    "thermal": (0.03, Impairments()),
    "shot": (0.0, Impairments(shot_rms=0.08)),
    "coloured": (0.015, Impairments(bandwidth_hz=10_000)),
    "steps": (0.01, Impairments(steps_to_mean=16)),
}


def record(name, seconds, noise_rms=0.0, impairments=None, seed=0):
    """The samples, and the same without noise."""
    channel = Channel(name, RATE_HZ, seed, noise_rms, impairments=impairments)
    return channel.at(0, seconds * RATE_HZ), channel.clean_at(0, seconds * RATE_HZ)


def truth(clean, level):
    """LCR in Hz, and AFD in seconds."""
    crossings = reference.upward_crossings([clean], level)
    return crossings * RATE_HZ / len(clean), reference.faded_samples(
        [clean], level
    ) / crossings / RATE_HZ


def plateau_hz(samples, level):
    tally = tally_of(samples, RATE_HZ, 5000, block_s=100)
    return (
        Rungs(LevelCurves.of(tally), tally.ladder, tally.settings.bandwidth_hz)
        .plateaus(level)
        .lcr_hz[0]
    )


@pytest.mark.parametrize("noise", NOISES)
def test_the_plateau_gives_the_noise_free_lcr_and_afd_live_and_from_a_file(noise):
    samples, clean = record("rising-large", 30, *NOISES[noise])
    live = summarize(rollup_of(samples, RATE_HZ, 5000), Query(model="gg"), is_live=True)
    for summary in (live, fademon.analyze(samples, RATE_HZ, model="gg")):
        for each in summary.thresholds:
            lcr_hz, afd_s = truth(clean, each.level)
            assert each.lcr_channel_hz == pytest.approx(lcr_hz, rel=0.06)
            assert each.afd_channel_s == pytest.approx(afd_s, rel=0.06)
            assert each.lcr_channel_ci_hz[0] < lcr_hz < each.lcr_channel_ci_hz[1]
            assert each.afd_channel_ci_s[0] < afd_s < each.afd_channel_ci_s[1]
        assert each.lcr_hz > 1.5 * lcr_hz
        assert "noise" in each.warning_codes
        marked = each.ladder.plateau_hz.index(each.lcr_channel_hz)
        assert each.ladder.cutoff_hz[marked] == each.plateau_cutoff_hz
        assert (each.ladder.cutoff_hz[-1], each.ladder.lcr_hz[-1]) == pytest.approx(
            (5000, each.lcr_hz)
        )


def test_the_cutoff_that_a_board_is_told_to_set_frees_it_of_noise_and_keeps_the_plateau():
    samples, clean = record("large-tap", 20, 0.02)
    query = Query([-10], (), "gg")
    (text,) = (
        t
        for t in summarize(rollup_of(samples, RATE_HZ, 5000), query, is_live=True).warnings
        if "receiver noise" in t
    )
    cutoff_hz = float(text.split("cutoff_hz = ")[1].split()[0])
    (after,) = summarize(rollup_of(samples, RATE_HZ, cutoff_hz), query).thresholds
    assert after.warning_codes == []
    assert after.lcr_channel_hz == pytest.approx(truth(clean, after.level)[0], rel=0.06)


def test_with_no_noise_the_channel_rate_is_the_counted_one():
    for each in fademon.analyze(record("large-tap", 10)[0], RATE_HZ, model="gg").thresholds:
        assert (each.lcr_channel_hz, each.plateau_cutoff_hz) == pytest.approx((each.lcr_hz, 5000))


def test_cutoff_auto_frees_packet_outage_and_the_design_of_noise():
    samples, clean = record("rising-large", 30, 0.03)
    default, auto = (
        fademon.analyze(samples, RATE_HZ, [-10], [0.01], cutoff_hz=cutoff_hz, model="gg")
        for cutoff_hz in (5000, "auto")
    )
    noisy, found = default.thresholds[0], auto.thresholds[0]
    assert noisy.design.withheld == "noise"
    assert noisy.design.interleaver_span_s is noisy.design.netem is None
    assert auto.cutoff_hz < 1000
    assert "noise" not in auto.warning_codes
    assert (found.lcr_hz, found.afd_s) == pytest.approx(truth(clean, found.level), rel=0.03)
    expected = reference.packet_outage([clean], found.level, 1000)
    assert found.pop[0].empirical == pytest.approx(expected, rel=0.02)
    assert noisy.pop[0].empirical > 1.05 * expected
    assert found.design.netem
    assert found.ladder.cutoff_hz[-1] == 5000  # the figure still shows what the noise did


def test_cutoff_auto_keeps_the_default_for_a_clean_record_and_filters_a_slow_noisy_one():
    assert fademon.analyze(record("large-tap", 5)[0], RATE_HZ, cutoff_hz="auto").cutoff_hz == 5000
    slow = Channel("rising-large", 10_000, 0, 0.02).read(200_000)
    summary = fademon.analyze(slow, 10_000, cutoff_hz="auto", model="gg")
    assert summary.cutoff_hz < 2500
    assert "noise" not in summary.warning_codes
    with pytest.raises(InputError, match="a number of hertz, or auto"):
        fademon.analyze(slow, 10_000, cutoff_hz="best")


def test_there_is_no_figure_where_noise_reaches_down_to_the_channels_own_bandwidth():
    samples, _ = record("small-turbid", 10, 0.3)
    (each,) = fademon.analyze(samples, RATE_HZ, [-6], model="gg").thresholds
    assert each.lcr_channel_hz is each.afd_channel_s is each.plateau_cutoff_hz is None
    assert "noise" in each.warning_codes


def test_the_crest_of_the_filters_ringing_is_not_taken_for_a_plateau():
    """At 156 and 78 Hz the rate is alike, and nearly twice the channel's."""
    samples, clean = record("large-tap", 30, 0.03)
    found = plateau_hz(samples, 10**-1.6)
    assert np.isnan(found) or found == pytest.approx(truth(clean, 10**-1.6)[0], rel=0.1)


def test_slow_fades_are_not_given_as_the_rate_once_brief_ones_have_been_filtered_away():
    slow, _ = record("rising-large", 20, seed=3)
    rng = np.random.default_rng(0)
    starts = np.zeros(len(slow))
    starts[rng.integers(0, len(slow), 400)] = 1
    clean = slow * np.exp(-4 * np.convolve(starts, np.hanning(150), "same"))
    samples = clean + 0.05 * rng.standard_normal(len(clean))
    found, expected = plateau_hz(samples, 0.1), truth(clean, 0.1)[0]
    assert expected > 4 * truth(slow, 0.1)[0]
    assert np.isnan(found) or found == pytest.approx(expected, rel=0.1)


def test_steady_light_reads_zero_where_noise_crosses_but_brief_fades_do_not():
    hiss = np.random.default_rng(0).standard_normal(5 * RATE_HZ)
    steady = 1 + 0.45 * hiss  # 0.14 after the filter, so 0.5 is crossed some 5 times a second
    assert LevelCurves.of(tally_of(steady, RATE_HZ, 5000)).at(0.5).lcr_hz > 2
    assert plateau_hz(steady, 0.5) == 0
    flickering = np.where(np.arange(len(hiss)) % 20_000 < 8, 0, 1) + 0.01 * hiss
    assert np.isnan(plateau_hz(flickering, 0.5))


@pytest.mark.parametrize("depth", [0.06, 0.1])
def test_weak_fading_is_read_between_the_ladders_levels(depth):
    rng = np.random.default_rng(2)
    clean = 1 + depth * gaussian(rng, 30 * RATE_HZ, RATE_HZ, 50)
    samples = clean + 0.05 * depth * rng.standard_normal(len(clean))
    for level in 1 + depth * np.array([-1.7, -0.9, 0.3, 1.3, 1.8]):
        assert plateau_hz(samples, level) == pytest.approx(truth(clean, level)[0], rel=0.05)


def test_a_record_that_is_partly_from_an_old_board_has_no_ladder_and_says_so():
    samples, _ = record("large-tap", 2)
    old, new = (rollup_of(half, RATE_HZ, 5000) for half in np.split(samples, 2))
    summary = summarize(merge_rollups([without_ladder(old), new]), Query([-3], (), "gg"))
    assert summary.thresholds[0].ladder is None
    assert "no_ladder" in summary.warning_codes
    assert summary.observed_s == pytest.approx(2, abs=0.01)
