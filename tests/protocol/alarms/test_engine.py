import json

import pytest

from fademon.simulation.channel import Channel
from fademon_protocol.alarms import Engine, parse_rule
from support.alarms import FADE_RATE, RATE_HZ, Bench, darkness, fades, run_a_day, steady

DIM = {"name": "dim", "metric": "mean_v", "below": 0.5, "clear": 0.7, "window_s": 0.5}


@pytest.mark.toolchain
def test_a_quiet_day_fires_nothing_and_a_doubled_rate_fires_once_and_clears_once():
    # To fit in a test run, blocks last 2 s and the channel runs ten times slower than measured.
    # bench_alarms.py --day runs the same at full speed with blocks of 0.5 s.
    bench = run_a_day(seed=0, slowdown=10, window_s=60, block_s=2)
    fired, resolved = (each for each in bench.transitions if each.event)
    assert (fired.rule.name, fired.event, resolved.event) == ("rate", "fired", "resolved")
    assert 0 < fired.at_s - 86_400 <= 60 + 2
    assert 0 < resolved.at_s - 86_700 <= 60 + 2
    assert bench.states("rate") == ["ok", "firing", "ok"]


@pytest.mark.parametrize("scenario", ["small-tap", "small-turbid", "large-tap", "large-turbid"])
def test_bubbles_and_receiver_noise_are_never_taken_for_darkness(scenario):
    bench = Bench({**FADE_RATE, "above": 1000})
    bench.play(Channel(scenario, RATE_HZ, noise_rms=0.05).read(600 * RATE_HZ))
    assert {each.state for each in bench.transitions} == {"ok"}


def test_a_value_between_the_two_limits_changes_nothing():
    bench = Bench(DIM)
    bench.play(*(steady(1, level) for level in (1, 0.6, 0.4, 0.6, 0.4, 0.6, 0.8, 0.6)))
    assert bench.events("dim") == [("fired", 2.5), ("resolved", 6.5)]


def test_hold_times_must_pass_unbroken_both_ways():
    bench = Bench({**DIM, "for_s": 2, "clear_for_s": 3})
    bench.play(steady(2, 0.4), steady(1), steady(3, 0.4), steady(3), steady(1, 0.4), steady(4))
    assert bench.states("dim") == ["pending", "ok", "pending", "firing", "ok"]
    assert bench.events("dim") == [("fired", 5.5), ("resolved", 13.5)]


def test_time_without_data_does_not_count_toward_a_hold():
    bench = Bench({**DIM, "clear_for_s": 3})
    bench.play(steady(1, 0.4), steady(1))
    bench.board.lose(60)
    bench.play(steady(1))
    assert bench["dim"].state == "firing"


def test_missing_data_neither_clears_an_alarm_nor_fires_it_again():
    bench = Bench(FADE_RATE)
    bench.play(fades(5, 20))
    bench.tick(1000)
    assert (bench["rate"].state, bench["rate"].unresolved) == ("no_data", True)
    bench.board.lose(1000)
    bench.play(fades(5, 20))
    assert bench.states("rate") == ["firing", "no_data", "firing"]
    assert bench.events("rate") == [("fired", 3.5)]


def test_good_data_after_a_gap_clears_an_alarm_once_it_fills_the_window():
    bench = Bench(FADE_RATE)
    bench.play(fades(5, 20))
    bench.board.lose(95)
    bench.play(fades(5, 10))
    assert bench.events("rate") == [("fired", 3.5), ("resolved", 103.5)]


def test_a_burst_in_a_barely_filled_window_raises_nothing():
    bench = Bench(FADE_RATE)
    for _ in range(2):  # at the start, and after a gap
        bench.play(fades(0.5, 50), fades(5, 5))
        bench.board.lose(60)
    assert bench.states("rate") == ["ok", "no_data", "ok"]


