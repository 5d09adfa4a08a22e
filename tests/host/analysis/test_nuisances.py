"""Each nuisance is named, beside the figures that it spoils; a clean record gets no warning."""

import re

import numpy as np
import pytest

import fademon
from fademon.analysis import Query
from fademon.analysis.build_summary import summarize
from fademon.simulation import Channel, Impairments
from fademon_protocol.messages import Receiver
from support.channels import bursty, gaussian, rollup_of
from support.tools import ROOT

RATE_HZ = 20_000


def samples_of(name, seconds=60, seed=0, noise_rms=0.0, **faults):
    channel = Channel(name, RATE_HZ, seed, noise_rms, impairments=Impairments(**faults))
    return channel.read(seconds * RATE_HZ)


def analysed(samples, thresholds_db=(-3, -10), **options):
    return fademon.analyze(samples, RATE_HZ, thresholds_db, (), model="gg", **options)


def text_of(summary, code):
    assert len(summary.warning_codes) == len(summary.warnings)
    return summary.warnings[summary.warning_codes.index(code)]


def number_after(words, text):
    return float(re.search(rf"{words} ([\d.]+)", text)[1])


@pytest.mark.parametrize("name", ["rising-large", "rising-bursty", "large-tap", "small-turbid"])
def test_a_clean_record_gets_no_warning_and_every_answer(name):
    summary = analysed(samples_of(name), [-3, -6])
    assert set(summary.warning_codes) <= {"poor_fit"}  # one generalized Gamma was asked for
    assert summary.design.withheld == {}
    assert all(each.design.netem and not each.warning_codes for each in summary.thresholds)


@pytest.mark.parametrize("seed", range(6))
def test_a_violent_gust_is_neither_a_change_nor_a_tone(seed):
    rng = np.random.default_rng(seed)
    samples = bursty(rng, 30 * RATE_HZ, RATE_HZ, gust_hz=5)
    samples[13 * RATE_HZ : 16 * RATE_HZ] **= 3
    assert not {"changed", "spectral_line"} & set(analysed(samples).warning_codes)


def test_a_pump_is_found_through_receiver_noise_and_named_by_a_fade():
    samples = samples_of("rising-large", noise_rms=0.01, pump_start_s=30, bubbles_per_s=5)
    assert (
        0
        < number_after("crossings at", text_of(analysed(samples), "changed").replace("-", ""))
        < 20
    )


def test_slow_fading_is_no_tone_at_the_foot_of_the_spectrum():
    for seed in range(5):
        slow = np.exp(0.3 * gaussian(np.random.default_rng(seed), 200_000, 1000, 3))
        summary = fademon.analyze(slow, 1000, (), (), cutoff_hz=None, model="gg")
        assert "spectral_line" not in summary.warning_codes


@pytest.mark.parametrize("start_s", [18, 30, 43])
def test_a_pump_that_starts_is_found_with_its_time_though_the_mean_barely_moves(start_s):
    samples = samples_of("rising-large", pump_start_s=start_s, bubbles_per_s=5)
    before, after = (part.mean() for part in np.split(samples, [start_s * RATE_HZ]))
    assert after == pytest.approx(before, rel=0.05)
    summary = analysed(samples)
    assert number_after("changed about", text_of(summary, "changed")) == pytest.approx(
        start_s, abs=4
    )
    assert summary.design.margin_db is summary.design.required_snr_db is None
    assert (
        summary.design.withheld["margin_db"] == summary.thresholds[0].design.withheld == "changed"
    )


@pytest.mark.parametrize("gain", [0.7, 1.4])
def test_a_step_in_the_light_is_a_change_too(gain):
    samples = samples_of("small-tap")
    samples[25 * RATE_HZ :] *= gain
    text = text_of(analysed(samples), "changed")
    assert number_after("changed about", text) == pytest.approx(25, abs=3)


def test_a_pump_that_stops_again_is_found_with_both_times():
    samples = samples_of("rising-large", pump_start_s=20)
    samples[41 * RATE_HZ :] = samples[: 19 * RATE_HZ]
    text = text_of(analysed(samples), "changed")
    times_s = number_after("changed about", text), number_after("back after about", text)
    assert times_s == pytest.approx((20, 41), abs=3)


@pytest.mark.parametrize(
    ("name", "ripple_hz"), [("rising-turbid", 100), ("small-tap", 120), ("large-tap", 1000)]
)
def test_ripple_is_found_with_its_frequency_and_depth(name, ripple_hz):
    summary = analysed(samples_of(name, 30, ripple_depth=0.1, ripple_hz=ripple_hz))
    text = text_of(summary, "spectral_line")
    assert number_after("tone at", text) == pytest.approx(ripple_hz, rel=0.04)
    assert number_after("signal by", text) == pytest.approx(10, rel=0.15)
    assert "spectral_line" in summary.thresholds[1].warning_codes
    assert summary.design.withheld["margin_db"] == "spectral_line"


@pytest.mark.parametrize(("ripple_hz", "seconds"), [(100, 40), (4000, 2)])
def test_a_board_finds_ripple_on_fast_fading_and_does_not_fold_a_fast_tone(ripple_hz, seconds):
    faults = Impairments(ripple_depth=0.1, ripple_hz=ripple_hz)
    samples = Channel("small-tap", 100_000, impairments=faults).read(seconds * 100_000)
    summary = summarize(rollup_of(samples, 100_000, 5000), Query(model="gg"))
    assert number_after("tone at", text_of(summary, "spectral_line")) == pytest.approx(
        ripple_hz, rel=0.04
    )


