"""Silences, each of which ends by itself."""

from __future__ import annotations

import uuid
from dataclasses import asdict, replace

from fademon.alarms.store import AlarmStore
from fademon.alarms.views import Silence
from fademon.errors import ConflictError, NotFoundError

MOST_SILENCES = 500


class Silences:
    """The silences that were set, kept across restarts. Times are Unix seconds."""

    def __init__(self, store: AlarmStore) -> None:
        self._store = store
        self._by_id = store.load("silence", lambda _, body: Silence(**body))

    def in_force(self, now: float) -> list[Silence]:
        """The silences that have not ended by `now`."""
        return [silence for silence in self._by_id.values() if now < silence.ends_at]

    def until(self, rule: str, link: str, now: float) -> float | None:
        """When the last silence that covers this alarm ends; None if none covers it."""
        ends = (each.ends_at for each in self._by_id.values() if each.covers(rule, link, now))
        return max(ends, default=None)

    def add(
        self, rule: str | None, link: str | None, now: float, duration_s: float, comment: str
    ) -> Silence:
        """Starts a silence of `duration_s` seconds. None stands for every rule, or every link."""
        if len(self._by_id) >= MOST_SILENCES:
            raise ConflictError(f"there are {MOST_SILENCES} silences already: end one first")
        silence = Silence(uuid.uuid4().hex, rule, link, now, now + duration_s, comment)
        self._put(silence)
        return silence

    def follow_clock(self, step_s: float) -> None:
        """Keeps each silence's length through a step of the wall clock."""
        for each in list(self._by_id.values()):
            self._put(
                replace(each, starts_at=each.starts_at + step_s, ends_at=each.ends_at + step_s)
            )

    def end(self, silence_id: str) -> None:
        """Deletes a silence. Raises NotFoundError if there is none of that id."""
        if self._by_id.pop(silence_id, None) is None:
            raise NotFoundError(f"there is no silence {silence_id!r}: it may have ended already")
        self._store.delete("silence", silence_id)

    def expire(self, now: float) -> None:
        """Deletes the silences that have run out."""
        for silence in [each for each in self._by_id.values() if each.ends_at <= now]:
            self.end(silence.id)

    def _put(self, silence: Silence) -> None:
        self._by_id[silence.id] = silence
        self._store.put("silence", silence.id, asdict(silence))