def test_late_blocks_are_judged_as_if_they_had_come_on_time():
    on_time, late = Bench(FADE_RATE), Bench(FADE_RATE)
    for bench in (on_time, late):
        bench.play(fades(5, 10))
    late.tick(500)
    for bench in (on_time, late):
        bench.play(fades(5, 20), fades(5, 10))
    assert late.events("rate") == on_time.events("rate") != []


def test_a_reboot_mixes_no_old_blocks_into_a_window():
    bench = Bench(FADE_RATE)
    bench.play(fades(100, 20))
    bench.board = Bench(boot="b2").board
    bench.play(fades(4, 10))
    assert bench.states("rate") == ["firing", "no_data", "ok"]
    assert bench["rate"].value == 10


def test_a_silent_board_fires_and_only_a_block_clears_it():
    bench = Bench()
    bench.play(steady(1))
    for now_s in range(1, 20):
        bench.tick(now_s)
    assert bench.events("board-silent") == [("fired", 12)]
    restarted = Bench(saved=bench.engine.save())
    for now_s in range(20):
        restarted.tick(now_s)
        assert restarted["board-silent"].unresolved
    restarted.play(steady(0.5))
    assert restarted.events("board-silent") == [("resolved", 0.5)]


@pytest.mark.parametrize(
    "outage",
    [darkness(600), darkness(600, offset=5e-3), steady(600, 0), 0.009 * fades(600, 10)],
    ids=["noise", "offset", "zero", "20.5 dB down"],
)
def test_loss_of_light_fires_within_5_s_and_stays_until_the_light_returns(outage):
    bench = Bench()
    bench.play(fades(20.1, 10), outage, fades(5.9, 10))
    assert bench.events("loss-of-light") == [("fired", 22.5), ("resolved", 622.5)]


def test_dimming_by_less_than_20_db_or_a_short_blockage_is_no_loss_of_light():
    bench = Bench()
    bench.play(steady(10), darkness(1.4), steady(10), steady(200, 0.013), steady(10, 0.005))
    assert bench.events("loss-of-light") == []


def test_the_recent_mean_stays_put_under_a_milder_limit_too():
    bench = Bench({"name": "loss-of-light", "below": -6})
    bench.play(steady(10), steady(300, 0.2))
    assert bench.events("loss-of-light") == [("fired", 12)]


@pytest.mark.parametrize(
    ("signal", "receiver"),
    [
        (darkness(60), {}),
        (darkness(60, offset=1e-3), {}),
        (steady(60, 0), {}),
        (steady(60, 2e-3), {"dark_noise_v": 1e-3}),
    ],
)
def test_a_link_that_is_dark_from_the_start_fires(signal, receiver):
    bench = Bench(**receiver)
    bench.play(signal)
    assert bench.events("loss-of-light") == [("fired", 2)]


def test_loss_of_light_outlasts_a_restart():
    bench = Bench()
    bench.play(steady(10), steady(5, 0.005))
    restarted = Bench(saved=json.loads(json.dumps(bench.engine.save())))
    restarted.play(steady(100, 0.005), steady(3))
    assert restarted.events("loss-of-light") == [("resolved", 102.5)]


@pytest.mark.parametrize("threshold", [{}, {"threshold_db": None, "threshold_v": 0.5}])
@pytest.mark.parametrize(("per_s", "states"), [(20, ["firing"]), (10, ["ok"])])
def test_a_dead_link_neither_clears_nor_raises_a_fade_rate_alarm(threshold, per_s, states):
    bench = Bench({**FADE_RATE, **threshold})
    bench.play(fades(10.2, per_s), darkness(60, offset=2e-4), fades(9.8, per_s))
    assert bench.states("rate") == [*states, "no_data", *states]
    assert len(bench.events("rate")) == (per_s > 15)


def test_outage_at_an_absolute_threshold_goes_on_in_the_dark():
    bench = Bench({"name": "out", "metric": "outage", "threshold_v": 0.5, "above": 0.5})
    bench.play(steady(10), darkness(20))
    assert (bench["out"].state, bench["out"].value) == ("firing", 1)


