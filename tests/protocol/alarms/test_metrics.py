"""Each metric's value, against brute force or a signal whose answer is plain."""

import numpy as np
import pytest

from fademon.simulation.channel import Channel
from fademon_protocol.alarms import parse_rule
from fademon_protocol.alarms.metrics import METRICS
from support import reference
from support.alarms import RATE_HZ, Bench, darkness, fades, steady

LONG_FADE = {"name": "long", "metric": "fade_s", "threshold_db": -3, "above": 2}


@pytest.mark.parametrize(
    ("threshold", "tolerance"),
    [({"threshold_v": 0.5}, 1e-9), ({"threshold_dbm": -10}, 1e-6), ({"threshold_db": -3}, 0.03)],
)
def test_values_match_brute_force_over_the_window(threshold, tolerance):
    samples = Channel("small-tap", RATE_HZ, seed=3).read(12 * RATE_HZ).astype(float)
    window = samples[-5 * RATE_HZ :]
    level = window.mean() * 10**-0.3 if "threshold_db" in threshold else 0.5
    faded = reference.faded_samples([window], level)
    crossings = reference.upward_crossings([window], level)
    cases = {
        "lcr_hz": (threshold, crossings / 5),
        "afd_s": (threshold, faded / crossings / RATE_HZ),
        "outage": (threshold, faded / len(window)),
        "packet_outage": (
            {**threshold, "packet_s": 0.01},
            reference.packet_outage([window], level, 10),
        ),
        "mean_v": ({}, window.mean()),
        "mean_dbm": ({}, 10 * np.log10(window.mean() / 5)),
        "scintillation_index": ({}, window.var() / window.mean() ** 2),
    }
    tables = [
        {"name": metric, "metric": metric, "above": 0.5, "window_s": 5, **keys}
        for metric, (keys, _) in cases.items()
    ]
    bench = Bench(*tables, volts_per_watt=5000.0)
    bench.play(samples)
    for metric, (_, expected) in cases.items():
        assert bench[metric].value == pytest.approx(expected, rel=max(tolerance, 1e-6)), metric


@pytest.mark.parametrize("name", METRICS)
def test_every_metric_takes_the_keys_of_its_entry_and_gives_a_value(name):
    metric = METRICS[name]
    rule = {"name": "any", "metric": name}
    rule |= {"below": -20} if metric.only_side == "below" else {"above": 0.5}
    rule |= {"threshold_db": -3} if metric.has_threshold else {}
    rule |= {"packet_s": 0.01} if metric.has_packet else {}
    bench = Bench(rule, volts_per_watt=5000.0)
    bench.play(fades(12, 10))
    assert metric.lowest <= bench["any"].value <= metric.highest


def test_packet_outage_forgets_what_has_left_a_long_window():
    keys = {"threshold_v": 0.5, "packet_s": 0.02, "above": 0.1, "window_s": 20}
    bench = Bench({"name": "pop", "metric": "packet_outage", **keys})
    bench.play(fades(30, 10))
    assert bench["pop"].value == pytest.approx(0.39, abs=0.002)  # (20 + 19) ms in each 100
    bench.play(steady(20))
    assert bench["pop"].value == 0
    assert bench.states("pop") == ["firing", "ok"]


def test_dbm_without_a_calibration_is_no_data_and_says_why():
    bench = Bench({"name": "dim", "metric": "mean_dbm", "below": -30, "window_s": 1})
    bench.play(steady(2))
    assert bench["dim"].state == "no_data"
    assert "volts_per_watt" in bench["dim"].detail


def test_no_power_at_all_is_below_any_limit_in_dbm():
    rule = {"name": "dim", "metric": "mean_dbm", "below": -90, "window_s": 1}
    bench = Bench(rule, volts_per_watt=1.0)
    bench.play(darkness(2, offset=-1e-3))
    assert (bench["dim"].state, bench["dim"].value) == ("firing", None)


def test_an_alarm_on_afd_clears_when_the_fades_stop():
    bench = Bench({"name": "afd", "metric": "afd_s", "threshold_db": -3, "above": 0.01})
    bench.play(fades(10, 10), steady(11))
    assert bench.states("afd") == ["firing", "ok"]
    assert bench["afd"].value is None


def test_a_fade_is_timed_across_blocks_and_its_threshold_does_not_sink_with_it():
    bench = Bench(LONG_FADE)
    bench.play(steady(5.2), steady(119.8, 0.3))
    assert bench["long"].value == pytest.approx(119.8)
    bench.play(steady(0.1, 0.3), steady(0.4))
    assert bench["long"].value == pytest.approx(119.9)
    bench.play(steady(0.5))
    assert bench.events("long") == [("fired", 7.5), ("resolved", 126)]


def test_a_fade_that_ends_within_a_block_is_seen():
    bench = Bench({**LONG_FADE, "above": 0.1})
    bench.play(steady(2.1), steady(0.09, 0.1), steady(0.91), steady(0.2, 0.1), steady(1.2))
    assert bench.events("long") == [("fired", 3.5), ("resolved", 4)]


