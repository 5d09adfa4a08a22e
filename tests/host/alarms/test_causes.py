"""One cause gives one notification."""

import numpy as np
import pytest

from fademon.alarms import FollowedBoard
from fademon_protocol.alarms import parse_rule
from support.alarms import FADE_RATE, Board, darkness, fades, steady

DIM = {"name": "dim", "metric": "mean_v", "below": 0.6, "window_s": 10}
LONG_FADE = {"name": "long", "metric": "fade_s", "threshold_db": -6, "above": 0.1}
OUTAGE = {"name": "out", "metric": "outage", "threshold_v": 0.5, "above": 0.005, "window_s": 20}
PACKETS = {**OUTAGE, "name": "packets", "metric": "packet_outage", "packet_s": 0.01}
CONSEQUENCES = (DIM, LONG_FADE, OUTAGE, PACKETS, FADE_RATE)
LIGHT = [("loss-of-light", "fired"), ("loss-of-light", "resolved")]


def fired_rules(host):
    return {event.rule for event in host.alarms.history(limit=1000) if event.event == "fired"}


@pytest.mark.parametrize("lit_s", [30, 30.2, 30.45])
def test_a_dark_link_sends_loss_of_light_alone_from_its_start_to_after_its_end(host, lit_s):
    host.restart(CONSEQUENCES, remind_s=1000)
    host.play(steady(lit_s), darkness(30))
    assert (host.state("dim").unresolved, host.state("dim").held) == (
        True,
        "it follows from loss-of-light",
    )
    host.play(steady(40))
    assert fired_rules(host) == {"loss-of-light", "dim", "long", "out", "packets"}
    assert host.news() == LIGHT


def test_that_holds_through_a_restart_as_the_light_returns(host):
    rules = [{**DIM, "clear_for_s": 5}]
    host.restart(rules)
    host.play(steady(30), darkness(30), steady(3))
    host.news()
    host.restart(rules)
    host.play(steady(30))
    assert host.news() == LIGHT


def test_that_holds_for_darkness_that_came_and_went_out_of_contact(host):
    host.restart(CONSEQUENCES)
    host.play(steady(30))
    missed = host.board.blocks(steady(0.2), darkness(30), steady(39.8))
    host.clock.advance(70)
    for block in missed:
        host.alarms.on_block(block, age_s=missed[-1].end_s - block.end_s)
    host.play(steady(1))
    assert host.news() == [("loss-of-light", "missed")]


def test_what_is_still_wrong_once_the_darkness_has_left_its_window_is_told(host):
    host.restart([DIM])
    host.play(steady(30), darkness(30), steady(11.5, 0.3))
    assert host.news() == LIGHT
    host.play(steady(0.5, 0.3))
    assert host.news() == [*LIGHT, ("dim", "fired")]
    assert "0.3 V" in host.webhook.accepted[-1]["text"]


def test_a_blockage_too_short_for_loss_of_light_is_told_by_the_rule_that_it_trips(host):
    host.restart([LONG_FADE])
    host.play(steady(10.2), darkness(1), steady(3))
    assert host.news() == [("long", "fired"), ("long", "resolved")]


def test_a_slow_loss_of_light_rule_keeps_others_waiting_for_5_s_at_most(host):
    host.restart([LONG_FADE, {"name": "loss-of-light", "for_s": 600}])
    host.play(steady(10), darkness(5))
    assert host.news() == []
    host.play(darkness(0.5))
    assert host.news() == [("long", "fired")]


@pytest.mark.parametrize("change", [{"enabled": False}, {"severity": "info"}])
def test_a_cause_that_fewer_would_hear_of_holds_nothing_back(host, change):
    host.restart([DIM, {"name": "loss-of-light", **change}])
    host.play(steady(30), darkness(30))
    assert ("dim", "fired") in host.news()


def test_clipping_is_no_consequence_of_darkness(host):
    host.play(steady(10), darkness(5), steady(1, 200))
    assert host.news() == [LIGHT[0], ("clipping", "fired")]


def test_only_the_cause_reminds_and_an_alarm_from_before_still_ends(host):
    host.restart(remind_s=10)
    host.play(fades(5, 20), darkness(25), fades(10, 10))
    assert host.news() == [
        ("rate", "fired"),
        LIGHT[0],
        *[("loss-of-light", "reminder")] * 2,
        LIGHT[1],
        ("rate", "resolved"),
    ]


def test_a_dead_board_does_not_remind_of_what_it_can_no_longer_see(host):
    host.restart(remind_s=20)
    host.play(fades(5, 20))
    for _ in range(35):
        host.wait(1)
    silent = [("board-silent", "fired"), ("board-silent", "reminder")]
    assert host.news() == [("rate", "fired"), *silent]


