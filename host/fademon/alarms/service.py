"""All that the rest of the host calls. Thread-safe; it never waits for the network."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Self

from fademon.alarms.config import Delivery
from fademon.alarms.ledger import Ledger, LedgerEntry
from fademon.alarms.link_engine import LATE_AFTER_S, LinkEngine
from fademon.alarms.outbox import Outbox
from fademon.alarms.rulebook import Rulebook, RuleOrigin
from fademon.alarms.silences import Silences
from fademon.alarms.store import AlarmStore
from fademon.alarms.views import AlarmEvent, AlarmState, Silence
from fademon.errors import NotFoundError
from fademon_protocol.alarms import Alarm, Engine, Rule, Transition
from fademon_protocol.messages import TallyMessage

_SAVE_EVERY_S = 10.0  # for each link's recent mean, which moves without any change of state


class Alarms:
    """The host's alarms: it judges each link's blocks, keeps their states and tells people.

    Rules, states, silences and undelivered notifications are kept in `alarms.db` in `data_dir`.
    """

    def __init__(
        self, data_dir: Path, rules: Iterable[Rule] = (), delivery: Delivery | None = None
    ) -> None:
        delivery = delivery or Delivery()
        self._store = store = AlarmStore(data_dir / "alarms.db")
        self.history = store.history
        self._saved_s = time.monotonic()
        with store.batch():
            self._rulebook = Rulebook(store, rules)
            self._silences = Silences(store)
            self._outbox = Outbox(store, delivery)
            self._ledger = Ledger(store, self._outbox, self._silences, delivery.remind_s)
            self._link_engines = {
                link: LinkEngine(Engine(link, self._rulebook.rules(), saved), time.monotonic())
                for link, saved in store.load("link").items()
            }
            self._resume(time.time())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Ends delivery, stores each link's state, and closes the database."""
        self._outbox.close()
        with self._store.batch():
            self._save(self._link_engines.values())
        self._store.close()

    def add_listener(self, listener: Callable[[AlarmEvent], None]) -> None:
        """Has a function called with each event.

        It runs on the thread that caused the event, so it must not wait.
        """
        with self._store.lock:
            self._ledger.listeners.append(listener)

    def on_block(self, message: TallyMessage, age_s: float = 0.0) -> None:
        """Judges a block that ended `age_s` seconds ago, and queues the notifications that are due.

        Give each link's blocks once and in order.
        """
        link, late, clock_s = message.header.link, age_s > LATE_AFTER_S, time.monotonic()
        with self._store.batch():
            now = time.time()
            if link not in self._link_engines:
                self._link_engines[link] = LinkEngine(Engine(link, self._rulebook.rules()), clock_s)
                self._enter_rules(self._link_engines[link], now)
            link_engine = self._link_engines[link]
            changes = link_engine.feed(message, clock_s, late=late)
            self._apply(link_engine, changes, now - age_s if late else now, late=late)

    def tick(self) -> None:
        """Notices silent links, ends expired silences, and queues reminders.

        Call it about once a second, after taking in the blocks that are waiting.
        """
        with self._store.batch():
            now, clock_s = time.time(), time.monotonic()
            for link_engine in self._link_engines.values():
                self._apply(link_engine, link_engine.tick(clock_s), now)
            self._silences.expire(now)
            self._tell_all(now)
            if clock_s - self._saved_s >= _SAVE_EVERY_S:
                self._saved_s = clock_s
                self._save(self._link_engines.values())
            self._store.flush()

    def set_host_alarm(self, name: str, active: bool, detail: str = "", link: str = "") -> None:
        """Raises or clears an alarm that the host itself detects, such as a full disk.

        Only a change is recorded or delivered.
        """
        with self._store.batch():
            if link and not active and (link, name) not in self._ledger.entries:
                return
            now = time.time()
            entry = self._ledger.entry(link, name, now)
            entry.detail = detail if active else ""
            self._ledger.change(entry, "firing" if active else "ok", active, now)
            self._ledger.tell(entry, now)

    def states(self) -> list[AlarmState]:
        """The present state of each rule on each link, and of the host's own alarms."""
        with self._store.lock:
            now = time.time()
            entries = [entry for _, entry in sorted(self._ledger.entries.items())]
            return [self._state_of(entry, now) for entry in entries if not self._is_retired(entry)]

    def undelivered(self) -> int:
        """How many notifications are waiting, summed over the targets."""
        with self._store.lock:
            return len(self._outbox)

    def acknowledge(self, rule: str, link: str, comment: str = "") -> AlarmState:
        """Marks an unresolved alarm as seen, which ends its reminders, and gives its state."""
        with self._store.batch():
            if (entry := self._ledger.entries.get((link, rule))) is None:
                raise NotFoundError(f"there is no alarm {rule!r} on link {link!r}: check the names")
            self._ledger.acknowledge(entry, time.time(), comment)
            return self._state_of(entry, time.time())

    def forget(self, link: str) -> None:
        """Ends a link's alarms and drops its recent mean. Its next block starts it afresh."""
        with self._store.batch():
            entries = [entry for entry in self._ledger.entries.values() if entry.link == link]
            if self._link_engines.pop(link, None) is None and not entries:
                raise NotFoundError(f"link {link!r} has no alarms: check its name")
            self._store.delete("link", link)
            for entry in entries:
                self._withdraw(entry, "the link was reset", time.time())
            self._tell_all(time.time())

    def silences(self) -> list[Silence]:
        """The silences that are in force."""
        with self._store.lock:
            return self._silences.in_force(time.time())

    def silence(
        self, duration_s: float, rule: str | None = None, link: str | None = None, comment: str = ""
    ) -> Silence:
        """Holds back notifications for `duration_s` seconds.

        None stands for every rule, or link.
        """
        with self._store.batch():
            return self._silences.add(rule, link, time.time(), duration_s, comment)

    def end_silence(self, silence_id: str) -> None:
        """Ends a silence early. What is still unresolved is then notified."""
        with self._store.batch():
            self._silences.end(silence_id)
            self._tell_all(time.time())

    def rules(self) -> list[tuple[Rule, RuleOrigin]]:
        """Every rule, with where it was set."""
        with self._store.lock:
            return [(rule, self._rulebook.source(rule.name)) for rule in self._rulebook.rules()]

    def put_rule(self, rule: Rule) -> None:
        """Adds a rule, or replaces the one of that name, at once and across restarts."""
        with self._store.batch():
            self._rulebook.put(rule)
            self._rules_changed(time.time())

    def delete_rule(self, name: str) -> None:
        """Deletes a rule that `put_rule` set, and withdraws its alarms."""
        with self._store.batch():
            self._rulebook.delete(name)
            self._rules_changed(time.time())

    def _resume(self, now: float) -> None:
        """Nothing is known of the time that the host was down, so all starts as `no_data`."""
        for entry in list(self._ledger.entries.values()):
            alarm = self._alarm_of(entry)
            if entry.metric is None and entry.is_settled:
                self._ledger.drop(entry)
            elif entry.metric and (alarm is None or alarm.rule.metric != entry.metric):
                self._withdraw(entry, "the rule was withdrawn", now)
            else:
                entry.value, entry.detail = None, "the host has restarted"
                self._ledger.change(entry, "no_data", entry.unresolved, now)
        for link_engine in self._link_engines.values():
            self._enter_rules(link_engine, now)

    def _rules_changed(self, now: float) -> None:
        rules = self._rulebook.rules()
        for link_engine in self._link_engines.values():
            self._apply(link_engine, link_engine.engine.set_rules(rules), now)
            self._enter_rules(link_engine, now)

    def _enter_rules(self, link_engine: LinkEngine, now: float) -> None:
        for name, alarm in link_engine.engine.alarms.items():
            entry, rule = self._ledger.entry(link_engine.engine.link, name, now), alarm.rule
            entry.severity, entry.metric, entry.limit = rule.severity, rule.metric, rule.limit
            self._ledger.change(entry, alarm.state, alarm.unresolved, now)
        self._save([link_engine])

    def _apply(
        self, link_engine: LinkEngine, changes: list[Transition], at: float, *, late: bool = False
    ) -> None:
        for change in changes:
            entry = self._ledger.entry(link_engine.engine.link, change.rule.name, at)
            entry.value, entry.detail = change.value, change.detail
            unresolved = change.event == "fired" if change.event else entry.unresolved
            self._ledger.change(entry, change.state, unresolved, at, late=late)
            if not link_engine.is_catching_up:
                self._ledger.tell(entry, at)
        if changes:
            self._save([link_engine])

    def _withdraw(self, entry: LedgerEntry, reason: str, now: float) -> None:
        entry.value, entry.detail = None, reason
        if entry.unresolved:
            self._ledger.change(entry, "ok", False, now)

    def _tell_all(self, now: float) -> None:
        for entry in list(self._ledger.entries.values()):
            link_engine = self._link_engines.get(entry.link)
            if not (link_engine and link_engine.is_catching_up):
                self._ledger.tell(entry, now)
            if entry.is_settled and self._is_retired(entry):
                self._ledger.drop(entry)

    def _save(self, link_engines: Iterable[LinkEngine]) -> None:
        for link_engine in link_engines:
            self._store.put("link", link_engine.engine.link, link_engine.engine.save())

    def _alarm_of(self, entry: LedgerEntry) -> Alarm | None:
        link_engine = self._link_engines.get(entry.link)
        return link_engine.engine.alarms.get(entry.rule) if link_engine else None

    def _is_retired(self, entry: LedgerEntry) -> bool:
        """It stays in the ledger only until people have been told of its end."""
        if entry.metric is None:
            return bool(entry.link) and not entry.unresolved
        return self._alarm_of(entry) is None

    def _state_of(self, entry: LedgerEntry, now: float) -> AlarmState:
        latest = self._alarm_of(entry) or entry
        return AlarmState(
            rule=entry.rule,
            link=entry.link,
            state=entry.state,
            unresolved=entry.unresolved,
            severity=entry.severity,
            metric=entry.metric,
            value=latest.value,
            limit=entry.limit,
            detail=latest.detail,
            since=entry.since,
            fired_at=entry.fired_at if entry.unresolved else None,
            acknowledged_at=entry.acknowledged_at,
            silenced_until=self._silences.until(entry.rule, entry.link, now),
        )
