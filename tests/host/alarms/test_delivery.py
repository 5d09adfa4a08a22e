import contextlib
import itertools
import json
import re
import sqlite3
import sys

import psutil
import pytest

from fademon.alarms.delivery import courier, senders
from fademon.alarms.views import TargetTest
from fademon_protocol.alarms import parse_rule
from support.alarms import FADE_RATE, Board, fades, steady
from support.processes import free_port, wait_for

KEEP_ALL = """
import json, os, sys
seen = [sys.argv[2:], os.environ["FADEMON_ALARM_LINK"], json.load(sys.stdin)]
open(sys.argv[1], "a").write(json.dumps(seen) + "\\n")
"""


FIRST = "webhook 1 (127.0.0.1)"


def both(webhook, other, **first):
    return {"webhooks": [{"url": webhook.url, **first}, {"url": other.url}]}


def tick_until(host, condition, what):
    return wait_for(lambda: host.wait(0) or condition(), what)


def test_a_failing_webhook_is_retried_and_gets_everything_in_order(host, webhook, caplog):
    webhook.status = 500
    host.play(fades(5, 20), fades(5, 10))
    wait_for(lambda: len(webhook.attempts) >= 3, "retries")
    webhook.status = 200
    assert host.news() == [("rate", "fired"), ("rate", "resolved")]
    assert len({body["id"] for body in webhook.attempts}) == 2
    assert caplog.text.count("it answered 500") == 1
    assert "secret-path" not in caplog.text


def test_a_webhook_that_hangs_does_not_hold_up_blocks(host, webhook):
    host.restart(webhooks=[{"url": webhook.url, "timeout_s": 600}])
    webhook.answering.clear()
    host.play(fades(5, 20))
    wait_for(lambda: webhook.attempts, "the request")
    host.play(fades(5, 10))
    assert (host.state().state, host.alarms.undelivered()) == ("ok", 2)
    webhook.answering.set()
    assert len(host.news()) == 2


def test_a_dead_webhook_holds_up_no_other_and_its_queue_is_bounded(host, webhook, monkeypatch):
    monkeypatch.setattr(courier, "MOST_QUEUED", 3)
    dead = {"url": f"http://127.0.0.1:{free_port()}"}
    host.restart(webhooks=[dead, {"url": webhook.url}], flap_s=0)
    for count in range(1, 7):
        host.alarms.set_host_alarm("test", count % 2 == 1)
        wait_for(lambda count=count: len(webhook.accepted) == count, "the live webhook")
    wait_for(lambda: not host.alarms.targets()[1].undelivered, "only the dead one's to be left")
    assert (host.alarms.undelivered(), host.alarms.targets()[0].failed) == (6, 3)
    host.restart()
    assert host.alarms.undelivered() == 0


def test_a_full_queue_keeps_the_latest_word_on_each_alarm(host, webhook, monkeypatch):
    monkeypatch.setattr(courier, "MOST_QUEUED", 3)
    host.restart(flap_s=0)
    webhook.status = 500
    host.alarms.set_host_alarm("lasting", True)
    for count in range(1, 7):
        host.alarms.set_host_alarm("brief", count % 2 == 1)
    webhook.status = 200
    assert host.news() == [("lasting", "fired"), ("brief", "fired"), ("brief", "resolved")]


def test_the_wait_between_attempts_doubles_up_to_its_limit(host, webhook, monkeypatch):
    monkeypatch.setattr(courier, "LONGEST_RETRY_S", 0.08)
    webhook.status = 500
    host.alarms.set_host_alarm("test", True)
    # Without the limit, these would take over two hours.
    wait_for(lambda: len(webhook.attempts) > 20, "the attempts")
    waits_s = [later - earlier for earlier, later in itertools.pairwise(webhook.attempted_s)]
    assert all(wait_s >= min(0.02 * 2**n, 0.08) for n, wait_s in enumerate(waits_s))


