"""What the host tells of its alarms. Times are Unix seconds; a host-wide alarm's link is ""."""

from __future__ import annotations

import uuid
from dataclasses import dataclass, replace
from typing import Literal

from fademon_protocol.alarms import State

DELIVERY_FAILED = "delivery-failed"
FOLLOWS_FROM = "it follows from "  # how `AlarmState.held` starts where another alarm is the cause

Happening = Literal["fired", "resolved", "acknowledged", "changed"]
News = Literal["fired", "resolved", "reminder", "missed", "test"]


@dataclass(frozen=True)
class AlarmState:
    """One rule on one link. `unresolved` stays true through `no_data`, until good data comes."""

    rule: str
    link: str
    state: State
    unresolved: bool
    severity: str
    metric: str | None
    value: float | None
    limit: float | None
    detail: str
    since: float
    fired_at: float | None
    acknowledged_at: float | None
    silenced_until: float | None
    held: str | None = None  # why it sends no notification of its own just now
    level_v: float | None = None  # that the rule watched when it fired, in volts above dark


@dataclass(frozen=True)
class AlarmEvent:
    """A line of the history. `late` marks what was judged from blocks fetched after an outage."""

    time: float
    rule: str
    link: str
    event: Happening
    previous: State
    state: State
    unresolved: bool
    severity: str
    value: float | None
    detail: str
    late: bool
    level_v: float | None = None  # that the rule watched then, in volts above dark


@dataclass(frozen=True)
class Silence:
    """A time in which notifications are held back. A null `rule` or `link` matches every one."""

    id: str
    rule: str | None
    link: str | None
    starts_at: float
    ends_at: float
    comment: str

    def covers(self, rule: str, link: str, now: float) -> bool:
        """Whether it holds back that rule on that link at `now`."""
        return now < self.ends_at and self.rule in (None, rule) and self.link in (None, link)


@dataclass(frozen=True)
class Notification:
    """What a target is sent when an alarm fires, lasts or ends."""

    id: str  # the same on every retry, so that a receiver can drop repeats
    event: News
    time: float
    rule: str
    link: str
    state: State
    severity: str
    value: float | None
    limit: float | None
    fired_at: float | None
    text: str
    url: str | None = None  # the dashboard's page for it

    def as_missed(self) -> Notification:
        """What to say in place of this start, once the alarm is over and it was never heard."""
        text = f"{self.text}. It is resolved, and could not be told at the time"
        return replace(self, id=uuid.uuid4().hex, event="missed", state="ok", text=text)


@dataclass(frozen=True)
class TargetStatus:
    """How delivery to one target stands. Its name holds no secret."""

    name: str
    min_severity: str | None  # null for the heartbeat
    undelivered: int  # waiting, refused, or given up since the target last worked
    failed: int  # refusals and notifications given up, since the host started
    problem: str | None  # null while it works


@dataclass(frozen=True)
class TargetTest:
    """Whether a test notification reached one target."""

    name: str
    delivered: bool
    problem: str | None


@dataclass(frozen=True)
class FollowedBoard:
    """What the alarms must know of a board that the host follows."""

    links: tuple[str, ...]  # empty until one of them has had a block
    problem: str | None  # why no blocks come; null while they do
