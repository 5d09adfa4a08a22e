"""Delivery to a real Alertmanager, a real mail server, and chat services' addresses."""

import contextlib
import email
import email.policy
import json
import socket
import subprocess

import httpx
import pytest
from aiosmtpd.controller import Controller

from fademon_protocol.alarms import parse_rule
from support.alarms import FADE_RATE, fades
from support.host import host_on
from support.processes import fademon, free_port, run, running, wait_for
from support.tools import require_tool

ALERTMANAGER = """
global: {{resolve_timeout: {timeout_s}s}}
route: {{receiver: people, group_by: ['...'], group_wait: 0s, group_interval: 1s}}
receivers:
  - name: people
    webhook_configs: [{{url: '{url}'}}]
"""


class Alertmanager:
    def __init__(self, url, people):
        self.url, self._people = url, people

    def alerts(self):
        return httpx.get(f"{self.url}/api/v2/alerts", trust_env=False).json()

    def told(self):
        alerts = (alert for body in list(self._people.accepted) for alert in body["alerts"])
        return [(a["labels"]["alertname"], a["labels"]["severity"], a["status"]) for a in alerts]

    def is_up(self):
        with contextlib.suppress(httpx.TransportError):
            return self.alerts() == []


@contextlib.contextmanager
def alertmanager(folder, people, timeout_s=300):
    """It tells `people`, a webhook."""
    program, port = require_tool("prometheus-alertmanager", "prometheus-alertmanager"), free_port()
    config = folder / "alertmanager.yml"
    config.write_text(ALERTMANAGER.format(timeout_s=timeout_s, url=people.url))
    options = [f"--config.file={config}", f"--storage.path={folder / 'alertmanager'}"]
    options += [f"--web.listen-address=127.0.0.1:{port}", "--cluster.listen-address="]
    with running([program, *options], stderr=subprocess.DEVNULL):
        server = Alertmanager(f"http://127.0.0.1:{port}", people)
        wait_for(server.is_up, "Alertmanager")
        yield server


@pytest.mark.toolchain
@pytest.mark.parametrize("path", ["", "/api/v2/alerts"])
def test_alertmanager_has_an_alert_for_as_long_as_it_lasts(host, other, tmp_path, path):
    with alertmanager(tmp_path, other, timeout_s=3) as server:
        delivery = {
            "webhooks": [{"url": server.url + path, "format": "alertmanager"}],
            "dashboard_url": "http://lab.test:8000",
        }
        host.restart(**delivery)
        host.play(fades(5, 20))
        (alert,) = wait_for(server.alerts, "the alert")
        assert alert["labels"] == {
            "alertname": "rate",
            "link": "tank",
            "severity": "warning",
            "job": "fademon",
            "instance": "lab.test:8000",
        }
        assert "20 /s (limit: above 15 /s)" in alert["annotations"]["summary"]
        assert alert["generatorURL"].startswith("http://lab.test:8000/#history?link=tank&")

        def lasts_beyond_its_first_end():
            host.play(fades(15, 20))
            (latest,) = server.alerts()
            assert latest["startsAt"] == alert["startsAt"]
            return latest["updatedAt"] > alert["endsAt"]

        host.restart(**delivery)
        host.alarms.silence(1e6, rule="rate")
        wait_for(lasts_beyond_its_first_end, "the repeats")
        assert server.told() == [("rate", "warning", "firing")]


@pytest.mark.toolchain
@pytest.mark.parametrize("clock_error_s", [0, -86_400, 86_400])
def test_alertmanager_resolves_each_alert_whatever_our_clock_says(
    host, other, tmp_path, monkeypatch, clock_error_s
):
    host.clock.wall_s += clock_error_s
    for module in ("senders", "web_request"):
        monkeypatch.setattr(f"fademon.alarms.delivery.{module}.time", host.clock)
    with alertmanager(tmp_path, other) as server:
        host.restart(webhooks=[{"url": server.url, "format": "alertmanager"}])
        host.play(fades(5, 20))
        wait_for(server.told, "the warning")
        host.alarms.put_rule(parse_rule({**FADE_RATE, "severity": "critical"}))
        host.wait(0)
        wait_for(lambda: len(server.told()) == 3, "the change of severity")
        host.clock.wall_s += clock_error_s
        host.play(fades(5, 10))
        wait_for(lambda: len(server.told()) == 4, "the end")
        assert server.alerts() == []
        assert sorted(server.told()) == [
            ("rate", severity, status)
            for severity in ("critical", "warning")
            for status in ("firing", "resolved")
        ]


