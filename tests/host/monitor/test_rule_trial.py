"""A rule tried on stored blocks, against the live alarms and against counts made by hand."""

import asyncio
import contextlib
import sqlite3

import numpy as np
import pytest

from fademon.alarms import Alarms
from fademon.monitor.history import rule_trial
from fademon.monitor.history.queries import History
from fademon.monitor.history.rule_trial import RuleTrials
from fademon.monitor.history.workers import Workers
from fademon_protocol.alarms import DEFAULT_RULES, parse_rule
from support.alarms import RATE_HZ, darkness, steady
from support.bursts import BURSTS, three_bursts
from support.history import Recorder
from support.host import host_on
from support.processes import wait_for
from support.scripted_board import ScriptedBoard, simulated_volts
from support.tallies import blocks_of

FADES = {"threshold_db": -3, "window_s": 2}
EVERY_KIND = {
    "lcr_hz": {**FADES, "above": 36, "clear": 35},
    "lcr_channel_hz": {**FADES, "above": 35, "for_s": 1, "clear": 34},
    "afd_s": {**FADES, "above": 0.005, "clear_for_s": 1},
    "outage": {"threshold_v": 0.06, "window_s": 2, "above": 0.2},
    "packet_outage": {**FADES, "packet_s": 0.01, "above": 0.35, "clear": 0.34},
    "mean_v": {"window_s": 1, "below": 0.1},
    "scintillation_index": {"window_s": 2, "above": 0.15},
    "fade_s": {"threshold_db": -3, "above": 0.02},
    "light_db": {"below": -6},
    "lost_share": {"window_s": 2, "above": 0},
}


async def never():
    return False


class Lab(Recorder):
    """A link whose blocks go to the host's real alarms as well as to its store."""

    def __init__(self, folder, alarms, workers):
        super().__init__(folder)
        self.alarms, self._history = alarms, History(self.store, workers, lambda: 0.0)
        self.live = []  # each event, with the link time of the block that caused it
        self._end_us = 0
        alarms.add_listener(lambda event: self.live.append((event, self._end_us)))

    def _judge(self, message, age_s):
        self._end_us = self.link.clock.origin_us + round(1e6 * message.end_s)
        self.alarms.on_block(message, age_s)

    def tried(self, rule, span_s=3600, is_unwanted=never):
        trials = RuleTrials(self.store, self._history, self.alarms)
        return asyncio.run(trials.in_history(self.link, rule, span_s, is_unwanted))

    def present(self, rule):
        trials = RuleTrials(self.store, self._history, self.alarms)
        return asyncio.run(trials.present_value(self.link, rule, never))


@pytest.fixture(scope="module")
def workers():
    with contextlib.closing(Workers(1)) as started:
        yield started


@pytest.fixture
def lab(tmp_path, workers):
    with Alarms(tmp_path) as alarms:
        made = Lab(tmp_path, alarms, workers)
        with contextlib.closing(made.store):
            yield made


def test_every_kind_of_rule_fires_and_clears_at_the_blocks_at_which_it_did_live(lab, monkeypatch):
    monkeypatch.setattr(rule_trial, "_PORTION_S", 0.03)  # so that each passes through several
    rules = [parse_rule({"name": name, "metric": name, **t}) for name, t in EVERY_KIND.items()]
    for rule in rules:
        lab.alarms.put_rule(rule)
    small, large = (simulated_volts(24, scenario) for scenario in ("small-tap", "large-tap"))
    large[40_000:44_000] = np.nan
    lab.play(blocks_of(np.concatenate([small, darkness(16), small[:32_000] / 5]), 4000))
    lab.tidy()
    lab.wait(20)
    lab.reboot("second")
    lab.play(blocks_of(np.concatenate([large, small[:40_000]]), 4000))  # not yet on the disk

    states = {state.rule: state for state in lab.alarms.states()}
    for rule in (*rules, DEFAULT_RULES[0]):
        live = [(e.event, at_us) for e, at_us in lab.live if e.rule == rule.name]
        fired, resolved = ([at for e, at in live if e == kind] for kind in ("fired", "resolved"))
        score = lab.tried(rule).score
        assert fired, f"{rule.name} proves nothing"
        assert [at_us for at_us, _ in score.firings_us] == fired, rule.name
        assert [at_us for _, at_us in score.firings_us if at_us] == resolved, rule.name
        assert score.latest == pytest.approx(states[rule.name].value, rel=1e-9), rule.name
    assert score.missing_s == pytest.approx(20, abs=10)  # a boot starts on a coarse grid