def test_a_rule_applies_to_its_link_alone():
    rules = [parse_rule({**FADE_RATE, "link": "tank"})]
    assert [list(Engine(link, rules).alarms) for link in ("tank", "pool")] == [["rate"], []]


def test_editing_a_rule_keeps_its_alarm_and_window_and_removing_it_resolves():
    bench = Bench(FADE_RATE)
    bench.play(fades(5, 20))
    edited, added = ({**FADE_RATE, **change} for change in ({"above": 16}, {"name": "second"}))
    assert bench.engine.set_rules(map(parse_rule, (edited, added))) == []
    bench.play(fades(0.5, 20))
    assert bench.events("rate") == [("fired", 3.5)]
    assert bench.events("second") == [("fired", 5.5)]  # from the shared window, already full
    assert [each.event for each in bench.engine.set_rules([])] == ["resolved"] * 2


def test_withdrawing_a_rule_ends_only_an_alarm_that_had_fired():
    bench = Bench(DIM, {**DIM, "name": "pending", "for_s": 9})
    bench.play(steady(2, 0.4))
    (end,) = bench.engine.set_rules([])
    assert (end.rule.name, end.at_s, end.previous, end.state) == ("dim", 2, "firing", "ok")
    assert (end.event, end.value, end.detail) == ("resolved", None, "the rule was withdrawn")


def test_rules_lose_their_data_when_a_block_is_over_5_s_overdue():
    bench = Bench(DIM)
    bench.play(steady(1))
    bench.tick(1.25)
    assert bench["board-silent"].value == 0
    bench.tick(6.5)
    assert (bench["dim"].state, bench["board-silent"].value) == ("ok", 5)
    bench.tick(7)
    lost = bench.transitions[-1]
    assert (lost.state, lost.at_s, lost.detail) == ("no_data", 7, "no blocks are arriving")


def test_a_change_of_state_carries_its_value_and_says_why():
    bench = Bench(DIM, {"name": "afd", "metric": "afd_s", "threshold_v": 1e-3, "above": 99})
    bench.play(steady(9), steady(1, 0.25))
    fired = bench.transitions[-1]
    assert (fired.previous, fired.state, fired.value) == ("ok", "firing", 0.25)
    assert fired.detail == "mean level over 0.5 s: 0.25 V (limit: below 0.5 V)"
    assert bench["afd"].detail == "no fades"
    bench.play(darkness(1))
    assert bench["loss-of-light"].detail == "no light"


def test_darkness_for_a_fifth_of_a_window_spoils_it_until_the_darkness_has_left():
    bench = Bench({**FADE_RATE, "above": 1000, "window_s": 5})
    bench.play(fades(5, 10), darkness(0.5))
    assert (bench["rate"].state, bench["rate"].value) == ("ok", 10)  # as before the darkness
    bench.play(darkness(0.5))
    assert bench["rate"].detail == "there is no light"
    bench.play(fades(1, 10))
    assert bench["rate"].detail == "the window is filling"
    bench.play(fades(5, 10))
    changes = [(t.state, t.at_s) for t in bench.transitions if t.rule.name == "rate"]
    assert changes == [("ok", 4), ("no_data", 6), ("ok", 11.5)]


def test_a_window_that_is_filling_does_not_clear_an_alarm_on_lost_samples():
    bench = Bench()
    bench.play(steady(1.1))
    bench.board.lose(0.1)
    bench.play(steady(1))
    restarted = Bench(saved=bench.engine.save())
    restarted.play(steady(9))
    assert restarted.events("lost-samples") == [("resolved", 8)]


def test_a_short_gap_does_not_restart_a_hold():
    bench = Bench({**DIM, "for_s": 6})
    bench.play(steady(1, 0.4))
    bench.board.lose(5)
    bench.play(steady(1, 0.4))
    assert bench.events("dim") == [("fired", 6.5)]