@pytest.mark.parametrize("status", [400, 413, 422])
def test_a_refusal_is_counted_told_to_the_others_and_offered_again(host, webhook, other, status):
    host.restart(**both(webhook, other))
    webhook.status = status
    host.play(fades(5, 20))
    assert host.problem_of() == f"it answered {status}"
    host.wait(0)
    told = other.hears("delivery-failed", FIRST)
    assert f"it answered {status}; it has not had: [warning] rate on tank fired" in told["text"]
    assert (host.alarms.targets()[0].undelivered, host.alarms.targets()[0].failed) == (1, 1)

    webhook.status = 200
    host.alarms.silence(1e6, rule="board-silent")
    host.wait(courier.OFFER_AGAIN_S - 10)
    assert len(webhook.attempts) == 1
    host.wait(10)
    assert webhook.hears("rate", "tank") == webhook.attempts[0]
    tick_until(host, lambda: not host.state("delivery-failed"), "the alarm to clear")
    assert host.news() == [("rate", "fired")]
    assert other.heard()[-1] == ("delivery-failed", FIRST, "resolved")


def test_a_refusal_holds_up_nothing_and_never_arrives_after_later_news(host, webhook):
    webhook.status = 400
    host.alarms.set_host_alarm("test", True)
    host.problem_of()
    webhook.status = 200
    host.alarms.set_host_alarm("test", False)
    assert host.news() == [("test", "resolved")]


def test_a_message_that_a_working_target_goes_on_refusing_is_given_up(host, webhook):
    class ByRule(list):
        def append(self, body):
            super().append(body)
            webhook.status = 400 if body["rule"] == "good" else 200  # for the next request

    webhook.attempts, webhook.status = ByRule(), 400
    host.alarms.set_host_alarm("bad", True)
    host.problem_of()
    host.alarms.set_host_alarm("good", True)
    wait_for(lambda: host.alarms.targets()[0].failed == 2, "the second refusal")
    host.alarms.set_host_alarm("good", False)
    assert host.news() == [("good", "fired"), ("good", "resolved")]
    assert [body["rule"] for body in webhook.attempts] == ["bad", "good", "bad", "good"]


def test_a_corrected_header_lets_through_what_was_refused(host, webhook):
    webhook.status = 400
    host.play(fades(5, 20))
    host.problem_of()
    host.wait(0)
    webhook.status = 200
    host.restart(webhooks=[{"url": webhook.url, "headers": {"X-Key": "right"}}])
    assert host.news() == [("rate", "fired")]
    host.wait(0)
    assert host.state("delivery-failed") is None


@pytest.mark.parametrize(("how", "told_after_s"), [("errs", 15), ("hangs", 615)])
def test_a_target_that_stays_down_is_an_alarm_but_a_brief_stop_is_not(
    host, webhook, other, how, told_after_s
):
    host.restart(**both(webhook, other, timeout_s=600))
    webhook.status = 503
    if how == "hangs":
        webhook.answering.clear()
    host.alarms.set_host_alarm("test", True)
    wait_for(lambda: webhook.attempts if how == "hangs" else host.problem_of(), "an attempt")
    host.wait(0)
    host.wait(told_after_s - 1)
    assert host.state("delivery-failed") is None
    host.wait(1)
    told = other.hears("delivery-failed", FIRST)
    assert told["severity"] == "critical"  # as what it missed
    assert {"errs": "it answered 503", "hangs": "it does not answer"}[how] in told["text"]

    host.restart(**both(webhook, other))
    host.wait(0)
    assert host.state("delivery-failed").unresolved
    webhook.status = 200
    webhook.answering.set()
    tick_until(host, lambda: not host.state("delivery-failed"), "the alarm to clear")
    assert host.news() == [("test", "fired")]
    assert [event for rule, _, event in other.heard() if rule != "test"] == ["fired", "resolved"]