def test_expired_lost_and_damaged_blocks_are_told_apart_from_those_played(lab):
    blocks = three_bursts()
    lab.play(blocks[:60])
    lab.seq += 8  # these never reach the host
    lab.link.sequencer.next_seq = lab.seq
    lab.wait(4)
    lab.play(blocks[68:])
    lab.tidy(block_hours=15 / 3600)  # which leaves the blocks from 20 s on
    with contextlib.closing(sqlite3.connect(lab.store.path)) as database, database:
        damage = "UPDATE pieces SET payload = x'00' WHERE tier = 0 AND start_us = ?"
        database.execute(damage, [lab.link.clock.origin_us + 37_000_000])
    score = lab.tried(parse_rule(BURSTS)).score
    assert (score.rolled_up_s, score.played_s, score.missing_s) == (20, 15.5, 4.5)
    assert score.fired == 1


def test_a_trial_stops_when_its_time_is_up_or_nobody_waits_and_says_so(lab, monkeypatch):
    async def always():
        return True

    lab.play(three_bursts())
    assert lab.tried(parse_rule(BURSTS), is_unwanted=always).score.played_s == 0
    monkeypatch.setattr(rule_trial, "_PORTION_S", 0)
    monkeypatch.setattr(rule_trial, "_MOST_PORTIONS", 16)
    score, is_cut_short, _ = lab.tried(parse_rule(BURSTS))
    assert (is_cut_short, score.played_s) == (True, 8)
    assert list(score.firings_us) == [(lab.link.clock.origin_us + 7_000_000, None)]
    value, reason = lab.present(parse_rule(BURSTS))
    assert value is None and "takes too long" in reason


def test_light_that_has_long_been_low_is_still_read_against_the_light_before(lab):
    lab.play(blocks_of(np.concatenate([steady(10), steady(60, 0.001)]), RATE_HZ))
    light = parse_rule({"name": "light", "metric": "light_db", "below": -99})
    assert lab.present(light) == (pytest.approx(-30), None)
    fade = parse_rule({"name": "fade", "metric": "fade_s", "threshold_db": -3, "above": 999})
    assert lab.present(fade) == (None, "the light has been in one fade for 30 s or more")


def test_the_host_counts_a_scripted_link_as_by_hand_and_says_what_it_cannot_try(tmp_path):
    with ScriptedBoard() as board, host_on(tmp_path, board.address) as host:

        def ask(question, table, status=200, **query):
            address = f"{host.address}/panels/rule/{question}"
            response = host.http.post(address, json=table, params={"name": "tank", **query})
            assert response.status_code == status, response.text
            return response.json()

        host.http.put("/rules/bursts", json=BURSTS).raise_for_status()
        board.play(three_bursts())
        wait_for(lambda: host.http.get("/links/tank/health").json().get("blocks") == 80, "blocks")
        history = host.get("/alarms/history", rule="bursts", notable_only=True)
        assert [event["event"] for event in history] == ["resolved", "fired"] * 3

        trial = ask("trial", BURSTS | {"name": "", "enabled": False})
        figures = ("fired", "alarmed_s", "played_s", "judged_s", "lowest", "highest")
        assert [trial[key] for key in figures] == pytest.approx([3, 12, 40, 39.5, 5, 25])
        lengths_s = [each["resolved"] - each["fired"] for each in trial["firings"]]
        assert lengths_s == pytest.approx([4, 2, 6])
        assert not trial["has_earlier"] and not trial["is_cut_short"]
        assert ask("trial", BURSTS | {"for_s": 3})["fired"] == 2
        recent = ask("trial", BURSTS, span_s=20)
        assert (recent["fired"], recent["played_s"], recent["has_earlier"]) == (1, 20, True)

        assert ask("value", {"metric": "lcr_hz", "threshold_db": -3})["value"] == pytest.approx(5)
        assert ask("value", {"metric": "outage", "threshold_v": 0.5})["value"] == pytest.approx(0.2)
        assert ask("value", {"metric": "light_db"})["value"] == pytest.approx(0, abs=0.5)
        assert "volts_per_watt" in ask("value", {"metric": "mean_dbm"})["reason"]
        blind = ask("trial", {"metric": "mean_dbm", "below": -20})
        assert blind["judged_s"] == 0 and "volts_per_watt" in blind["no_data_reason"]
        assert "arrived" in ask("trial", {"metric": "silence_s", "above": 5})["reason"]

        assert list(ask("trial", BURSTS | {"window_s": "soon"}, 422)["errors"]) == ["window_s"]
        assert list(ask("value", {"metric": []}, 422)["errors"]) == ["metric"]
        assert "choose from 'tank'" in ask("value", BURSTS, 404, name="pond")["detail"]
        assert host.get("/alarms/history", rule="bursts", notable_only=True) == history
