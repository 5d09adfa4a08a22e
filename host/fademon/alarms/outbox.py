"""Delivers notifications in order, from a stored queue, with a thread for each target."""

from __future__ import annotations

import hashlib
import logging
import threading
import time
from collections import deque
from dataclasses import asdict

from fademon.alarms.config import Delivery
from fademon.alarms.senders import CommandSender, SendError, WebhookSender
from fademon.alarms.store import AlarmStore
from fademon.alarms.views import Notification
from fademon_protocol.alarms.rules import SEVERITIES

FIRST_RETRY_S = 1.0
LONGEST_RETRY_S = 60.0
MOST_QUEUED = 1000  # for each target; beyond that the oldest go
_CLOSING_GRACE_S = 2.0

_log = logging.getLogger("fademon.alarms")


class Outbox:
    """The notifications that have yet to be delivered, and the threads that deliver them."""

    def __init__(self, store: AlarmStore, delivery: Delivery) -> None:
        senders: list[WebhookSender | CommandSender] = [*map(WebhookSender, delivery.webhooks)]
        senders += map(CommandSender, delivery.commands)
        self._couriers = {each.key: each for each in (_Courier(s, store) for s in senders)}
        for key, body in store.load("notification").items():
            if courier := self._couriers.get(key.partition("/")[0]):
                courier.queue.append(Notification(**body))
            else:
                _log.warning("not delivered, as its target is no longer set: %s", body["text"])
                store.delete("notification", key)
        for courier in self._couriers.values():
            courier.start()

    def post(self, notification: Notification) -> None:
        """Logs a notification, and queues it for each target that takes its severity.

        Call it within a batch of the store. It never waits for a target.
        """
        # All at one level: a log that showed an alarm fire must also show it end.
        _log.warning("%s", notification.text)
        rank = SEVERITIES.index
        for courier in self._couriers.values():
            if rank(notification.severity) >= rank(courier.sender.target.min_severity):
                courier.add(notification)

    def __len__(self) -> int:
        return sum(len(courier.queue) for courier in self._couriers.values())

    def close(self) -> None:
        """Ends delivery within a few seconds.

        What has not gone stays stored, for the next start.
        """
        for courier in self._couriers.values():
            courier.stop()
        deadline = time.monotonic() + _CLOSING_GRACE_S
        for courier in self._couriers.values():
            courier.join(max(deadline - time.monotonic(), 0))
            courier.sender.abort()


class _Courier(threading.Thread):
    def __init__(self, sender: WebhookSender | CommandSender, store: AlarmStore) -> None:
        super().__init__(name="alarm delivery", daemon=True)
        self.sender = sender
        self.key = hashlib.sha256(sender.identity.encode()).hexdigest()[:16]
        self.queue: deque[Notification] = deque()
        self._store = store
        # On the store's lock, so that nothing is sent before its batch has been written.
        self._changed = threading.Condition(store.lock)
        self._stopping = threading.Event()

    def add(self, notification: Notification) -> None:
        if len(self.queue) >= MOST_QUEUED:
            _log.error(
                "the queue for %s is full; dropped: %s", self.sender.name, self.queue[0].text
            )
            self._remove(self.queue[0])
        self.queue.append(notification)
        self._store.put("notification", f"{self.key}/{notification.id}", asdict(notification))
        self._changed.notify()

    def stop(self) -> None:
        with self._changed:
            self._stopping.set()
            self._changed.notify()

    def run(self) -> None:
        retry_s = FIRST_RETRY_S
        while notification := self._next():
            if self._attempt(notification, is_first=retry_s == FIRST_RETRY_S):
                retry_s = FIRST_RETRY_S
                with self._store.batch():
                    self._remove(notification)
            else:
                self._stopping.wait(retry_s)
                retry_s = min(2 * retry_s, LONGEST_RETRY_S)

    def _next(self) -> Notification | None:
        with self._changed:
            self._changed.wait_for(lambda: self.queue or self._stopping.is_set())
            return None if self._stopping.is_set() else self.queue[0]

    def _attempt(self, notification: Notification, *, is_first: bool) -> bool:
        """Whether the notification is done with, sent or not."""
        try:
            self.sender.send(notification)
        except Exception as error:  # whatever it is, this thread must live to send the next
            if self._stopping.is_set():
                return False
            if isinstance(error, SendError) and error.retry:
                if is_first:
                    _log.error("%s failed, and will be tried again: %s", self.sender.name, error)
                return False
            _log.error(
                "%s failed: %s; not delivered: %s", self.sender.name, error, notification.text
            )
        return True

    def _remove(self, notification: Notification) -> None:
        if self.queue and self.queue[0] is notification:
            self.queue.popleft()
            self._store.delete("notification", f"{self.key}/{notification.id}")