def test_a_long_fade_outlasts_a_gap_and_a_restart():
    bench = Bench(LONG_FADE)
    bench.play(steady(5), steady(3, 0.3))
    bench.board.lose(20)
    bench.play(steady(1, 0.3))
    assert bench.events("long") == [("fired", 7.5)]
    restarted = Bench(LONG_FADE, saved=bench.engine.save())
    restarted.play(steady(1, 0.3))
    assert restarted.events("long") == []
    assert restarted["long"].value == pytest.approx(5)


def test_one_lost_sample_fires_for_a_window():
    bench = Bench()
    bench.play(steady(1.1))
    bench.board.lose(1 / RATE_HZ)
    bench.play(steady(15))
    assert bench.events("lost-samples") == [("fired", 1.5), ("resolved", 11.5)]


def test_clipping_fires_on_its_share_of_a_full_window():
    bench = Bench()
    bench.play(steady(0.005, 100), steady(10.995))  # 1 % of the first block, 0.05 % of a window
    assert bench.events("clipping") == []
    bench.play(steady(0.02, 100), steady(0.48))
    assert (bench["clipping"].state, bench["clipping"].value) == ("firing", 0.002)


def test_a_fade_is_not_joined_to_another_across_a_gap():
    bench = Bench(LONG_FADE)
    bench.play(steady(5), steady(1.5, 0.3))
    bench.board.lose(10)
    bench.play(steady(0.2, 0.3), steady(0.3))
    assert bench["long"].value == pytest.approx(0.2)


def test_the_longest_fade_of_a_block_is_one_fade_and_not_all_that_are_as_long():
    bench = Bench(LONG_FADE)
    bench.play(fades(5, 10))
    assert bench["long"].value == pytest.approx(0.02)


def test_a_fade_that_never_ends_has_lasted_the_whole_window():
    bench = Bench({"name": "afd", "metric": "afd_s", "threshold_v": 0.5, "above": 1, "window_s": 2})
    bench.play(steady(3, 0.3))
    assert (bench["afd"].state, bench["afd"].value) == ("firing", 2)


@pytest.mark.parametrize(
    ("keys", "signal", "reason"),
    [
        ({"metric": "outage", "threshold_v": 1e-7}, darkness(10), "outside the levels"),
        ({"metric": "fade_s", "threshold_db": -3}, darkness(10), "there is no light"),
        ({"metric": "packet_outage", "threshold_v": 1e-7, "packet_s": 0.1}, darkness(10), "packet"),
    ],
)
def test_a_rule_without_a_value_says_why(keys, signal, reason):
    bench = Bench({"name": "any", "above": 0.5, **keys})
    bench.play(signal)
    assert bench["any"].state == "no_data"
    assert reason in bench["any"].detail


def test_lost_samples_are_a_share_of_all_that_should_have_come():
    bench = Bench()
    bench.play(steady(10))
    bench.board.lose(2)
    bench.play(steady(1))
    assert bench["lost-samples"].value == pytest.approx(0.2)
    bench.board.lose(19)
    bench.play(steady(1))
    assert bench["lost-samples"].value == pytest.approx(0.95)


def test_a_fade_can_be_timed_at_a_threshold_in_dbm():
    bench = Bench({**LONG_FADE, "threshold_db": None, "threshold_dbm": 0}, volts_per_watt=500.0)
    bench.play(steady(1, 0.6), steady(3, 0.4))
    assert bench.events("long") == [("fired", 3.5)]


def test_lost_samples_are_judged_while_the_window_fills():
    bench = Bench()
    bench.play(steady(1))
    assert bench["lost-samples"].state == "ok"
    bench.board.lose(0.1)
    bench.play(steady(2))
    assert bench["lost-samples"].state == "firing"


@pytest.mark.parametrize(
    ("edit", "length_s"), [({"above": 2.5}, 4), ({"threshold_db": -4}, 1), ({"enabled": False}, 1)]
)
def test_a_fade_goes_on_under_an_edited_rule_unless_its_threshold_changes(edit, length_s):
    bench = Bench(LONG_FADE)
    bench.play(steady(30), steady(3, 0.1))
    bench.engine.set_rules([parse_rule(LONG_FADE | edit)])
    bench.engine.set_rules([parse_rule(LONG_FADE | edit | {"enabled": True})])
    bench.play(steady(1, 0.1))
    assert bench["long"].value == pytest.approx(length_s)


@pytest.mark.parametrize(
    ("rule", "level_v"),
    [
        ({"metric": "lcr_hz", "threshold_db": -3, "above": 1}, 0.82 * 10**-0.3),
        (
            {"metric": "packet_outage", "threshold_db": -3, "packet_s": 0.01, "above": 0.1},
            0.82 * 10**-0.3,
        ),
        ({"metric": "outage", "threshold_v": 0.3, "above": 0.1}, 0.3),
        ({"metric": "fade_s", "threshold_dbm": -10, "above": 0.01}, 0.2),
        ({"metric": "mean_v", "below": 0.9}, 0.9),
        ({"metric": "mean_dbm", "below": 0}, 2.0),
        ({"metric": "scintillation_index", "above": 0.01}, None),
    ],
)
def test_an_alarm_says_what_level_it_watched(rule, level_v):
    bench = Bench({"name": "watched", **rule}, volts_per_watt=2000)
    bench.play(fades(30, 10))
    (fired,) = [each for each in bench.transitions if each.event]
    assert fired.level_v == pytest.approx(level_v)
