"""An alarm's entry in the ledger, and the notification that tells of it."""

from __future__ import annotations

import uuid
from dataclasses import dataclass, field
from datetime import UTC, datetime
from urllib.parse import quote, urlencode

from fademon.alarms.config import Delivery
from fademon.alarms.views import News, Notification
from fademon_protocol.alarms import State

_RETURNS_OF_A_FLAPPER = 2
_WAVEFORM_SPAN_S = 20


@dataclass
class LedgerEntry:
    """Where one rule stands on one link, and who has been told. Times are Unix seconds."""

    rule: str
    link: str  # or whatever else a host's own alarm is about, such as a board
    since: float
    severity: str = "critical"
    metric: str | None = None  # None: the host raises it, not a rule
    limit: float | None = None
    state: State = "no_data"
    unresolved: bool = False
    value: float | None = None
    detail: str = ""
    fired_at: float | None = None
    level_v: float | None = None  # that its rule watched when it last fired or cleared
    acknowledged_at: float | None = None
    # The keys of the targets whose last word is that it is unresolved, with the severity they have.
    told: dict[str, str] = field(default_factory=dict)
    fired_late: int = 0  # times since people were last told anything
    returns: int = 0  # how often running it has fired soon after it cleared
    follows: str | None = None  # the rule whose alarm explains this one
    # These two time reminders and flapping, so they move with any step of the clock.
    told_at: float | None = None
    turned_at: float | None = None  # when it last fired or cleared

    @property
    def key(self) -> str:
        """The name under which the entry is stored."""
        return f"{self.link}/{self.rule}"

    @property
    def is_settled(self) -> bool:
        """Whether the alarm is resolved, and nobody is still owed word of it."""
        return not self.unresolved and not self.told and not self.fired_late

    @property
    def is_flapping(self) -> bool:
        """Whether it keeps coming back, so that word of its end must wait."""
        return self.returns >= _RETURNS_OF_A_FLAPPER


def notification_of(
    entry: LedgerEntry, event: News, severity: str, now: float, delivery: Delivery
) -> Notification:
    """A new notification of that event."""
    fired = datetime.fromtimestamp(entry.fired_at or now, UTC).strftime("%Y-%m-%d %H:%M:%S UTC")
    times = "once" if entry.fired_late == 1 else f"{entry.fired_late} times"
    what = {
        "fired": f"fired at {fired}",
        "resolved": "is resolved",
        "reminder": f"is unresolved since {fired}",
        "missed": f"fired {times} while out of contact, last at {fired}, and is resolved",
    }[event]
    text = f"[{severity}] {entry.rule} on {entry.link or 'the host'} {what}"
    if entry.detail:
        text += f": {entry.detail}"
    if entry.is_flapping and event in ("fired", "reminder"):
        text += f". It is flapping: its end is told once it stays clear for {delivery.flap_s:g} s"
    return Notification(
        id=uuid.uuid4().hex,
        event=event,
        time=now,
        rule=entry.rule,
        link=entry.link,
        state=entry.state,
        severity=severity,
        value=entry.value,
        limit=entry.limit,
        fired_at=entry.fired_at,
        text=text,
        url=delivery.dashboard_url and f"{delivery.dashboard_url}/#{_page_of(entry, event, now)}",
    )


def _page_of(entry: LedgerEntry, event: News, now: float) -> str:
    if entry.metric is None:
        return "alarms"
    moment = (entry.turned_at if event == "resolved" else entry.fired_at) or now
    place: dict[str, object] = {
        "span_s": _WAVEFORM_SPAN_S,
        "end": round(moment + _WAVEFORM_SPAN_S / 2),
    }
    if entry.level_v is not None:
        place["level_v"] = f"{entry.level_v:.6g}"
    return f"history?{urlencode({'link': entry.link, **place}, quote_via=quote)}"
