import json
import sys

import psutil
import pytest
from pydantic import TypeAdapter, ValidationError

from fademon.alarms import Delivery, RuleTables, outbox
from support.alarms import FADE_RATE, Board, fades, steady
from support.processes import free_port, wait_for

KEEP_ALL = """
import json, os, sys
seen = [sys.argv[2:], os.environ["FADEMON_ALARM_LINK"], json.load(sys.stdin)]
open(sys.argv[1], "a").write(json.dumps(seen) + "\\n")
"""


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(outbox, "FIRST_RETRY_S", 0.02)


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
    monkeypatch.setattr(outbox, "MOST_QUEUED", 3)
    host.restart(webhooks=[{"url": f"http://127.0.0.1:{free_port()}"}, {"url": webhook.url}])
    for count in range(1, 7):
        host.alarms.set_host_alarm("test", count % 2 == 1)
        wait_for(lambda count=count: len(webhook.accepted) == count, "the live webhook")
    wait_for(lambda: host.alarms.undelivered() == 3, "only the dead one's to be left")
    host.restart()
    assert host.alarms.undelivered() == 0


def test_a_notification_that_the_webhook_rejects_is_not_sent_again(host, webhook, caplog):
    webhook.status = 400
    host.play(fades(5, 20))
    assert (host.news(), len(webhook.attempts)) == ([], 1)
    assert "not delivered" in caplog.text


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


def test_a_command_that_overruns_is_ended_with_its_children(host, tmp_path, caplog):
    run = ["sh", "-c", 'sleep 600 & echo $! > "$0"; wait', str(tmp_path / "pid")]
    host.restart(commands=[{"run": run, "timeout_s": 2}])
    host.play(fades(5, 20))
    host.news()
    assert "ended after 2 s" in caplog.text

    def has_ended():
        try:
            return psutil.Process(int((tmp_path / "pid").read_text())).status() == "zombie"
        except psutil.NoSuchProcess:
            return True

    wait_for(has_ended, "the command's child to end")


def test_a_command_that_fails_is_logged_and_the_next_still_runs(host, caplog):
    host.restart(commands=[{"run": ["false"]}])
    host.play(fades(5, 20), fades(5, 10))
    host.news()
    assert caplog.text.count("exit status was 1") == 2


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ({"commands": [{"run": "echo hello"}]}, "no shell"),
        ({"commands": [{"run": []}]}, "give a list"),
        ({"commands": [{"run": ["/no/such/program"]}]}, "full path"),
        ({"webhooks": [{"url": "127.0.0.1/hook"}]}, "http://"),
        ({"webhooks": [{"url": "http://127.0.0.1:99999"}]}, "Port"),
        ({"webhooks": [{"url": "http://127.0.0.1:1", "headers": {"a": "b\nc"}}]}, "one line"),
        ({"webhook": []}, "Extra"),
    ],
)
def test_a_bad_delivery_section_is_refused(section, words):
    with pytest.raises(ValidationError, match=words):
        Delivery(**section)


def test_the_host_takes_rule_tables_but_has_no_outputs():
    adapter = TypeAdapter(RuleTables)
    assert adapter.validate_python([FADE_RATE])[0].above == 15
    with pytest.raises(ValidationError, match="board's configuration"):
        adapter.validate_python([{**FADE_RATE, "output": "led0"}])