def test_a_command_stays_failing_across_restarts_until_it_has_worked(host, tmp_path):
    def restart():
        host.restart(
            webhooks=[],
            commands=[
                {
                    "run": [
                        sys.executable,
                        "-c",
                        "import sys; open(sys.argv[1])",
                        str(tmp_path / "mended"),
                    ]
                }
            ],
        )
        host.wait(0)
        (target,) = host.alarms.targets()
        return target.undelivered, target.problem, host.state("delivery-failed") is not None

    restart()
    host.alarms.set_host_alarm("test", True)
    host.problem_of()
    assert restart() == (1, "its exit status was 1", True)
    (tmp_path / "mended").touch()
    host.alarms.test_delivery()
    assert restart() == (0, None, False)


def test_nothing_of_a_removed_target_or_an_ended_alarm_stays_stored(host, webhook):
    webhook.status = 400
    host.play(fades(5, 20))
    host.problem_of()
    host.restart(rules=[], webhooks=[])
    host.alarms.forget("tank")
    host.wait(0)
    with contextlib.closing(sqlite3.connect(host.data_dir / "alarms.db")) as database:
        kinds = database.execute("SELECT DISTINCT kind FROM records ORDER BY 1").fetchall()
    assert kinds == [("clock",), ("targets",)]


def test_a_full_queue_of_different_alarms_loses_the_oldest_and_says_so(host, webhook, monkeypatch):
    monkeypatch.setattr(courier, "MOST_QUEUED", 2)
    webhook.status = 500
    for name in "abc":
        host.alarms.set_host_alarm(name, True)
    host.wait(0)
    assert "it has not had: [critical] a on the host" in host.state("delivery-failed").detail
    webhook.status = 200
    assert host.news()[-2:] == [("b", "fired"), ("c", "fired")]


def test_a_refused_start_that_later_news_has_overtaken_is_not_sent_after_it(host, webhook):
    webhook.status = 400
    webhook.answering.clear()
    host.alarms.set_host_alarm("test", True)
    wait_for(lambda: webhook.attempts, "the first attempt")
    host.alarms.set_host_alarm("test", False)
    webhook.status = 200
    webhook.answering.set()
    assert host.news() == [("test", "resolved")]


def test_a_test_that_arrives_ends_the_wait_before_the_next_attempt(host, webhook):
    webhook.status, webhook.reply_headers = 503, {"Retry-After": "900"}
    host.alarms.set_host_alarm("disk-full", True)
    assert host.problem_of() == "it answered 503"
    webhook.status = 200
    assert host.alarms.test_delivery() == [TargetTest(FIRST, delivered=True, problem=None)]
    assert host.news() == [("test", "test"), ("disk-full", "fired")]


def test_a_sender_that_breaks_down_is_a_failure_that_quotes_nothing(host, monkeypatch):
    monkeypatch.setattr(senders, "request", lambda *arguments: {}[arguments[1]])
    host.alarms.set_host_alarm("test", True)
    assert host.problem_of() == "sending broke down with KeyError"
    assert host.alarms.targets()[0].failed == 1


def test_an_alert_is_repeated_as_it_was_told_and_never_after_its_end(host, webhook):
    def posted():
        wait_for(lambda: not host.alarms.undelivered(), "delivery")
        alerts = [alert for body in webhook.accepted for alert in body]
        return [(alert["labels"]["severity"], "endsAt" in alert) for alert in alerts]

    host.restart(webhooks=[{"url": webhook.url, "format": "alertmanager"}])
    host.play(fades(15, 20))
    wait_for(lambda: posted() == [("warning", False)] * 2, "the repeat")
    host.alarms.put_rule(parse_rule({**FADE_RATE, "severity": "critical"}))
    host.play(fades(60, 10))
    assert posted()[2:] == [("warning", True), ("critical", False), ("critical", True)]


def test_removing_a_failing_target_ends_its_alarm(host, webhook, other):
    host.restart(webhooks=[{"url": other.url}, {"url": webhook.url}])
    webhook.status = 400
    host.alarms.set_host_alarm("test", True)
    host.problem_of(1)
    host.wait(0)
    other.hears("delivery-failed", "webhook 2 (127.0.0.1)")
    host.restart(webhooks=[{"url": other.url}])
    host.wait(0)
    ended = other.hears("delivery-failed", "webhook 2 (127.0.0.1)", "resolved")
    assert ended["text"].endswith("the target is no longer set")
    wait_for(lambda: not host.alarms.undelivered(), "its queue to be dropped")


