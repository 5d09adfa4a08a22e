"""All that the rest of the host calls. Thread-safe; only `test_delivery` waits for the network."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from fademon.alarms.config import Delivery
from fademon.alarms.delivery.heartbeat import Heartbeat
from fademon.alarms.delivery.outbox import Outbox, send_test
from fademon.alarms.host_alarms import HostAlarms, unmatched
from fademon.alarms.ledger import Ledger
from fademon.alarms.notifications import LedgerEntry
from fademon.alarms.rulebook import Rulebook, RuleOrigin
from fademon.alarms.silences import Silences
from fademon.alarms.store import AlarmStore
from fademon.alarms.views import (
    FOLLOWS_FROM,
    AlarmEvent,
    AlarmState,
    FollowedBoard,
    Silence,
    TargetStatus,
    TargetTest,
)
from fademon.alarms.watch import Watch
from fademon.database import StorageError
from fademon.errors import NotFoundError
from fademon_protocol.alarms import Rule
from fademon_protocol.messages import TallyMessage

GRACE_S = 10.0  # for boards to answer after the host starts
_SAVE_EVERY_S = 10.0  # for each link's recent mean, which moves without any change of state
_KEEP_ALIVE_EVERY_S = 15.0
_LEAST_STEP_S = 1.0


class Alarms:
    """The host's alarms: it judges each link's blocks, keeps their states and tells people.

    Rules, states, silences and undelivered notifications are kept in `alarms.db` in `data_dir`.
    """

    def __init__(
        self, data_dir: Path, rules: Iterable[Rule] = (), delivery: Delivery | None = None
    ) -> None:
        self._delivery = delivery = delivery or Delivery()
        self._store = store = AlarmStore(data_dir / "alarms.db")
        self.history, self.times_of_alarms = store.history, store.times_of_alarms
        now, clock_s = time.time(), time.monotonic()
        self._started_s = self._saved_s = self._kept_alive_s = clock_s
        self._heartbeat = Heartbeat(url, clock_s) if (url := delivery.heartbeat_url) else None
        # A clock that is behind its last stored reading has stepped back while the host was down.
        stored = store.load("clock", lambda _, reading: float(reading))
        self._wall_offset_s = max(now, stored.get("wall", now)) - clock_s
        with store.batch():
            self._rulebook = Rulebook(store, rules)
            self._silences = Silences(store)
            self._outbox = Outbox(store, delivery)
            self._ledger = Ledger(store, self._outbox, self._silences, delivery)
            self._host_alarms = HostAlarms(self._ledger)
            self._watch = Watch(store, self._ledger, self._silences, self._rulebook.rules, clock_s)
            self._watch.resume(self._now())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Ends delivery, stores each link's state, and closes the database."""
        self._outbox.close()
        with self._batch() as now:
            self._save(now)
        self._store.close()

    @property
    def storage_failure(self) -> StorageError | None:
        """Why alarms.db cannot be written; None while it can."""
        return self._store.failure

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
        with self._batch() as now:
            self._watch.judge(message, age_s, now, time.monotonic())

    def tick(
        self, boards: Mapping[str, FollowedBoard] | None = None, heard_until_s: float | None = None
    ) -> None:
        """Notices what is missing or failing, and sends whatever time has made due.

        Call it about once a second. `boards` are all that are followed, by name. `heard_until_s` is
        the monotonic time up to which all that they sent has been taken in; by default, now.
        """
        with self._batch() as now:
            clock_s = time.monotonic()
            heard_until_s = clock_s if heard_until_s is None else heard_until_s
            if boards is not None:
                self._call_roll(boards, now, heard_until_s)
            self._watch.notice_silence(now, heard_until_s)
            self._host_alarms.check_blindness(self._watch.links, now)
            for courier in self._outbox.couriers.values():
                courier.review(heard_until_s)
            self._host_alarms.check_delivery(self._outbox, self._heartbeat, now)
            self._silences.expire(now)
            self._watch.tell_all(now)
            if clock_s - self._kept_alive_s >= _KEEP_ALIVE_EVERY_S:
                self._kept_alive_s = clock_s
                self._ledger.keep_alive(now)
            if clock_s - self._saved_s >= _SAVE_EVERY_S:
                self._saved_s = clock_s
                self._save(now)
            self._store.flush()
            if self._heartbeat:
                is_mute = self._outbox.reaches_nobody
                self._heartbeat.tick(clock_s, "every target is failing" if is_mute else None)

    def set_host_alarm(self, name: str, active: bool, detail: str = "") -> None:
        """Raises or clears an alarm about the host as a whole, such as a full disk.

        Only a change is recorded or delivered.
        """
        with self._batch() as now:
            self._host_alarms.set(name, "", detail if active else None, now)
            self._ledger.tell(self._ledger.entries["", name], now)

    def states(self) -> list[AlarmState]:
        """The present state of each rule on each link, and of the host's own alarms."""
        with self._batch() as now:
            entries = [entry for _, entry in sorted(self._ledger.entries.items())]
            return [self._state_of(e, now) for e in entries if not self._watch.is_retired(e)]

    def targets(self) -> list[TargetStatus]:
        """How delivery to each target stands, and the heartbeat if there is one."""
        with self._store.lock:
            statuses = [courier.status() for courier in self._outbox.couriers.values()]
            return [*statuses, self._heartbeat.status()] if self._heartbeat else statuses

    def undelivered(self) -> int:
        """How many notifications have not arrived, summed over the targets."""
        return sum(target.undelivered for target in self.targets())

    def test_delivery(self) -> list[TargetTest]:
        """Sends a test to every target, and waits. One that takes it is no longer failing."""
        results = send_test(self._delivery)
        with self._store.batch():
            for courier, result in zip(self._outbox.couriers.values(), results, strict=True):
                if result.delivered:
                    courier.note_success()
        return results

    def acknowledge(self, rule: str, link: str, comment: str = "") -> AlarmState:
        """Marks an unresolved alarm as seen, which ends its reminders, and gives its state."""
        with self._batch() as now:
            if (entry := self._ledger.entries.get((link, rule))) is None:
                raise NotFoundError(f"there is no alarm {rule!r} on link {link!r}: check the names")
            self._ledger.acknowledge(entry, now, comment)
            return self._state_of(entry, now)

    def forget(self, link: str) -> None:
        """Ends a link's alarms and drops its recent mean. If it is followed, it starts afresh."""
        with self._batch() as now:
            entries = [entry for entry in self._ledger.entries.values() if entry.link == link]
            if all(map(self._watch.is_retired, entries)) and link not in self._watch.links:
                raise NotFoundError(f"link {link!r} has no alarms: check its name")
            self._watch.forget(link, "the link was reset", now)
            for entry in entries:  # the host's own too
                self._ledger.withdraw(entry, "the link was reset", now)
            self._watch.tell_all(now)

    def silences(self) -> list[Silence]:
        """The silences that are in force."""
        with self._batch() as now:
            return self._silences.in_force(now)

    def silence(
        self, duration_s: float, rule: str | None = None, link: str | None = None, comment: str = ""
    ) -> Silence:
        """Holds back notifications for `duration_s` seconds.

        None stands for every rule, or link.
        """
        with self._batch() as now:
            return self._silences.add(rule, link, now, duration_s, comment)

    def end_silence(self, silence_id: str) -> None:
        """Ends a silence early. What is still unresolved is then notified."""
        with self._batch() as now:
            self._silences.end(silence_id)
            self._watch.tell_all(now)

    def rules(self) -> list[tuple[Rule, RuleOrigin]]:
        """Every rule, with where it was set."""
        with self._store.lock:
            return [(rule, self._rulebook.source(rule)) for rule in self._rulebook.rules]

    def saved_state(self, link: str) -> dict[str, Any] | None:
        """What the link's engine would save now, its recent mean included; None if it has none."""
        with self._store.lock:
            link_engine = self._watch.links.get(link)
            return link_engine.engine.save() if link_engine else None

    def warning_of(self, rule: Rule) -> str | None:
        """Why a rule watches nothing, if its link is not one that is followed."""
        with self._store.lock:
            return unmatched(rule, self._watch.links)

    def put_rule(self, rule: Rule) -> None:
        """Adds a rule, or replaces the one of that name, at once and across restarts."""
        with self._batch() as now:
            self._rulebook.put(rule)
            self._watch.set_rules(self._rulebook.rules, now)

    def delete_rule(self, name: str, link: str | None = None) -> None:
        """Deletes what `put_rule` set under that name, or only for that link."""
        with self._batch() as now:
            self._rulebook.delete(name, link)
            self._watch.set_rules(self._rulebook.rules, now)

    @contextmanager
    def _batch(self) -> Iterator[float]:
        with self._store.batch():
            yield self._now()

    def _now(self) -> float:
        """Unix seconds. Whatever is being timed moves with a step, so its length stays true."""
        now = time.time()
        if abs(step_s := now - time.monotonic() - self._wall_offset_s) >= _LEAST_STEP_S:
            self._wall_offset_s += step_s
            self._silences.follow_clock(step_s)
            self._ledger.follow_clock(step_s)
            self._store.put("clock", "wall", now)
        return now

    def _save(self, now: float) -> None:
        self._watch.save(self._watch.links.values())
        self._store.put("clock", "wall", now)

    def _call_roll(self, boards: Mapping[str, FollowedBoard], now: float, clock_s: float) -> None:
        is_due = clock_s - self._started_s > GRACE_S
        self._watch.follow(boards, now, clock_s)
        self._host_alarms.check_boards(boards, now, is_due)
        if not is_due:  # a link may yet turn up on a board with a new address
            return
        links = {link for board in boards.values() for link in board.links}
        for link in self._watch.links.keys() - links:
            self._watch.forget(link, "the link is no longer followed", now)
        are_all_known = all(board.links for board in boards.values())
        self._host_alarms.check_rules(self._rulebook.rules, links, now, are_all_known=are_all_known)

    def _state_of(self, entry: LedgerEntry, now: float) -> AlarmState:
        latest = self._watch.alarm_of(entry) or entry
        held = None
        if cause := self._watch.cause_of(entry, now):
            held = FOLLOWS_FROM + cause
        elif entry.is_flapping and entry.told and not self._ledger.is_steady(entry, now):
            held = "it is flapping"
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
            held=held,
            level_v=entry.level_v if entry.unresolved else None,
        )