@pytest.mark.parametrize("ripple_hz", [100, 700])
def test_faint_ripple_inside_the_channels_own_band_is_found_and_unfolded(ripple_hz):
    fading = np.exp(0.25 * gaussian(np.random.default_rng(0), 60 * RATE_HZ, RATE_HZ, ripple_hz))
    ripple = 0.05 * np.sin(2 * np.pi * ripple_hz * np.arange(len(fading)) / RATE_HZ)
    text = text_of(analysed(fading + ripple), "spectral_line")
    assert number_after("tone at", text) == ripple_hz
    assert number_after("signal by", text) == pytest.approx(5, rel=0.25)


@pytest.mark.parametrize(("baud", "depth"), [(400, 0.5), (2000, 0.1)])
def test_shallow_data_is_found_where_fading_fills_its_nulls(baud, depth):
    fading = samples_of("small-tap", 20)
    bits = np.repeat(np.random.default_rng(0).integers(0, 2, 20 * baud), RATE_HZ // baud)
    summary = analysed(fading * (1 - depth * bits))
    assert number_after("at about", text_of(summary, "data_on_beam")) == pytest.approx(
        baud, rel=0.05
    )


def test_data_that_fills_the_band_has_no_plateau():
    samples = Channel("rising-large", 5000, impairments=Impairments(data_baud=2000)).read(100_000)
    for each in fademon.analyze(samples, 5000, model="gg").thresholds:
        assert each.lcr_channel_hz is None
        assert each.warning_codes


def test_gaps_too_frequent_for_the_ladder_say_that_noise_was_not_checked():
    samples = samples_of("rising-large", 20, noise_rms=0.01)
    samples[99::100] = np.nan
    assert "cannot be checked for noise" in text_of(analysed(samples), "no_plateau")


def test_coloured_noise_is_not_given_a_bound_that_it_exceeds():
    summary = analysed(samples_of("large-tap", 10, noise_rms=0.02, bandwidth_hz=1000))
    assert summary.noise is None or summary.noise.rms > 0.015


@pytest.mark.parametrize("baud", [500, 2000])
def test_data_on_the_beam_is_found_and_not_given_as_the_channels_rate(baud):
    summary = analysed(samples_of("rising-large", 10, data_baud=baud))
    assert number_after("at about", text_of(summary, "data_on_beam")) == pytest.approx(
        baud, rel=0.05
    )
    assert "spectral_line" not in summary.warning_codes
    for each in summary.thresholds:
        assert each.lcr_hz > baud / 5
        assert each.lcr_channel_hz is each.lcr_channel_ci_hz is each.design.netem is None
        assert not any(each.ladder.plateau_hz)


def test_a_dark_level_that_is_too_high_withholds_only_the_deep_answers():
    samples = samples_of("rising-large", dark_offset=-0.005)
    summary = analysed(samples)
    share = number_after("^", " " + text_of(summary, "below_dark"))
    assert share == pytest.approx(100 * np.mean(samples <= 0), rel=0.1)
    assert summary.design.required_snr_db is summary.design.ber_threshold_db is None
    assert summary.design.withheld["required_snr_db"] == "below_dark"
    assert summary.thresholds[0].warning_codes == []


def test_a_few_samples_that_noise_puts_below_a_true_dark_level_are_no_fault():
    samples = samples_of("large-tap", 30, noise_rms=0.012)
    summary = analysed(samples)
    assert summary.minimum < -0.01
    assert "below_dark" not in summary.warning_codes


def test_noise_withholds_the_snr_that_it_moves_and_leaves_a_shallow_margin():
    clean, noisy = (
        analysed(samples_of("rising-large", noise_rms=rms), target_outage=0.1).design
        for rms in (0, 0.03)
    )
    assert clean.required_snr_db > 30
    assert noisy.required_snr_db is None
    assert "required_snr_db" in noisy.withheld
    assert noisy.margin_db == pytest.approx(clean.margin_db, abs=0.1)


def test_a_threshold_below_a_turbid_floor_says_that_no_sample_came_near():
    summary = analysed(samples_of("rising-turbid", 20), [-3, -10, 10])
    assert "near -10 and 10 dB" in text_of(summary, "unreached")
    assert [each.warning_codes for each in summary.thresholds] == [[], ["unreached"], ["unreached"]]


@pytest.mark.parametrize("offset_v", [-2e-6, 2e-6, 5e-5])
def test_receiver_noise_with_no_light_has_no_statistics(offset_v):
    hiss = np.random.default_rng(0).normal(0, 1e-4, RATE_HZ)
    rollup = rollup_of(hiss - hiss.mean() + offset_v, RATE_HZ)
    summary = summarize(rollup, Query(), Receiver(volts_per_watt=2500, sent_w=0.1))
    assert summary.warning_codes == summary.thresholds[0].warning_codes == ["no_light"]
    assert summary.scintillation_index is summary.fits is summary.received_w is None


def test_a_glitch_or_heavy_noise_does_not_hide_the_light():
    samples = samples_of("large-tap", 5, noise_rms=0.3)
    samples[1000] = -20
    assert summarize(rollup_of(samples, RATE_HZ), Query(model="gg")).scintillation_index


def test_the_manual_explains_every_code():
    sources = "".join(path.read_text("utf-8") for path in (ROOT / "host/fademon").rglob("*.py"))
    yielded = re.findall(r'yield \(?\s*"(\w+)",\s+f?"[\w{]', sources)
    manual = set(
        re.findall(r"^\| `(\w+)`", (ROOT / "docs/guides/trust.md").read_text("utf-8"), re.MULTILINE)
    )
    assert {"changed", "no_ladder", "unreached"} <= set(yielded)
    assert set(yielded) <= manual
