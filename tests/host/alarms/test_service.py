import contextlib
import json
import sqlite3
import subprocess
import sys
from dataclasses import asdict, replace

import pytest

from fademon.alarms import Alarms, Delivery, store
from fademon_protocol.errors import InputError
from support.alarms import FADE_RATE, Board, fades, steady
from support.processes import running, wait_for
from support.tools import ROOT

FIRED, RESOLVED = ("rate", "fired"), ("rate", "resolved")
SILENCE = [("board-silent", "fired"), ("board-silent", "resolved")]


def happenings(alarms, rule="rate"):
    return [event.event for event in reversed(alarms.history(rule=rule, notable_only=True))]


def test_an_alarm_is_delivered_logged_and_streamed_once_each_way(host, caplog):
    heard = []
    host.alarms.add_listener(lambda event: 1 / 0)
    host.alarms.add_listener(heard.append)
    host.play(fades(5, 10), fades(10, 20), fades(10, 10))
    assert host.news() == [FIRED, RESOLVED]
    assert "fade rate at -3 dB over 4 s: 16.25 /s (limit: above 15 /s)" in caplog.text
    assert heard == host.alarms.history()[::-1]
    fired = next(event for event in heard if event.event == "fired")
    assert (fired.previous, fired.unresolved, fired.severity) == ("ok", True, "warning")
    assert fired.value == 16.25 and "16.25 /s" in fired.detail
    assert json.dumps([asdict(event) for event in heard], allow_nan=False)


def test_an_alarm_stays_unresolved_through_silence_a_restart_and_a_reboot(host):
    host.play(fades(5, 20))
    host.alarms.acknowledge("rate", "tank", "on my way")
    host.wait(20)
    assert (host.state().state, host.state().unresolved) == ("no_data", True)
    host.news()
    host.restart()
    host.wait(1)
    assert (host.state().state, host.state().unresolved) == ("no_data", True)
    host.board = Board(boot="b2")
    host.play(fades(5, 20))
    assert host.state().state == "firing"
    assert host.state().acknowledged_at
    assert host.news() == [FIRED, *SILENCE]
    assert happenings(host.alarms) == ["fired", "acknowledged"]


def test_a_board_that_never_returns_after_a_restart_is_silent_until_forgotten(host):
    host.play(steady(1))
    host.restart()
    host.wait(0)
    host.wait(11)
    assert host.state("board-silent").state == "firing"
    host.alarms.forget("tank")
    assert host.news() == SILENCE
    host.restart()
    assert host.alarms.states() == []


def test_loss_of_light_stays_on_across_a_restart(host):
    host.play(steady(5), steady(5, 0.005))
    host.news()
    host.restart()
    host.play(steady(60, 0.005))
    assert host.state("loss-of-light").state == "firing"
    assert host.news() == [("loss-of-light", "fired")]


@pytest.mark.parametrize("step_s", [-86_400, 86_400])
def test_a_step_of_the_wall_clock_changes_no_state(host, step_s):
    host.play(fades(5, 10))
    host.clock.wall_s += step_s
    host.wait(0)
    host.play(fades(1, 10))
    assert {event.state for event in host.alarms.history()} == {"ok"}


@pytest.mark.parametrize("step_s", [-86_400, 86_400])
def test_reminders_and_silences_keep_their_lengths_through_a_step_of_the_clock(host, step_s):
    host.restart(remind_s=10)
    host.play(fades(5, 20))
    host.alarms.silence(5, rule="test")
    host.clock.wall_s += step_s
    host.alarms.set_host_alarm("test", True)
    host.play(fades(4.5, 20))
    assert host.news() == [FIRED]
    assert host.state("test").silenced_until == host.clock.wall_s + 0.5
    host.play(fades(3.5, 20))
    assert host.news() == [FIRED, ("test", "fired")]
    host.play(fades(0.5, 20))
    assert host.news()[2:] == [("rate", "reminder")]


def test_a_clock_that_steps_back_while_the_host_is_down_prolongs_nothing(host):
    host.restart(remind_s=10)
    host.alarms.set_host_alarm("old", True)
    host.alarms.silence(5, rule="new")
    host.news()
    host.alarms.close()
    host.clock.wall_s -= 86_400
    host.alarms = None
    host.restart(remind_s=10)
    host.alarms.set_host_alarm("new", True)
    host.wait(10)
    assert sorted(host.news()) == [("new", "fired"), ("old", "fired"), ("old", "reminder")]