@pytest.mark.toolchain
def test_alertmanager_passes_on_a_test_and_what_was_missed(host, other, tmp_path):
    with alertmanager(tmp_path, other) as server:
        host.restart(webhooks=[{"url": server.url, "format": "alertmanager"}])
        assert host.alarms.test_delivery()[0].delivered
        for block in host.board.blocks(fades(10, 20), fades(10, 10)):
            host.alarms.on_block(block, age_s=20 - block.end_s)
        host.wait(0)
        wait_for(lambda: len(server.told()) == 2, "both")
        assert sorted(server.told()) == [("rate", "warning", "firing"), ("test", "info", "firing")]


@pytest.mark.toolchain
def test_alertmanager_that_is_sent_the_plain_body_is_reported(host, webhook, other, tmp_path):
    with alertmanager(tmp_path, other) as server:
        plain = {"url": f"{server.url}/api/v2/alerts"}
        host.restart(webhooks=[plain, {"url": webhook.url}])
        host.play(fades(5, 20))
        assert "answered 400" in webhook.hears("delivery-failed", "webhook 1 (127.0.0.1)")["text"]
        host.restart(webhooks=[plain | {"format": "alertmanager"}, {"url": webhook.url}])
        host.play(fades(5, 20))
        wait_for(lambda: server.told() == [("rate", "warning", "firing")], "the alert")
        webhook.hears("delivery-failed", "webhook 1 (127.0.0.1)", "resolved")


class Mailbox(list):
    refuses = False

    async def handle_DATA(self, server, session, envelope):
        if "left@lab.test" in envelope.rcpt_tos or b"poison" in envelope.content:
            return "550 never"
        if self.refuses:
            return "451 try again later"
        self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@pytest.fixture
def mailbox():
    mailbox, port = Mailbox(), free_port()
    mailbox.url = f"mailto://127.0.0.1:{port}?from=host@lab.test&to=night@lab.test"
    server = Controller(mailbox, hostname="127.0.0.1", port=port)
    server.start()
    yield mailbox
    server.stop()


def test_mail_waits_for_its_server_and_tells_the_start_and_the_end(host, mailbox):
    host.restart(notify=[{"url": mailbox.url}], dashboard_url="http://lab.test")
    mailbox.refuses = True
    host.play(fades(5, 20))
    assert wait_for(lambda: host.alarms.targets()[1].problem, "the refusal")
    mailbox.refuses = False
    host.play(fades(5, 10))
    host.news()
    assert [(mail["To"], mail["Subject"]) for mail in mailbox] == [
        ("night@lab.test", f"[warning] rate on tank: {event}") for event in ("fired", "resolved")
    ]
    text = mailbox[0].get_body(["plain"]).get_content()
    assert host.webhook.accepted[0]["text"] in text
    assert host.webhook.accepted[0]["url"] in text


def test_a_recipient_who_has_left_costs_the_others_nothing(host, mailbox):
    host.restart(webhooks=[], notify=[{"url": f"{mailbox.url},left@lab.test"}])
    for name in ("first", "second"):
        host.alarms.set_host_alarm(name, True)
    wait_for(lambda: host.alarms.targets()[0].problem and len(mailbox) == 2, "both mails")
    host.wait(0)
    host.wait(15)
    wait_for(lambda: len(mailbox) == 3, "word of the failure")
    assert [mail["Subject"].removeprefix("[critical] ") for mail in mailbox] == [
        "first on the host: fired",
        "second on the host: fired",
        "delivery-failed on notify 1.1 (E-Mail): fired",
    ]


def test_a_mail_that_is_always_refused_does_not_block_other_alarms(host, mailbox):
    host.restart(webhooks=[], notify=[{"url": mailbox.url}])
    for name in ("poison", "second"):
        host.alarms.set_host_alarm(name, True)
    host.wait(0)
    host.wait(15)
    assert "second" in wait_for(lambda: mailbox, "the mail")[0]["Subject"]


