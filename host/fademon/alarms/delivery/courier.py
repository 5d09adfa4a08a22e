"""One target's stored queue, the thread that empties it, and whether that is failing."""

from __future__ import annotations

import logging
import math
import threading
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass

from fademon.alarms.delivery.senders import AlertmanagerSender, Sender
from fademon.alarms.delivery.web_request import SendError
from fademon.alarms.store import AlarmStore
from fademon.alarms.views import DELIVERY_FAILED, Notification, TargetStatus
from fademon_protocol.alarms.rules import SEVERITIES

FIRST_RETRY_S = 1.0
LONGEST_RETRY_S = 60.0
LONGEST_ASKED_WAIT_S = 900.0
FAILING_AFTER_S = 15.0  # a receiver that only restarts should wake nobody
OFFER_AGAIN_S = 300.0
MUTE_AFTER_LOSS_S = 900.0  # long enough for whatever watches the heartbeat to notice
MOST_QUEUED = 1000

_log = logging.getLogger("fademon.alarms")


@dataclass
class Failure:
    """Why a target is failing, from when that is certain until it works again."""

    problem: str
    example: str  # the text of one notification that it has not had
    severity: str = "warning"  # or that of the gravest such notification
    lost: int = 0  # notifications that will not be sent again


class Courier(threading.Thread):
    """Delivers one target's notifications in order. Hold the store's lock to call it.

    One that the target refuses is put aside, so that it holds up no other, and offered again later.
    """

    def __init__(
        self,
        sender: Sender,
        key: str,
        store: AlarmStore,
        queued: Iterable[Notification],
        failure: Failure | None,
    ) -> None:
        super().__init__(name="alarm delivery", daemon=True)
        self.sender, self.key, self.failure = sender, key, failure
        self.needs_repeats = isinstance(sender, AlertmanagerSender)
        self._store = store
        self._queue = list(queued)
        self._refused: list[Notification] = []
        self._last_chance: set[str] = set()  # refused, though the target has taken others since
        self._repeats: Sequence[Notification] = ()
        self._problem: str | None = None  # of the latest attempt
        self._failed = 0
        self._retry_s = FIRST_RETRY_S
        self._stalled_since_s: float | None = None
        self._refused_since_s: float | None = None
        self._reviewed_s, self._lost_s = 0.0, -math.inf
        # On the store's lock, so that nothing is sent before its batch has been written.
        self._changed = threading.Condition(store.lock)
        self._is_stopping = False

    @property
    def has_caught_up(self) -> bool:
        """Whether the target has had everything that can still be sent."""
        return not self._undelivered()

    @property
    def is_mute(self) -> bool:
        """Whether it is failing now. With nothing left to try, that is known only for a while."""
        is_recent = self._reviewed_s - self._lost_s < MUTE_AFTER_LOSS_S
        return bool(self.failure) and (is_recent or not self.has_caught_up or bool(self._repeats))

    def takes(self, severity: str) -> bool:
        """Whether the target is to hear of alarms of that severity."""
        return SEVERITIES.index(severity) >= SEVERITIES.index(self.sender.target.min_severity)

    def add(self, notification: Notification) -> None:
        """Queues a notification. It replaces any that was refused for the same alarm."""
        is_down = self._problem or self.failure
        unheard = _of_alarm(notification, self._undelivered()) if is_down else []
        if notification.event == "reminder" and unheard:
            return
        # Alertmanager would pass on nothing of a start and an end that reach it together.
        is_over = notification.event == "resolved" and unheard and unheard[-1].event == "fired"
        if is_over and self.needs_repeats:
            self._append(notification)
            notification = unheard[-1].as_missed()
        self._append(notification)

    def repeat(self, notifications: Sequence[Notification]) -> None:
        """Has these sent once nothing else waits, to keep their alerts alive."""
        self._repeats = notifications
        self._changed.notify()

    def review(self, steady_s: float) -> None:
        """Notices that the queue has stalled, and offers again what was refused long enough ago."""
        self._reviewed_s = steady_s
        waiting = self._queue or self._repeats
        if not waiting:
            self._stalled_since_s = None
        elif self._stalled_since_s is None:
            self._stalled_since_s = steady_s
        else:
            patience_s = FAILING_AFTER_S + (0 if self._problem else self.sender.target.timeout_s)
            if steady_s - self._stalled_since_s >= patience_s:
                self._fail(waiting, self._problem or "it does not answer")
        if not self._refused:
            self._refused_since_s = None
        elif self._refused_since_s is None:
            self._refused_since_s = steady_s
        elif steady_s - self._refused_since_s >= OFFER_AGAIN_S:
            self._offer_again()

    def note_success(self) -> None:
        """Takes the target to be working, and sends it at once whatever it has not had."""
        self._problem, self._retry_s, self._stalled_since_s = None, FIRST_RETRY_S, None
        self._last_chance.update(each.id for each in self._refused)
        self._offer_again()
        if self.failure:
            self.failure = None
            self._store.delete("target", self.key)

    def status(self) -> TargetStatus:
        """How delivery to this target stands."""
        failure = self.failure
        return TargetStatus(
            name=self.sender.name,
            min_severity=self.sender.target.min_severity,
            undelivered=len(self._undelivered()) + (failure.lost if failure else 0),
            failed=self._failed,
            problem=self._problem or (failure.problem if failure else None),
        )

    def stop(self) -> None:
        """Has the thread end. What has not gone stays stored, for the next start."""
        self._is_stopping = True
        self._changed.notify()

    def run(self) -> None:
        """Sends, without the lock, until it is stopped."""
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue or self._repeats or self._is_stopping)
                if self._is_stopping:
                    return
                first, repeats = self._queue[0] if self._queue else None, self._repeats
            error = self._attempt(first, repeats)
            with self._store.batch():
                if error is None:
                    self._sent(first, repeats)
                elif first and not error.retry and not self._is_stopping:
                    self._turned_down(first, str(error))
                    continue
            if error:
                self._rest(error)

    def _append(self, notification: Notification) -> None:
        for earlier in _of_alarm(notification, self._refused):
            self._remove(earlier)
        self._queue.append(notification)
        self._store.put("notification", f"{self.key}/{notification.id}", asdict(notification))
        if len(undelivered := self._undelivered()) > MOST_QUEUED:
            # The latest word on each alarm goes last.
            latest = {(each.link, each.rule): each for each in undelivered}
            outdated = (each for each in undelivered if latest[each.link, each.rule] is not each)
            self._give_up(next(outdated, undelivered[0]), self._problem or "its queue is full")
        self._repeats = ()  # one of them may just have been resolved
        self._changed.notify()

    def _attempt(
        self, first: Notification | None, repeats: Sequence[Notification]
    ) -> SendError | None:
        try:
            if first:
                self.sender.send(first)
            elif isinstance(self.sender, AlertmanagerSender):
                self.sender.send_all(repeats)
        except Exception as error:  # whatever it is, this thread must live to send the next
            return as_send_error(error)
        return None

    def _sent(self, first: Notification | None, repeats: Sequence[Notification]) -> None:
        if first:
            self._remove(first)
        elif self._repeats is repeats:
            self._repeats = ()
        self.note_success()

    def _rest(self, error: SendError) -> None:
        with self._changed:
            if self._problem is None and not self._is_stopping:
                _log.error("%s failed, and will be tried again: %s", self.sender.name, error)
            self._problem = str(error)
            if self.failure and self._queue and not self.sender.tells_refusals:
                # The message may be what is wrong, so the other alarms get their turn.
                alarm = _of_alarm(self._queue[0], self._queue)
                self._queue.sort(key=alarm.__contains__)
            wait_s = max(self._retry_s, min(error.wait_s, LONGEST_ASKED_WAIT_S))
            self._retry_s = min(2 * self._retry_s, LONGEST_RETRY_S)
            self._changed.wait_for(lambda: self._is_stopping or not self._problem, wait_s)

    def _turned_down(self, notification: Notification, problem: str) -> None:
        self._stalled_since_s = None
        if notification not in self._queue:  # it was given up meanwhile
            return
        is_outdated = _of_alarm(notification, self._queue)[-1] is not notification
        if is_outdated or notification.id in self._last_chance or not self.sender.may_repeat:
            self._give_up(notification, problem)
        else:
            self._queue.remove(notification)
            self._refused.append(notification)
            self._count_failure(notification, problem)

    def _give_up(self, notification: Notification, problem: str) -> None:
        self._remove(notification)
        self._count_failure(notification, problem, lost=1)

    def _count_failure(self, notification: Notification, problem: str, lost: int = 0) -> None:
        _log.error("%s failed: %s; not delivered: %s", self.sender.name, problem, notification.text)
        self._failed += 1
        if not lost or notification.rule != DELIVERY_FAILED:  # or two could set each other off
            self._lost_s = self._reviewed_s
            self._fail([notification], problem, lost)

    def _fail(self, notifications: Sequence[Notification], problem: str, lost: int = 0) -> None:
        earlier = self.failure or Failure(problem, notifications[0].text)
        severities = [earlier.severity, *(each.severity for each in notifications)]
        gravest = max(severities, key=SEVERITIES.index)
        failure = Failure(problem, earlier.example, gravest, earlier.lost + lost)
        if failure != self.failure:
            self.failure = failure
            self._store.put("target", self.key, asdict(failure))

    def _offer_again(self) -> None:
        self._queue += self._refused
        self._refused, self._refused_since_s = [], None
        self._changed.notify()

    def _undelivered(self) -> list[Notification]:
        return self._refused + self._queue

    def _remove(self, notification: Notification) -> None:
        for held in (self._queue, self._refused):
            if notification in held:
                held.remove(notification)
        self._last_chance.discard(notification.id)
        self._store.delete("notification", f"{self.key}/{notification.id}")


def as_send_error(error: Exception) -> SendError:
    """Any failure of a sender as a SendError. A stranger's text may hold a secret, so it goes."""
    if isinstance(error, SendError):
        return error
    return SendError(f"sending broke down with {type(error).__name__}", retry=False)


def _of_alarm(notification: Notification, others: Iterable[Notification]) -> list[Notification]:
    alarm = notification.link, notification.rule
    return [each for each in others if (each.link, each.rule) == alarm]
