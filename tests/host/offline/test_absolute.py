"""Thresholds in dBm and in volts, and a signal that is a loss, against a count by hand."""

import numpy as np
import pytest

import fademon
from fademon import InputError
from fademon.analysis import Query
from fademon.analysis.build_summary import summarize
from fademon.figures.drawing import summary_figure
from support.channels import gaussian, rollup_of

RATE_HZ = 1000
PLAIN = {"rate_hz": RATE_HZ, "cutoff_hz": None, "model": "lognormal"}


def power_dbm(seed=1, mean_dbm=-27):
    """As a power meter gives it, in tenths of a dB, so that many samples equal a threshold."""
    return np.round(mean_dbm + 2 * gaussian(np.random.default_rng(seed), 20_000, RATE_HZ, 30), 1)


def by_hand(faded):
    return pytest.approx([faded.mean(), np.sum(faded[:-1] & ~faded[1:])], rel=1e-12)


def found(threshold):
    return [threshold.outage, threshold.crossings]


def test_dbm_counts_every_sample_at_or_below_it():
    dbm, levels_dbm = power_dbm(), np.arange(-310, -250, 3) / 10
    summary = fademon.analyze(dbm, unit="dBm", thresholds_dbm=levels_dbm, **PLAIN)
    mean_dbm = 10 * np.log10(np.mean(10 ** (dbm / 10)))
    for threshold, level_dbm in zip(summary.thresholds, levels_dbm, strict=True):
        assert found(threshold) == by_hand(dbm <= level_dbm)
        assert threshold.threshold_dbm == level_dbm
        assert threshold.threshold_db == pytest.approx(level_dbm - mean_dbm)


@pytest.mark.parametrize(("unit", "size"), [("V", 1), ("mV", 1e-3)])
def test_volts_are_above_dark_and_dbm_follows_from_the_gain(unit, size):
    light_v = 10 ** (power_dbm() / 10) * 100  # 1e5 V/W
    asked = {"thresholds_db": [-3], "thresholds_v": [0.11], "thresholds_dbm": [-29.05]}
    reading = {"unit": unit, "dark": 0.5 / size, "volts_per_watt": 1e5}
    summary = fademon.analyze((light_v + 0.5) / size, **asked, **reading, **PLAIN)
    assert [x.as_asked for x in summary.thresholds] == [(-3, "dB"), (-29.05, "dBm"), (0.11, "V")]
    assert found(summary.thresholds[1]) == by_hand(power_dbm() <= -29.05)
    assert found(summary.thresholds[2]) == by_hand(light_v <= 0.11)
    assert summary.received_w == pytest.approx(light_v.mean() / 1e5)
    assert f"0.11 V ({10 * np.log10(0.11 / light_v.mean()):.1f} dB)" in str(summary)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"unit": "V", "thresholds_dbm": [-30]}, "--volts-per-watt"),
        ({"unit": "mW", "thresholds_v": [0.1]}, "--volts-per-watt"),
        ({"thresholds_dbm": [-30]}, "give its --unit"),
        ({"unit": "dB", "thresholds_v": [0.1]}, "relative"),
        ({"unit": "counts", "thresholds_v": [0.1]}, "counts"),
        ({"unit": "V", "thresholds_v": [-0.1]}, "volts above dark"),
        ({"unit": "V", "loss": True}, "leave out --loss"),
        ({"unit": "dBm", "loss": True}, "leave out --loss"),
    ],
)
def test_a_unit_that_does_not_suit_is_refused(options, remedy):
    with pytest.raises(InputError, match=remedy):
        fademon.analyze(power_dbm() + 40, **options, **PLAIN)


def test_bare_numbers_are_taken_for_volts_with_a_warning():
    summary = fademon.analyze(power_dbm() + 40, thresholds_v=[11.05], **PLAIN)
    assert found(summary.thresholds[0]) == by_hand(power_dbm() + 40 <= 11.05)
    assert summary.unit == "V" and "took volts" in summary.warnings[0]


def test_a_dark_link_refuses_an_absolute_threshold():
    with pytest.raises(InputError, match="no light"):
        summarize(rollup_of(np.zeros(2000), RATE_HZ), Query(thresholds_v=[0.1]))


def test_a_fixed_level_has_the_scatter_of_its_own_batches_and_none_from_the_mean():
    rng = np.random.default_rng(2)
    light = np.exp(0.2 * gaussian(rng, 32_000, RATE_HZ, 5))
    fixed = fademon.analyze(light, unit="V", thresholds_v=[1.0], **PLAIN).thresholds[0]
    following = fademon.analyze(light, thresholds_db=[fixed.threshold_db], **PLAIN).thresholds[0]
    batches = (light <= 1).reshape(16, -1).mean(axis=1)
    student = 2 * 2.131 * batches.std(ddof=1) / 4
    assert np.ptp(fixed.outage_ci) == pytest.approx(student, rel=0.15)
    assert np.ptp(following.outage_ci) < 0.8 * student  # the mean moves with the light


def test_records_with_other_means_are_paired_at_one_absolute_threshold():
    records = power_dbm(1, -27), power_dbm(2, -29)
    comparison = fademon.compare(*records, unit="dBm", thresholds_dbm=[-30], **PLAIN)
    (ratios,) = comparison.thresholds
    assert ratios.outage_ratio == pytest.approx(
        np.mean(records[1] <= -30) / np.mean(records[0] <= -30)
    )
    assert ratios.outage_verdict == "higher"
    figure = summary_figure("survival", list(zip("AB", comparison.summaries, strict=True)))
    assert figure.title.endswith("30 dBm") and {"A", "B"} <= {x["name"] for x in figure.data}


def test_a_loss_is_less_light_the_higher_it_is(tmp_path):
    loss_db = -power_dbm()
    light = 10 ** (-loss_db / 10)
    (path := tmp_path / "link.csv").write_text("Path loss (dB)\n" + "\n".join(map(str, loss_db)))
    for record in (path, loss_db):
        summary = fademon.analyze(record, thresholds_db=[-3], loss=True, **PLAIN)
        assert found(summary.thresholds[0]) == by_hand(light <= light.mean() * 10**-0.3)
        assert "file" not in summary.warning_codes
    by_name = fademon.analyze(path, thresholds_db=[-3], **PLAIN)
    assert by_name.thresholds == summary.thresholds and "as a loss" in by_name.warnings[0]
    as_light = fademon.analyze(path, thresholds_db=[-3], loss=False, **PLAIN)
    assert found(as_light.thresholds[0]) == by_hand(1 / light <= np.mean(1 / light) * 10**-0.3)