@pytest.mark.parametrize(("lost_s", "also"), [(20, []), (0.1, ["fired", "resolved"])])
def test_the_samples_lost_in_a_silence_are_no_second_alarm(host, lost_s, also):
    host.play(steady(10))
    host.wait(20)
    host.board.lose(lost_s)
    host.play(steady(20))
    assert fired_rules(host) == {"board-silent", "lost-samples"}
    assert [event for rule, event in host.news() if rule == "lost-samples"] == also


class TwoLinks:
    def __init__(self, host):
        self.host, self.boards = host, {link: Board(link) for link in ("a", "b")}
        host.followed = {"rp": FollowedBoard(("a", "b"), "nothing answers")}

    def play(self, seconds, links):
        for _ in range(2 * seconds):
            for link in links:
                self.host.alarms.on_block(*self.boards[link].blocks(steady(0.5)))
            self.host.wait(0.5)

    def heard(self):
        self.host.news()
        return [(link, event) for _, link, event in self.host.webhook.heard()]


def test_a_dead_board_with_two_links_is_one_notification_that_names_both(host):
    board = TwoLinks(host)
    for seconds, links in ((2, "ab"), (1, "a"), (30, ""), (1, "b"), (10, "ab")):
        board.play(seconds, links)
    assert board.heard() == [("b", "fired"), ("b", "resolved")]
    assert "board rp, which has a and b: nothing answers" in host.webhook.accepted[0]["text"]


def test_links_that_stop_or_return_at_different_times_each_speak_for_themselves(host):
    board = TwoLinks(host)
    for seconds, links in ((2, "ab"), (30, "b"), (30, ""), (5, "ab")):
        board.play(seconds, links)
    assert board.heard() == [("a", "fired"), ("b", "fired"), ("a", "resolved"), ("b", "resolved")]
    for seconds, links in ((30, ""), (10, "a")):
        board.play(seconds, links)
    assert board.heard()[4:] == [("a", "fired"), ("a", "resolved"), ("b", "fired")]


def test_a_silence_on_one_link_does_not_hide_that_the_other_has_stopped(host):
    board = TwoLinks(host)
    host.alarms.silence(1000, link="a")
    board.play(2, "ab")
    board.play(30, "")
    assert board.heard() == [("b", "fired")]


def flap(host, times, on_s=5, off_s=5):
    for _ in range(times):
        for is_on, seconds in ((True, on_s), (False, off_s)):
            host.alarms.set_host_alarm("test", is_on)
            host.wait(seconds)


def events(host):
    return [event for _, event in host.news()]


def test_an_alarm_that_flaps_is_held_from_its_third_start_until_it_stays_clear(host):
    flap(host, 50)
    assert events(host) == ["fired", "resolved"] * 2 + ["fired"]
    assert ["flapping" in body["text"] for body in host.webhook.accepted] == [False] * 4 + [True]
    assert (host.state("test").state, host.state("test").held) == ("ok", "it is flapping")
    assert len(host.alarms.history(rule="test", notable_only=True)) == 100

    host.restart()
    host.clock.wall_s += 86_400
    host.wait(594)
    assert len(events(host)) == 5
    host.wait(1)
    assert (events(host)[5:], host.state("test").held) == (["resolved"], None)
    flap(host, 1)
    assert events(host)[6:] == ["fired", "resolved"]


@pytest.mark.parametrize(("on_s", "off_s"), [(5, 600), (600, 5)])
def test_an_alarm_that_stays_for_long_either_way_is_not_flapping(host, on_s, off_s):
    flap(host, 5, on_s, off_s)
    assert events(host) == ["fired", "resolved"] * 5


def test_an_acknowledgement_lasts_for_as_long_as_the_flapping(host):
    host.restart(remind_s=60)
    flap(host, 2)
    host.alarms.set_host_alarm("test", True)
    host.alarms.acknowledge("test", "")
    flap(host, 30)
    host.wait(600)
    assert events(host) == ["fired", "resolved"] * 3
    assert host.state("test").acknowledged_at is None


def test_the_end_of_a_flapping_rule_is_told_at_once_when_it_is_deleted(host):
    host.alarms.put_rule(parse_rule({**DIM, "window_s": 0.5}))
    host.play(np.tile(np.concatenate([steady(1), steady(1, 0.3)]), 5), steady(1))
    assert len(host.news()) == 5
    host.alarms.delete_rule("dim")
    assert host.news()[5:] == [("dim", "resolved")]
