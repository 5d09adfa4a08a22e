"""One attempt to hand a notification to each kind of target."""

from __future__ import annotations

import json
import os
import re
import socket
import ssl
import subprocess
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from fademon.alarms.config import Command, Delivery, Notify, Target, Webhook, apprise_services
from fademon.alarms.delivery.web_request import SendError, clock_lead_s, request, without_secrets
from fademon.alarms.views import Notification
from fademon.loopback import is_loopback
from fademon_edge.operating_system import OWN_GROUP, kill_group

if TYPE_CHECKING:
    from apprise import NotifyBase

_ALERTS_PATH = "/api/v2/alerts"
_BRIEF_ALERT_S = 120.0  # outlasts Alertmanager's usual 30 s wait before it tells anybody
_CLOCK_TOLERANCE_S = 5.0


class Sender(ABC):
    """Hands notifications to one target.

    `name` is for people, and holds no secret. `identity` stays the same for as long as the same
    receiver is meant, whatever else in the configuration changes.
    """

    may_repeat = True  # whether an attempt that failed can safely be made again
    tells_refusals = True  # whether a message that is refused can be told from an outage

    def __init__(self, target: Target, name: str, identity: str) -> None:
        self.target, self.name, self.identity = target, name, identity

    @abstractmethod
    def send(self, notification: Notification) -> None:
        """Makes one attempt. Raises SendError."""

    def abort(self) -> None:
        """Ends whatever would otherwise outlive the host. Only a command has any such thing."""
        return


def senders_of(delivery: Delivery) -> list[Sender]:
    """A sender for each target, numbered within its kind as in the configuration."""
    webhooks = {"fademon": WebhookSender, "alertmanager": AlertmanagerSender}
    return [
        *(webhooks[each.format](each, n) for n, each in enumerate(delivery.webhooks, 1)),
        *(one for n, each in enumerate(delivery.notify, 1) for one in _notifiers(each, n)),
        *(CommandSender(each, n) for n, each in enumerate(delivery.commands, 1)),
    ]


class WebhookSender(Sender):
    """Posts each notification as JSON."""

    target: Webhook

    def __init__(self, target: Webhook, number: int) -> None:
        super().__init__(target, f"webhook {number} ({urlsplit(target.url).hostname})", target.url)

    def send(self, notification: Notification) -> None:
        """Posts one notification. Raises SendError unless the answer is a success."""
        body = asdict(notification) | {"text": _inert(notification.text)}
        request("POST", self.target.url, body, self.target.headers, self.target.timeout_s)


class AlertmanagerSender(Sender):
    """Speaks Alertmanager's v2 API, where an alert lasts for as long as it is repeated."""

    target: Webhook

    def __init__(self, target: Webhook, number: int) -> None:
        parts = urlsplit(target.url)
        super().__init__(target, f"webhook {number} ({parts.hostname})", f"{target.url} alerts")
        path = parts.path.rstrip("/").removesuffix(_ALERTS_PATH) + _ALERTS_PATH
        self._url = parts._replace(path=path).geturl()
        self._clock_lead_s = 0.0

    def send(self, notification: Notification) -> None:
        """Raises or resolves one alert. Raises SendError."""
        self.send_all([notification])

    def send_all(self, notifications: Sequence[Notification]) -> None:
        """The same for several, in one request."""
        # Alertmanager ends an alert by its own clock. So if ours proves wrong, say it again.
        for _ in range(2):
            alerts = [_alert(each, time.time() + self._clock_lead_s) for each in notifications]
            answer = request("POST", self._url, alerts, self.target.headers, self.target.timeout_s)
            if abs(clock_lead_s(answer) - self._clock_lead_s) < _CLOCK_TOLERANCE_S:
                return
            self._clock_lead_s = clock_lead_s(answer)


class NotifySender(Sender):
    """Sends each notification as a message to one recipient, through Apprise."""

    target: Notify
    tells_refusals = False

    def __init__(self, target: Notify, number: int, part: str, service: NotifyBase) -> None:
        name = f"notify {number}{part} ({service.service_name})"
        super().__init__(target, name, f"{target.url} notify{part}")
        self._service = service
        service.socket_connect_timeout = service.socket_read_timeout = target.timeout_s
        _prepare_requests()

    def send(self, notification: Notification) -> None:
        """Sends one message. Raises SendError, with what Apprise logged as the reason."""
        import apprise

        title = f"{notification.rule} on {notification.link or 'the host'}: {notification.event}"
        kinds = {"info": "info", "warning": "warning", "critical": "failure"}
        result = apprise.Apprise(self._service).notify(
            title=_inert(f"[{notification.severity}] {title}"),
            body=f"{_inert(notification.text)}\n{notification.url or ''}".strip(),
            body_format=apprise.NotifyFormat.TEXT,
            notify_type="success"
            if notification.event == "resolved"
            else kinds[notification.severity],
        )
        if not result:
            said = " ".join(dict.fromkeys(entry.message for entry in result.logs()))
            reason = without_secrets(said, self.target.url.partition("://")[2]).rstrip(".")
            raise SendError(reason or "the service did not take it", retry=True)