def test_the_recent_mean_is_stored_while_the_host_runs(host, tmp_path):
    host.play(steady(5, 0.02), steady(200))
    with contextlib.closing(sqlite3.connect(host.data_dir / "alarms.db")) as database:
        (tmp_path / "killed").mkdir()
        database.execute("VACUUM INTO ?", [str(tmp_path / "killed" / "alarms.db")])
    host.data_dir = tmp_path / "killed"
    host.restart()
    host.play(steady(5, 0.005))  # 23 dB below the light as it was last, but 6 dB below its start
    assert host.news() == [("loss-of-light", "fired")]


def test_a_link_whose_blocks_cannot_be_judged_counts_as_silent(host):
    host.play(steady(1))
    for block in host.board.blocks(steady(12)):
        with pytest.raises(AttributeError):
            host.alarms.on_block(replace(block, receiver=None))
        host.wait(0.5)
    assert host.news() == SILENCE[:1]


@pytest.mark.parametrize(("last_per_s", "event"), [(10, "missed"), (20, "fired")])
def test_late_blocks_fill_the_history_and_cause_one_notification(host, last_per_s, event):
    host.play(fades(5, 10))
    cut_at = host.clock.wall_s
    missed = host.board.blocks(*[fades(10, 20), fades(10, 10)] * 5, fades(20, last_per_s))
    host.wait(120)
    for block in missed:
        host.alarms.on_block(block, age_s=missed[-1].end_s - block.end_s)
        host.alarms.tick()
    assert sorted(host.news()) == sorted([*SILENCE, ("rate", event)])
    fired = [e for e in host.alarms.history(rule="rate")[::-1] if e.event == "fired" and e.late]
    assert [each.time - cut_at for each in fired[:5]] == [2.5, 22.5, 42.5, 62.5, 82.5]
    assert any("5 times" in body["text"] for body in host.webhook.accepted) == (event == "missed")


def test_an_end_and_an_episode_out_of_contact_reach_old_and_new_targets(host, webhook, other):
    host.play(fades(5, 20))
    host.news()
    missed = host.board.blocks(fades(10, 10), fades(10, 20), fades(20, 10))
    host.restart(webhooks=[{"url": webhook.url}, {"url": other.url}])
    for block in missed:
        host.alarms.on_block(block, age_s=missed[-1].end_s - block.end_s)
    host.wait(0)
    assert (host.news(), other.heard()) == ([FIRED, RESOLVED], [("rate", "tank", "missed")])


def test_what_came_and_went_out_of_contact_under_a_silence_stays_untold(host):
    host.alarms.silence(10, rule="rate", link="tank")
    for block in host.board.blocks(fades(10, 20), fades(20, 10)):
        host.alarms.on_block(block, age_s=30 - block.end_s)
    host.play(fades(20, 10))
    assert (host.news(), happenings(host.alarms)) == ([], ["fired", "resolved"])


def test_an_acknowledgement_does_not_outlast_its_episode_under_a_silence(host):
    host.play(fades(5, 20))
    host.alarms.acknowledge("rate", "tank")
    host.alarms.silence(1000)
    host.play(fades(5, 10), fades(5, 20))
    assert (host.state().unresolved, host.state().acknowledged_at) == (True, None)


def test_a_link_that_stays_behind_still_has_its_alarms_delivered(host):
    for block in host.board.blocks(fades(40, 20)):
        host.alarms.on_block(block, age_s=60)
        host.wait(0.5)
    assert host.news() == [FIRED]


def test_a_silence_holds_back_notifications_until_it_expires(host):
    host.alarms.silence(30, rule="rate")
    host.alarms.silence(1000, link="pool")
    host.restart()
    host.play(fades(10, 20), fades(10, 10), fades(9.5, 20))
    assert host.state().state == "firing"
    assert host.state().silenced_until == host.clock.wall_s + 0.5
    assert host.news() == []
    host.play(fades(1, 20))
    assert host.news() == [FIRED]
    assert [silence.link for silence in host.alarms.silences()] == ["pool"]
    assert happenings(host.alarms) == ["fired", "resolved", "fired"]