def test_alerts_name_their_computer_and_what_came_and_went_in_an_outage_is_kept(host, webhook):
    target = {"url": webhook.url, "format": "alertmanager"}
    host.restart(webhooks=[target], dashboard_url="http://127.0.0.1:8000")
    webhook.status = 503
    host.play(fades(5, 20), fades(5, 10))
    webhook.status = 200
    wait_for(lambda: not host.alarms.undelivered(), "delivery")
    (alert,) = webhook.accepted[2]
    assert alert["labels"]["instance"] == f"{socket.gethostname()}:8000"
    assert alert["labels"]["event"] == "missed"


def test_ntfy_is_sent_its_topic_and_an_inert_text(host, other):
    host.restart(notify=[{"url": f"ntfy://127.0.0.1:{other.server_port}/lab"}])
    host.alarms.set_host_alarm("test", True, "<!channel>")
    host.news()
    (body,) = other.accepted
    assert (body["topic"], body["title"]) == ("lab", "[critical] test on the host: fired")
    assert "!channel" in body["message"] and "<" not in body["message"]


SECRET = "hunter2"
TARGETS = """
[delivery]
heartbeat_url = "http://127.0.0.1:{dead}/hunter2"
[[delivery.webhooks]]
url = "{webhook}"
min_severity = "critical"
[[delivery.webhooks]]
url = "http://me:hunter2@127.0.0.1:{dead}/hunter2?key=hunter2"
headers = {{ X-Key = "hunter2" }}
[[delivery.notify]]
url = "{mail}"
[[delivery.notify]]
url = "ntfy://me:hunter2@127.0.0.1:{dead}/hunter2"
[[delivery.commands]]
run = ["false", "hunter2"]
"""


@pytest.mark.linux
def test_the_command_shows_each_result_and_no_secret_gets_out(tmp_path, webhook, mailbox):
    toml = TARGETS.format(dead=free_port(), webhook=webhook.url, mail=mailbox.url)
    with host_on(tmp_path, toml=toml, stderr=subprocess.PIPE) as served:
        asked = run(fademon("alarms", "test", "--url", served.address))
        direct = run(fademon("alarms", "test", "--config", tmp_path / "host.toml", "--json"))
        (served.data_dir / "history.damaged-1.db").touch()  # which is a real alarm
        wait_for(lambda: all(t["undelivered"] for t in served.get("/alarms/targets")[3:5]), "it")
        wait_for(lambda: served.get("/alarms/targets")[3]["problem"], "ntfy to fail")
        wait_for(lambda: served.alarm("delivery-failed", "command 1 (false)")["state"], "that")
        paths = ("/api/v1/alarms", "/api/v1/alarms/targets", "/metrics", "/panels/status")
        shown = [served.http.get(served.address + path).text for path in paths]
    with served.process.stderr as log:
        shown += [log.read(), asked.stdout, asked.stderr, direct.stdout, direct.stderr]

    assert (asked.returncode, direct.returncode) == (1, 1)
    assert [line.split(": ")[:2] for line in asked.stdout.splitlines()] == [
        ["webhook 1 (127.0.0.1)", "delivered"],
        ["webhook 2 (127.0.0.1)", "FAILED"],
        ["notify 1 (E-Mail)", "delivered"],
        ["notify 2 (ntfy)", "FAILED"],
        ["command 1 (false)", "FAILED"],
    ]
    assert "3 of 5 targets failed" in asked.stderr
    assert [each["delivered"] for each in json.loads(direct.stdout)] == [1, 0, 1, 0, 0]
    assert [body["event"] for body in webhook.accepted[:2]] == ["test"] * 2
    assert webhook.accepted[0]["url"] == f"{served.address}/#alarms"
    assert SECRET not in str([shown, webhook.accepted, *map(str, mailbox)])
    assert SECRET.encode() not in (served.data_dir / "alarms.db").read_bytes()


@pytest.mark.parametrize(
    ("toml", "words"),
    [("", "no target is set"), ("[[delivery.notify]]\nurl = 'slack://hunter2'", "notify.0.url")],
)
def test_the_command_says_why_it_has_nothing_to_send_to(tmp_path, toml, words):
    (tmp_path / "host.toml").write_text(toml)
    result = run(fademon("alarms", "test", "--config", tmp_path / "host.toml"))
    (line,) = result.stderr.splitlines()
    assert result.returncode == 2 and words in line and SECRET not in line