def test_reminders_do_not_pile_up_for_a_target_that_is_down(host, webhook):
    host.restart(remind_s=1)
    webhook.status = 500
    host.alarms.set_host_alarm("test", True)
    host.problem_of()
    for _ in range(10):
        host.wait(1)
    assert host.alarms.undelivered() == 1


def test_two_targets_that_share_an_address_are_both_served(host, webhook):
    urgent = {"url": webhook.url, "min_severity": "critical", "headers": {"X-To": "phone"}}
    host.restart(webhooks=[{"url": webhook.url}, urgent])
    host.play(fades(5, 20), steady(3, 0))
    assert sorted(host.news()) == [*[("loss-of-light", "fired")] * 2, ("rate", "fired")]


def test_a_target_that_is_corrected_while_an_alarm_fires_hears_its_start(host, webhook):
    host.restart(webhooks=[{"url": f"http://127.0.0.1:{free_port()}"}])
    host.play(fades(5, 20))
    host.restart()
    host.play(fades(5, 20), fades(5, 10))
    assert host.news() == [("rate", "fired"), ("rate", "resolved")]


def test_what_came_and_went_while_an_address_was_wrong_reaches_the_corrected_one(
    host, webhook, other
):
    host.restart(webhooks=[{"url": f"http://127.0.0.1:{free_port()}"}, {"url": other.url}])
    host.play(fades(5, 20), fades(5, 10))
    other.hears("rate", "tank", "resolved")
    host.restart(webhooks=[{"url": webhook.url}, {"url": other.url}])
    assert host.news() == [("rate", "missed")]
    assert "fired at" in webhook.accepted[0]["text"]
    assert [event for _, _, event in other.heard()] == ["fired", "resolved"]


@pytest.mark.linux
def test_two_commands_that_fail_at_every_end_do_not_set_each_other_off(host, webhook):
    script = 'test "$FADEMON_ALARM_EVENT" = fired'
    host.restart(commands=[{"run": ["sh", "-c", script, name]} for name in "ab"])
    for is_on in (True, False):
        host.alarms.set_host_alarm("test", is_on)
    wait_for(lambda: all(target.failed for target in host.alarms.targets()[1:]), "both to fail")
    for _ in range(30):
        wait_for(lambda: all(c.has_caught_up for c in host.alarms._outbox.couriers.values()), "it")
        host.wait(1)
    assert len([rule for rule, _ in host.news() if rule == "delivery-failed"]) <= 4


def test_a_target_that_never_heard_of_an_alarm_is_not_told_its_end(host, webhook, other):
    host.play(fades(5, 20))
    host.news()
    host.alarms.silence(20)
    host.restart(**both(webhook, other))
    host.play(fades(25, 10))
    assert (host.news(), other.heard()) == ([("rate", "fired"), ("rate", "resolved")], [])


def test_a_firing_rule_that_is_raised_to_critical_reaches_those_who_take_that(host, webhook, other):
    host.restart(**both(webhook, other, min_severity="critical"), remind_s=10)
    host.play(fades(5, 20))
    host.alarms.put_rule(parse_rule({**FADE_RATE, "severity": "critical"}))
    host.play(fades(10, 20))
    host.alarms.put_rule(parse_rule({**FADE_RATE, "severity": "info"}))
    host.play(fades(10, 20), fades(5, 10))
    host.news()
    said = [[(b["event"], b["severity"]) for b in hook.accepted] for hook in (webhook, other)]
    assert said == [
        [("fired", "critical"), ("reminder", "critical"), ("resolved", "critical")],
        [
            ("fired", "warning"),
            ("reminder", "critical"),
            ("reminder", "info"),
            ("resolved", "info"),
        ],
    ]


