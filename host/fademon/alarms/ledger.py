"""Where each alarm stands, and what each target has been told of it.

A notification is due whenever the two differ. That one test covers a restart, a new target, a
change of severity, the end of a silence and the blocks fetched after an outage, and none of them
can tell anybody twice.
"""

from __future__ import annotations

import functools
import logging
import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from fademon.alarms.config import Delivery
from fademon.alarms.delivery.outbox import Outbox
from fademon.alarms.notifications import LedgerEntry, notification_of
from fademon.alarms.silences import Silences
from fademon.alarms.store import AlarmStore
from fademon.alarms.views import DELIVERY_FAILED, AlarmEvent, Happening, News, Notification
from fademon.errors import ConflictError
from fademon_protocol.alarms import State

_LOG = "log"  # the key of the one target that is always there, and takes every severity

_log = logging.getLogger("fademon.alarms")


class Ledger:
    """Keeps an entry for each alarm, records each change, and posts the notifications due.

    Call it within a batch of the store. Times are Unix seconds.
    """

    def __init__(
        self, store: AlarmStore, outbox: Outbox, silences: Silences, delivery: Delivery
    ) -> None:
        self._store = store
        self._couriers = outbox.couriers
        self._silences = silences
        self._delivery = delivery
        self.listeners: list[Callable[[AlarmEvent], None]] = []
        entries = store.load("alarm", lambda _, body: self._restored(body)).values()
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

        Set the entry's value, detail and cause first.
        """
        previous, event = entry.state, _event_between(entry.unresolved, unresolved)
        if state == previous and event == "changed":
            return
        entry.state, entry.unresolved, entry.since = state, unresolved, time
        if event != "changed":
            is_soon = not self.is_steady(entry, time)
            entry.returns = entry.returns + unresolved if is_soon else 0
            entry.turned_at = time
            if not (entry.is_flapping and entry.told):
                entry.acknowledged_at = None
        if event == "fired":
            entry.fired_at = time
            is_news = not entry.follows and not self._silences.until(entry.rule, entry.link, time)
            entry.fired_late += late and is_news
        self._record(entry, event, previous, time, entry.detail, late=late)

    def withdraw(self, entry: LedgerEntry, reason: str, now: float) -> None:
        """Ends an alarm that is no longer watched. Word of that does not wait, even if it flaps."""
        entry.value, entry.detail = None, reason
        if entry.unresolved:
            self.change(entry, "ok", False, now)
        entry.returns, entry.turned_at = 0, None

    def is_steady(self, entry: LedgerEntry, now: float) -> bool:
        """Whether the alarm has neither fired nor cleared for so long that it is not flapping."""
        turned_at = -math.inf if entry.turned_at is None else entry.turned_at
        return now - turned_at >= self._delivery.flap_s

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
        """Sends each target the notification that is due, if one is."""
        if entry.is_settled or self._silences.until(entry.rule, entry.link, now):
            return
        if entry.unresolved:
            news = self._news_while_unresolved(entry, now)
        elif entry.told and entry.is_flapping and not self.is_steady(entry, now):
            return
        else:
            news = self._news_of_the_end(entry)
        if not news:
            return
        # Targets that are told the same thing get it with the same id.
        worded = functools.cache(functools.partial(self._notification, entry, now))
        for key, event, severity in news:
            if key == _LOG:  # all at one level: a log that showed an alarm fire must show it end
                _log.warning("%s", worded(event, severity).text)
                entry.told_at = now
            else:
                self._couriers[key].add(worded(event, severity))
            if event in ("fired", "reminder"):
                entry.told[key] = severity
            else:
                entry.told.pop(key, None)
        entry.fired_late = 0
        if not entry.unresolved:
            entry.acknowledged_at = None
        self.save(entry)

    def keep_alive(self, now: float) -> None:
        """Repeats what they were told to the targets that would otherwise take it to have ended."""
        for key, courier in self._couriers.items():
            if courier.needs_repeats:
                told = (entry for entry in self.entries.values() if key in entry.told)
                courier.repeat([self._notification(e, now, "fired", e.told[key]) for e in told])

    def follow_clock(self, step_s: float) -> None:
        """Moves the times from which durations are counted, after a step of the wall clock."""
        for entry in self.entries.values():
            entry.told_at = entry.told_at and entry.told_at + step_s
            entry.turned_at = entry.turned_at and entry.turned_at + step_s
            self.save(entry)

    def drop(self, entry: LedgerEntry) -> None:
        """Forgets an entry. Its events stay in the history."""
        del self.entries[entry.link, entry.rule]
        self._store.delete("alarm", entry.key)

    def save(self, entry: LedgerEntry) -> None:
        """Stores an entry, when the batch ends."""
        self._store.put("alarm", entry.key, asdict(entry))

    def _restored(self, body: dict[str, Any]) -> LedgerEntry:
        severity = body.pop("told_severity", None)
        entry = LedgerEntry(**body)
        if severity and entry.told_at is not None:  # schema 1 did not keep who was told
            entry.told = dict.fromkeys(self._hearers(entry, severity), severity)
        entry.told = {k: told for k, told in entry.told.items() if k == _LOG or k in self._couriers}
        self.save(entry)
        return entry

    def _hearers(self, entry: LedgerEntry, severity: str) -> list[str]:
        failing = entry.link if (entry.rule, entry.metric) == (DELIVERY_FAILED, None) else None
        couriers = (each for each in self._couriers.values() if each.sender.name != failing)
        return [_LOG, *(courier.key for courier in couriers if courier.takes(severity))]

    def _news_while_unresolved(self, entry: LedgerEntry, now: float) -> list[tuple[str, News, str]]:
        remind_s = self._delivery.remind_s or math.inf
        reminds = not entry.acknowledged_at and now - (entry.told_at or now) >= remind_s
        news: list[tuple[str, News, str]] = []
        for key in self._hearers(entry, entry.severity):
            told = entry.told.get(key)
            if (
                told not in (None, entry.severity)
                and key != _LOG
                and self._couriers[key].needs_repeats
            ):
                # There, the severity is a part of an alert's identity.
                news += [(key, "resolved", entry.told[key]), (key, "fired", entry.severity)]
            elif told is None or reminds:
                news.append((key, "reminder" if told else "fired", entry.severity))
        return news

    def _news_of_the_end(self, entry: LedgerEntry) -> list[tuple[str, News, str]]:
        news: list[tuple[str, News, str]] = [
            (k, "resolved", told) for k, told in entry.told.items()
        ]
        if entry.fired_late:
            unaware = (key for key in self._hearers(entry, entry.severity) if key not in entry.told)
            news += [(key, "missed", entry.severity) for key in unaware]
        return news

    def _notification(
        self, entry: LedgerEntry, now: float, event: News, severity: str
    ) -> Notification:
        return notification_of(entry, event, severity, now, self._delivery)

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
            level_v=entry.level_v if kind in ("fired", "resolved") else None,
        )
        self.save(entry)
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
