"""Every board that is followed delivers or is in alarm, and no rule watches nothing unnoticed."""

import pytest

from fademon.alarms import FollowedBoard
from support.alarms import FADE_RATE, Board, darkness, steady

UNHEARD = FollowedBoard((), "nothing answers")
WITH_TANK = FollowedBoard(("tank",), None)


def run(host, boards, seconds, rules=()):
    host.restart(rules)
    host.followed = boards
    for _ in range(seconds + 1):
        host.wait(1)
    host.news()
    return host.webhook.heard()


def test_a_board_has_ten_seconds_and_its_first_block_ends_the_alarm(host):
    assert run(host, {"rp": UNHEARD}, 9) == []
    host.wait(1)
    assert host.webhook.hears("board-unreachable", "rp")["text"].endswith("nothing answers")
    assert run(host, {"rp": UNHEARD}, 20) == [("board-unreachable", "rp", "fired")]
    host.followed = {"rp": WITH_TANK}
    host.play(steady(1))
    assert host.news()[1:] == [("board-unreachable", "resolved")]


def test_a_mistyped_address_that_is_corrected_leaves_no_alarm(host):
    run(host, {"pr": UNHEARD}, 11)
    assert run(host, {"rp": UNHEARD}, 0)[1:] == [("board-unreachable", "pr", "resolved")]
    assert host.alarms.states() == []


def test_a_link_that_was_left_out_once_is_watched_again_though_it_sends_nothing(host):
    host.play(steady(1))
    assert run(host, {}, 30) == []
    assert host.alarms.states() == []
    assert run(host, {"rp": WITH_TANK}, 12) == [("board-silent", "tank", "fired")]


def test_resetting_a_link_does_not_hide_that_its_board_is_dead(host):
    run(host, {"rp": WITH_TANK}, 12)
    host.alarms.forget("tank")
    host.wait(1)
    host.wait(11)
    assert [event for _, event in host.news()] == ["fired", "resolved", "fired"]


def test_a_board_is_not_blamed_for_time_in_which_the_host_was_not_listening(host):
    host.play(steady(1))
    heard_until_s = host.clock.monotonic_s
    host.clock.advance(13)
    host.alarms.tick({"rp": WITH_TANK, "new": UNHEARD}, heard_until_s)
    assert not any(state.unresolved for state in host.alarms.states())


@pytest.mark.parametrize("mended", [{"link": "tank"}, {"enabled": False}])
def test_a_rule_for_a_link_that_does_not_exist_warns_once_every_link_is_known(host, mended):
    rules = [{**FADE_RATE, "link": "tnak"}, {"name": "board-silent", "enabled": False}]
    heard = run(host, {"rp": WITH_TANK, "other": UNHEARD}, 20, rules)
    assert heard == [("board-unreachable", "other", "fired")]
    run(host, {"rp": WITH_TANK}, 11, rules)
    told = host.webhook.hears("rule-unmatched", "tnak")
    assert told["severity"] == "warning"
    assert "'rate' watches nothing" in told["text"] and "did you mean 'tank'" in told["text"]
    rules[0] |= mended
    heard = run(host, {"rp": WITH_TANK, "other": UNHEARD}, 11, rules)
    assert ("rule-unmatched", "tnak", "resolved") in heard


def test_a_rule_that_cannot_be_judged_for_half_an_hour_warns_until_it_can(host):
    rules = [{"name": "weak", "metric": "mean_dbm", "below": -60}]
    host.restart(rules)
    host.board = Board(block_s=10)
    host.play(steady(1810))
    assert host.news() == []
    host.play(steady(10))
    assert "'weak' has no value: dBm needs" in host.webhook.hears("rule-blind", "tank")["text"]
    host.restart(rules)
    host.play(steady(60))
    assert host.news() == [("rule-blind", "fired")]
    host.wait(30)
    assert host.state("rule-blind").held == "it follows from board-silent"
    host.board = Board(boot="b2", block_s=10, volts_per_watt=1000)
    host.play(steady(10))
    assert host.news()[-1] == ("rule-blind", "resolved")


def test_darkness_is_no_blindness(host):
    host.board = Board(block_s=2)
    host.play(steady(10), darkness(2000))
    assert host.news() == [("loss-of-light", "fired")]