def test_a_test_reaches_every_target_and_clears_one_that_works_again(host, webhook, other):
    host.restart(**both(webhook, other, min_severity="critical"))
    webhook.status = other.status = 400
    host.alarms.set_host_alarm("disk-full", True)
    host.problem_of(0), host.problem_of(1)
    webhook.status = 200
    results = host.alarms.test_delivery()
    assert [(each.delivered, each.problem) for each in results] == [
        (True, None),
        (False, "it answered 400"),
    ]
    webhook.hears("disk-full", "")
    assert webhook.heard()[0] == ("test", "", "test")
    assert [target.problem for target in host.alarms.targets()] == [None, "it answered 400"]


def test_a_notification_links_to_the_waveform_of_its_moment(host, webhook):
    host.restart(dashboard_url="https://lab.example/fades/")
    host.board = Board("a b&c")
    host.play(fades(5, 20), fades(600, 20), fades(5, 10))
    host.alarms.set_host_alarm("test", True)
    host.news()
    page = "https://lab.example/fades/#history?link=a%20b%26c&span_s=20&end="
    *of_rule, own = webhook.accepted
    events = reversed(host.alarms.history(rule="rate", notable_only=True))
    assert [sent["url"] for sent in of_rule] == [
        f"{page}{round(event.time + 10)}&level_v={event.level_v:.6g}" for event in events
    ]
    assert len(of_rule) == 2 and own["url"] == "https://lab.example/fades/#alarms"


@pytest.mark.parametrize("link", ["<!channel>", "<@U024BE7LH>", "@everyone", "x@here", "_@all"])
def test_a_links_name_mentions_nobody_in_a_chat(host, webhook, link):
    host.board = Board(link)
    host.play(fades(5, 20))
    assert not re.search(r"<|@\w", webhook.hears("rate", link)["text"])


def test_a_webhook_gets_its_headers_and_only_its_severities(host, webhook):
    target = {"url": webhook.url, "min_severity": "critical", "headers": {"X-Key": "k"}}
    host.restart(webhooks=[target])
    host.play(fades(5, 20), steady(3, 0))
    assert host.news() == [("loss-of-light", "fired")]
    assert webhook.headers["X-Key"] == "k"


def test_a_command_gets_text_as_it_is_with_no_shell(host, tmp_path):
    link, arguments = "$(echo a); 'b' é", ["$HOME", "a b", "*"]
    run = [sys.executable, "-c", KEEP_ALL, str(tmp_path / "seen"), *arguments]
    host.restart(commands=[{"run": run, "timeout_s": 100}])
    host.board = Board(link)
    host.play(fades(5, 20))
    host.news()
    assert json.loads((tmp_path / "seen").read_text()) == [arguments, link, *host.webhook.accepted]


@pytest.mark.linux
def test_a_command_that_overruns_is_ended_with_its_children(host, tmp_path):
    run = ["sh", "-c", 'sleep 600 & echo $! > "$0"; wait', str(tmp_path / "pid")]
    host.restart(commands=[{"run": run, "timeout_s": 2}])
    host.play(fades(5, 20))
    assert host.problem_of(1) == "it was ended after 2 s"

    def has_ended():
        try:
            return psutil.Process(int((tmp_path / "pid").read_text())).status() == "zombie"
        except psutil.NoSuchProcess:
            return True

    wait_for(has_ended, "the command's child to end")


@pytest.mark.linux
def test_a_command_that_fails_is_logged_and_the_next_still_runs(host, caplog):
    host.restart(commands=[{"run": ["false"]}])
    host.play(fades(5, 20), fades(5, 10))
    wait_for(lambda: host.alarms.targets()[1].failed == 2, "both runs")
    assert caplog.text.count("exit status was 1; not delivered") == 2
    host.wait(courier.OFFER_AGAIN_S)
    assert "exit status was 1" in host.webhook.hears("delivery-failed", "command 1 (false)")["text"]