def test_reminders_go_on_until_the_alarm_is_acknowledged(host):
    host.restart(remind_s=10)
    host.play(fades(25, 20))
    host.alarms.acknowledge("rate", "tank")
    host.play(fades(25, 20), fades(5, 10), fades(5, 20))
    assert host.news() == [FIRED, *[("rate", "reminder")] * 2, RESOLVED, FIRED]
    assert host.state().acknowledged_at is None


@pytest.mark.parametrize("rules", [[], [{**FADE_RATE, "metric": "afd_s"}]])
def test_an_alarm_whose_rule_left_the_configuration_is_resolved(host, rules):
    host.play(fades(5, 20))
    host.news()
    host.restart(rules)
    host.wait(1)
    assert host.news() == [FIRED, RESOLVED]
    assert not any(state.unresolved for state in host.alarms.states())


@contextlib.contextmanager
def no_file_can_grow():
    """The kernel refuses every write to a file, as it would on a full disk."""
    import resource  # which Windows lacks

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.linux
def test_alarms_go_on_while_nothing_can_be_written_and_are_stored_afterwards(host, caplog):
    with no_file_can_grow():
        for _ in range(3):
            host.alarms.set_host_alarm("disk-full", True, "no space left")
        host.play(fades(5, 20))
        news, history = host.news(), happenings(host.alarms)
    assert caplog.text.count("alarms carry on in memory") == 1
    assert (news, history) == ([("disk-full", "fired"), FIRED], ["fired"])
    host.wait(1)
    with contextlib.closing(sqlite3.connect(host.data_dir / "alarms.db")) as database:
        assert database.execute("SELECT sum(notable) FROM events").fetchone() == (2,)
    host.restart()
    assert host.state("disk-full").unresolved
    host.alarms.set_host_alarm("disk-full", False)
    assert host.news()[2:] == [("disk-full", "resolved")]


def test_changes_of_state_never_push_alarms_out_of_the_history(host, monkeypatch):
    monkeypatch.setattr(store, "EVENTS_KEPT", 3)
    host.play(fades(5, 20))
    for _ in range(3):
        host.wait(6)
        host.play(fades(0.5, 20))
    host.restart()
    assert [event.event for event in host.alarms.history()] == ["changed"] * 3 + ["fired"]


def test_a_newer_schema_is_refused_untouched(tmp_path):
    Alarms(tmp_path).close()
    with contextlib.closing(sqlite3.connect(tmp_path / "alarms.db")) as database:
        database.execute("PRAGMA user_version = 99")
    before = (tmp_path / "alarms.db").read_bytes()
    with pytest.raises(InputError, match="upgrade fademon"):
        Alarms(tmp_path)
    assert (tmp_path / "alarms.db").read_bytes() == before


DOOMED_HOST = """
import pathlib, sys
from fademon.alarms import Alarms, Delivery
from fademon_protocol.alarms import parse_rule
from support.alarms import FADE_RATE, Board, fades
alarms = Alarms(pathlib.Path(sys.argv[1]), (), Delivery(webhooks=[{"url": sys.argv[2]}]))
alarms.put_rule(parse_rule(FADE_RATE))
for block in Board().blocks(fades(5, 20)):
    alarms.on_block(block)
sys.stdin.read()
"""


def test_rule_state_history_and_queue_survive_kill_9(tmp_path, webhook):
    webhook.status = 503
    command = [sys.executable, "-c", DOOMED_HOST, tmp_path, webhook.url]
    with running(command, cwd=ROOT / "tests", stdin=subprocess.PIPE) as process:
        wait_for(lambda: webhook.attempts, "the first attempt")
        process.kill()
    webhook.status = 200
    with Alarms(tmp_path, (), Delivery(webhooks=[{"url": webhook.url}])) as alarms:
        assert [state.rule for state in alarms.states() if state.unresolved] == ["rate"]
        for block in Board(boot="b2").blocks(fades(5, 20)):
            alarms.on_block(block)
        assert webhook.news(alarms) == [FIRED]
        assert webhook.accepted == webhook.attempts[:1]
        assert happenings(alarms) == ["fired"]