class CommandSender(Sender):
    """Runs one command for each notification."""

    target: Command
    may_repeat = False  # a command that failed may have half acted

    def __init__(self, target: Command, number: int) -> None:
        super().__init__(target, f"command {number} ({target.run[0]})", json.dumps(target.run))
        self._process: subprocess.Popen[bytes] | None = None

    def send(self, notification: Notification) -> None:
        """Runs the command, with the notification on its input and in FADEMON_ALARM_ variables.

        Raises SendError if it fails or outlasts its time limit.
        """
        fields = asdict(notification)
        variables = {
            f"FADEMON_ALARM_{name.upper()}": "" if value is None else str(value)
            for name, value in fields.items()
        }
        try:
            self._process = process = subprocess.Popen(
                self.target.run,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                env={**os.environ, **variables},
                **OWN_GROUP,
            )
        except OSError as error:
            raise SendError(f"it did not start: {error.strerror}", retry=False) from None
        with process:
            try:
                process.communicate(json.dumps(fields).encode() + b"\n", self.target.timeout_s)
            except subprocess.TimeoutExpired:
                self.abort()
                reason = f"it was ended after {self.target.timeout_s:g} s"
                raise SendError(reason, retry=False) from None
        if process.returncode:
            raise SendError(f"its exit status was {process.returncode}", retry=False)

    def abort(self) -> None:
        """Ends the command, with whatever it started."""
        if (process := self._process) and process.returncode is None:
            kill_group(process.pid)


def _inert(text: str) -> str:
    """The text, such that no chat takes a name like `<!channel>` or `@everyone` for a mention."""
    text = text.replace("<", "\N{SINGLE LEFT-POINTING ANGLE QUOTATION MARK}")
    text = text.replace(">", "\N{SINGLE RIGHT-POINTING ANGLE QUOTATION MARK}")
    return re.sub(r"(?<![^\W_])@|@(?=everyone|here)", "@\N{ZERO WIDTH SPACE}", text)


def _alert(notification: Notification, now: float) -> dict[str, object]:
    """With no start or end, Alertmanager takes both from its own clock."""
    event = notification.event
    labels = {"alertname": notification.rule, "severity": notification.severity, "job": "fademon"}
    labels["link"] = notification.link
    if notification.url:
        labels["instance"] = _instance(notification.url)
    if event == "missed":  # so that its end cannot end an alert that has fired since
        labels["event"] = event
    alert: dict[str, object] = {
        "labels": {name: value for name, value in labels.items() if value},
        "annotations": {"summary": _inert(notification.text)},
    }
    if notification.url:
        alert["generatorURL"] = notification.url
    if event in ("resolved", "missed", "test"):
        ends_at = now if event == "resolved" else now + _BRIEF_ALERT_S
        alert["endsAt"] = datetime.fromtimestamp(ends_at, UTC).isoformat(timespec="milliseconds")
    if event in ("missed", "test"):
        alert["startsAt"] = datetime.fromtimestamp(now, UTC).isoformat(timespec="milliseconds")
    return alert


def _instance(url: str) -> str:
    """It tells hosts apart, so that one cannot resolve another's alert."""
    parts = urlsplit(url)
    if is_loopback(parts.hostname or ""):
        return f"{socket.gethostname()}:{parts.port}"
    return parts.netloc + parts.path.rstrip("/")


def _notifiers(target: Notify, number: int) -> list[NotifySender]:
    services = apprise_services(target.url)
    parts = [f".{part}" for part in range(1, len(services) + 1)] if services[1:] else [""]
    return [NotifySender(target, number, *each) for each in zip(parts, services, strict=True)]


def _prepare_requests() -> None:
    """Apprise sends through `requests`, which only the environment can configure."""
    listed = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if listed != "*" and "127.0.0.0/8" not in listed:
        os.environ["no_proxy"] = f"{listed},localhost,127.0.0.0/8,::1".lstrip(",")
    if authorities := ssl.get_default_verify_paths().cafile:
        os.environ.setdefault("REQUESTS_CA_BUNDLE", authorities)
