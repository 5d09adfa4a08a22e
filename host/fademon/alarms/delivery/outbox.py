"""All of the targets together: a courier for each, and the test that goes through every one."""

from __future__ import annotations

import hashlib
import logging
import time
import uuid
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor

from fademon.alarms.config import Delivery
from fademon.alarms.delivery.courier import Courier, Failure, as_send_error
from fademon.alarms.delivery.senders import Sender, senders_of
from fademon.alarms.store import AlarmStore
from fademon.alarms.views import DELIVERY_FAILED, Notification, TargetTest

_CLOSING_GRACE_S = 2.0

_log = logging.getLogger("fademon.alarms")


class Outbox:
    """The notifications that have yet to be delivered, with a Courier for each target, by key."""

    def __init__(self, store: AlarmStore, delivery: Delivery) -> None:
        self._store = store
        senders = _by_key(senders_of(delivery))
        queued, orphans = defaultdict(list), []
        stored = store.load("notification", lambda _, body: Notification(**body))
        for name, notification in stored.items():
            if (key := name.partition("/")[0]) in senders:
                queued[key].append(notification)
            else:
                _log.warning("not delivered, as its target is no longer set: %s", notification.text)
                orphans.append(notification)
                store.delete("notification", name)
        earlier_keys = store.load("targets", lambda _, keys: set(keys)).get("keys", senders.keys())
        store.put("targets", "keys", list(senders))
        failures = store.load("target", lambda _, body: Failure(**body))
        for key in failures.keys() - senders.keys():
            store.delete("target", key)
        self.couriers = {
            key: Courier(sender, key, store, queued[key], failures.get(key))
            for key, sender in senders.items()
        }
        missed = _missed(orphans)
        for key, courier in self.couriers.items():
            for notification in () if key in earlier_keys else missed:  # it may be the correction
                if courier.takes(notification.severity):
                    courier.add(notification)
            courier.start()

    @property
    def reaches_nobody(self) -> bool:
        """Whether there are targets, and every one of them is failing."""
        return bool(self.couriers) and all(each.is_mute for each in self.couriers.values())

    def close(self) -> None:
        """Ends delivery within a few seconds. Call it without the store's lock."""
        with self._store.lock:
            for courier in self.couriers.values():
                courier.stop()
        deadline = time.monotonic() + _CLOSING_GRACE_S
        for courier in self.couriers.values():
            courier.join(max(deadline - time.monotonic(), 0))
            courier.sender.abort()


def send_test(delivery: Delivery) -> list[TargetTest]:
    """Sends a test to every target at once, whatever its severity, and waits for each result."""
    notification = Notification(
        id=uuid.uuid4().hex,
        event="test",
        time=time.time(),
        rule="test",
        link="",
        state="ok",
        severity="info",
        value=None,
        limit=None,
        fired_at=None,
        text="[info] This is a test of fademon's alarms. Nothing is wrong.",
        url=delivery.dashboard_url and f"{delivery.dashboard_url}/#alarms",
    )

    def attempt(sender: Sender) -> TargetTest:
        try:
            sender.send(notification)
        except Exception as error:  # one target's trouble must not hide the others' results
            return TargetTest(sender.name, delivered=False, problem=str(as_send_error(error)))
        return TargetTest(sender.name, delivered=True, problem=None)

    senders = senders_of(delivery)
    with ThreadPoolExecutor(len(senders) or 1) as pool:
        return list(pool.map(attempt, senders))


def _missed(undelivered: list[Notification]) -> list[Notification]:
    """One notification for each alarm that both began and ended among these."""
    starts, missed = {}, {}
    for each in undelivered:
        alarm = each.link, each.rule
        if each.event == "fired":
            starts[alarm] = each
        elif each.event == "missed":
            missed[alarm] = each
        elif each.event == "resolved" and alarm in starts:
            missed[alarm] = starts[alarm].as_missed()
    return [each for each in missed.values() if each.rule != DELIVERY_FAILED]


def _by_key(senders: list[Sender]) -> dict[str, Sender]:
    """Queues are stored under these keys, so they must be the same in every release."""
    keyed, uses = {}, Counter[str]()
    for sender in senders:
        identity = sender.identity + "\n" * uses[sender.identity]  # two targets may share a URL
        uses[sender.identity] += 1
        keyed[hashlib.sha256(identity.encode()).hexdigest()[:16]] = sender
    return keyed
