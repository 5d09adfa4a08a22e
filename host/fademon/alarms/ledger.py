"""Where each alarm stands, and what people have been told of it.

A notification is due whenever the two differ. That one test covers a restart, the end of a
silence and the blocks fetched after an outage, and none of them can tell anybody twice.
"""

from __future__ import annotations

import logging
import uuid
from collections.abc import Callable
from dataclasses import asdict, dataclass
from datetime import UTC, datetime

from fademon.alarms.outbox import Outbox
from fademon.alarms.silences import Silences
from fademon.alarms.store import AlarmStore
from fademon.alarms.views import AlarmEvent, Happening, News, Notification
from fademon.errors import ConflictError
from fademon_protocol.alarms import State

_log = logging.getLogger("fademon.alarms")


@dataclass
class LedgerEntry:
    """Where one rule stands on one link, and what people were last told. Times are Unix seconds."""

    rule: str
    link: str
    since: float
    severity: str = "critical"
    metric: str | None = None  # None: the host raises it, not a rule
    limit: float | None = None
    state: State = "no_data"
    unresolved: bool = False
    value: float | None = None
    detail: str = ""
    fired_at: float | None = None
    acknowledged_at: float | None = None
    told_at: float | None = None  # when people last heard that it is unresolved
    told_severity: str = "info"  # so that the end reaches every target that the start did
    fired_late: int = 0  # times since people were last told anything

    @property
    def key(self) -> str:
        """The name under which the entry is stored."""
        return f"{self.link}/{self.rule}"

    @property
    def is_settled(self) -> bool:
        """Whether the alarm is resolved, and nobody is still owed word of it."""
        return not self.unresolved and self.told_at is None and not self.fired_late


class Ledger:
    """Keeps an entry for each alarm, records each change, and posts the notifications due.

    Call it within a batch of the store. Times are Unix seconds.
    """

    def __init__(
        self, store: AlarmStore, outbox: Outbox, silences: Silences, remind_s: float | None
    ) -> None:
        self._store = store
        self._outbox = outbox
        self._silences = silences
        self._remind_s = remind_s
        self.listeners: list[Callable[[AlarmEvent], None]] = []
        entries = (LedgerEntry(**body) for body in store.load("alarm").values())
        self.entries = {(entry.link, entry.rule): entry for entry in entries}

    def entry(self, link: str, rule: str, now: float) -> LedgerEntry:
        """The entry for that rule on that link; a new one in `no_data` if there is none."""
        if (link, rule) not in self.entries:
            self.entries[link, rule] = LedgerEntry(rule, link, now)
        return self.entries[link, rule]

    def change(
        self, entry: LedgerEntry, state: State, unresolved: bool, time: float, *, late: bool = False
    ) -> None:
        """Moves an entry to a state, and records the event if that is a change.

        Set the entry's value and detail first: they go into the history.
        """
        previous, event = entry.state, _event_between(entry.unresolved, unresolved)
        if state == previous and event == "changed":
            return
        entry.state, entry.unresolved, entry.since = state, unresolved, time
        if event != "changed":
            entry.acknowledged_at = None
        if event == "fired":
            entry.fired_at = time
            entry.fired_late += late and not self._silences.until(entry.rule, entry.link, time)
        self._record(entry, event, previous, time, entry.detail, late=late)

    def acknowledge(self, entry: LedgerEntry, now: float, comment: str) -> None:
        """Marks an unresolved alarm as seen, which ends its reminders.

        Raises ConflictError if not.
        """
        if not entry.unresolved:
            raise ConflictError(f"{entry.rule!r} is not raised: there is nothing to acknowledge")
        if entry.acknowledged_at is None:
            entry.acknowledged_at = now
            self._record(entry, "acknowledged", entry.state, now, comment)

    def tell(self, entry: LedgerEntry, now: float) -> None:
        """Send the notification that is due, if one is."""
        if entry.is_settled or self._silences.until(entry.rule, entry.link, now):
            return
        event: News
        if not entry.unresolved:
            event = "missed" if entry.told_at is None else "resolved"
        elif entry.told_at is None:
            event = "fired"
        elif self._remind_s and not entry.acknowledged_at and now - entry.told_at >= self._remind_s:
            event = "reminder"
        else:
            return
        if event in ("fired", "missed"):
            entry.told_severity = entry.severity
        self._outbox.post(_notification(entry, event, now))
        entry.told_at = now if entry.unresolved else None
        entry.fired_late = 0
        self._save(entry)

    def drop(self, entry: LedgerEntry) -> None:
        """Forgets an entry. Its events stay in the history."""
        del self.entries[entry.link, entry.rule]
        self._store.delete("alarm", entry.key)

    def _save(self, entry: LedgerEntry) -> None:
        self._store.put("alarm", entry.key, asdict(entry))

    def _record(
        self,
        entry: LedgerEntry,
        kind: Happening,
        previous: State,
        time: float,
        detail: str,
        *,
        late: bool = False,
    ) -> None:
        event = AlarmEvent(
            time=time,
            rule=entry.rule,
            link=entry.link,
            event=kind,
            previous=previous,
            state=entry.state,
            unresolved=entry.unresolved,
            severity=entry.severity,
            value=entry.value,
            detail=detail,
            late=late,
        )
        self._save(entry)
        self._store.add_event(event)
        for listener in self.listeners:
            try:
                listener(event)
            except Exception:  # a broken listener must not cost anybody an alarm
                _log.exception("a listener for alarms failed")


def _event_between(was_unresolved: bool, unresolved: bool) -> Happening:
    if unresolved == was_unresolved:
        return "changed"
    return "fired" if unresolved else "resolved"


def _notification(entry: LedgerEntry, event: News, now: float) -> Notification:
    fired = datetime.fromtimestamp(entry.fired_at or now, UTC).strftime("%Y-%m-%d %H:%M:%S UTC")
    times = "once" if entry.fired_late == 1 else f"{entry.fired_late} times"
    what = {
        "fired": f"fired at {fired}",
        "resolved": "is resolved",
        "reminder": f"is unresolved since {fired}",
        "missed": f"fired {times} while out of contact, last at {fired}, and is resolved",
    }[event]
    text = f"[{entry.told_severity}] {entry.rule} on {entry.link or 'the host'} {what}"
    return Notification(
        id=uuid.uuid4().hex,
        event=event,
        time=now,
        rule=entry.rule,
        link=entry.link,
        state=entry.state,
        severity=entry.told_severity,
        value=entry.value,
        limit=entry.limit,
        fired_at=entry.fired_at,
        text=f"{text}: {entry.detail}" if entry.detail else text,
    )
