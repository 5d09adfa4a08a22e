"""The `[[rules]]` and `[delivery]` parts of the host's configuration."""

from __future__ import annotations

import copy
import logging
import re
import shutil
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    field_validator,
)

from fademon_protocol.alarms import Rule, RuleError, parse_rule, parse_rules, rule_to_dict

if TYPE_CHECKING:
    from apprise import NotifyBase

Severity = Literal["info", "warning", "critical"]


def parse_host_rule(table: Mapping[str, Any]) -> Rule:
    """As `parse_rule`, but it refuses `output`, which only a board has."""
    return _without_output(parse_rule(table))


def _without_output(rule: Rule) -> Rule:
    if rule.output is not None:
        remedy = "only a board has outputs: put this rule in the board's configuration"
        raise RuleError(rule.name, {"output": remedy})
    return rule


def _parse_host_rules(tables: object) -> tuple[Rule, ...]:
    if isinstance(tables, list | tuple):
        tables = [rule_to_dict(each) if isinstance(each, Rule) else each for each in tables]
    return tuple(map(_without_output, parse_rules(tables)))


RuleTables = Annotated[
    tuple[Rule, ...],
    PlainValidator(_parse_host_rules),
    PlainSerializer(lambda rules: [rule_to_dict(rule) for rule in rules]),
]


def apprise_services(url: str) -> list[NotifyBase]:
    """What Apprise makes of an address, once for each of its recipients.

    Together they would fail as one, and each attempt would reach the others again. Raises
    ValueError, whose text does not quote the address.
    """
    import apprise  # it takes a third of a second, and few hosts need it

    logging.getLogger("apprise").propagate = False  # it would log secrets
    # With a time limit of its own it would leave a slow attempt running, to arrive twice.
    service = apprise.Apprise.instantiate(url, asset=apprise.AppriseAsset(service_timeout=0))
    if service is None:
        raise ValueError(
            "Apprise cannot use this address: give one such as mailto://user:password@example.org "
            "or ntfys://topic, and install any package that its service needs"
        )
    if len(service) <= 1:
        return [service]
    for name in ("targets", "topics", "channels"):
        recipients = getattr(service, name, None)
        if isinstance(recipients, list) and len(recipients) == len(service):
            services = [copy.copy(service) for _ in recipients]
            for each, recipient in zip(services, sorted(recipients, key=str), strict=True):
                setattr(each, name, [recipient])
            return services
    raise ValueError("it has several recipients: give each its own [[delivery.notify]]")


def _checked_web_address(url: str) -> str:
    try:
        parts = urlsplit(url)
        is_web = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:  # its text may quote a password
        raise ValueError("its host or port cannot be read: check it, and escape any ':'") from None
    if not is_web or not url.isprintable() or " " in url:
        raise ValueError("give an address that starts with http:// or https://, without spaces")
    return url


WebAddress = Annotated[str, AfterValidator(_checked_web_address)]


class ConfigSection(BaseModel):
    """A table of the host's configuration. It refuses unknown keys."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True
    )


class Target(ConfigSection):
    """A destination of notifications: the least severity that it takes, and its time limit."""

    min_severity: Severity = "info"
    timeout_s: float = Field(default=10.0, gt=0, le=600)


class Webhook(Target):
    """A `[[delivery.webhooks]]` table: an address to which each notification is posted as JSON."""

    url: WebAddress = Field(repr=False)
    format: Literal["fademon", "alertmanager"] = "fademon"
    headers: dict[str, str] = Field(default={}, repr=False)

    @field_validator("headers")
    @classmethod
    def _check_headers(cls, headers: dict[str, str]) -> dict[str, str]:
        for name, value in headers.items():
            if not re.fullmatch(r"[\w-]+", name, re.ASCII) or not re.fullmatch(r"[ -~]*", value):
                raise ValueError(f"header {name!r} cannot be sent: use plain ASCII on one line")
        return {name: value.strip() for name, value in headers.items()}


class Notify(Target):
    """A `[[delivery.notify]]` table: an Apprise address, for e-mail, chat or a phone."""

    url: str = Field(repr=False)

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: str) -> str:
        if re.search(r"\S[\s,]+[a-z0-9]+://", url):  # Apprise would drop or garble the second
            raise ValueError("this is several addresses: give each its own [[delivery.notify]]")
        apprise_services(url)
        return url


class Command(Target):
    """A `[[delivery.commands]]` table: a program to run, with no shell, for each notification."""

    run: tuple[str, ...]

    @field_validator("run", mode="before")
    @classmethod
    def _check_run(cls, run: Any) -> Any:
        is_list = isinstance(run, list | tuple) and run
        if not is_list or not all(isinstance(word, str) and "\0" not in word for word in run):
            raise ValueError('no shell is used: give a list, such as ["/usr/bin/logger", "-s"]')
        if shutil.which(run[0]) is None:
            raise ValueError(f"{run[0]!r} is not a program that can be run: give its full path")
        return run


class Delivery(ConfigSection):
    """The `[delivery]` table: where notifications go, and how often a reminder follows."""

    remind_s: float | None = Field(default=None, ge=1)
    flap_s: float = Field(default=600.0, ge=0, le=86400)
    heartbeat_url: WebAddress | None = Field(default=None, repr=False)
    dashboard_url: WebAddress | None = None  # None: the address at which the host serves
    webhooks: tuple[Webhook, ...] = ()
    notify: tuple[Notify, ...] = ()
    commands: tuple[Command, ...] = ()

    @field_validator("dashboard_url")
    @classmethod
    def _check_dashboard_url(cls, url: str | None) -> str | None:
        if url and (re.search("[?#]", url) or "@" in urlsplit(url).netloc):
            raise ValueError("every notification shows it: leave out any token, password or '#'")
        return url and url.rstrip("/")
