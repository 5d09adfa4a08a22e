"""Calls an outside service for as long as all is well, so that it notices when the host dies."""

from __future__ import annotations

import logging
import threading
from urllib.parse import urlsplit

from fademon.alarms.delivery.courier import as_send_error
from fademon.alarms.delivery.web_request import request
from fademon.alarms.views import TargetStatus

FIRST_BEAT_S = 15.0  # a host that keeps dying before it could raise an alarm must not seem alive
BEAT_EVERY_S = 60.0
_MISSES_TOLERATED = 2
_TIMEOUT_S = 10.0

_log = logging.getLogger("fademon.alarms")


class Heartbeat:
    """Has no clock of its own: the loop that judges the links drives it, so it stops with that."""

    def __init__(self, url: str, steady_s: float) -> None:
        self.name = f"heartbeat ({urlsplit(url).hostname})"
        self._url = url
        self._due_s = steady_s + FIRST_BEAT_S
        self._call: threading.Thread | None = None
        self._problem: str | None = None
        self._withheld: str | None = None
        self._misses = self._failed = 0
        self._has_worked = False

    @property
    def failure(self) -> str | None:
        """Why the calls fail, once they have done so several times running."""
        return self._problem if self._misses > _MISSES_TOLERATED else None

    @property
    def has_verdict(self) -> bool:
        """Whether the latest call worked, or enough have failed to say that it is failing."""
        return bool(self.failure) or (self._has_worked and not self._misses)

    def tick(self, steady_s: float, withheld: str | None) -> None:
        """Starts a call if one is due, unless there is a reason for which it is `withheld`."""
        if withheld and not self._withheld:
            _log.error("the heartbeat is withheld: %s", withheld)
        self._withheld = withheld
        if steady_s >= self._due_s and not withheld and not (self._call and self._call.is_alive()):
            is_on_time = steady_s - self._due_s < 1
            self._due_s = (self._due_s if is_on_time else steady_s) + BEAT_EVERY_S
            self._call = threading.Thread(target=self._beat, name="heartbeat", daemon=True)
            self._call.start()

    def status(self) -> TargetStatus:
        """How the calls stand."""
        problem = f"it is withheld, as {self._withheld}" if self._withheld else self._problem
        return TargetStatus(self.name, None, 0, self._failed, problem)

    def _beat(self) -> None:
        try:
            request("GET", self._url, None, {}, _TIMEOUT_S)
        except Exception as error:  # whatever it is, it must be shown
            self._problem = str(as_send_error(error))
            self._misses, self._failed = self._misses + 1, self._failed + 1
            if self._misses == 1:
                _log.error("the %s failed: %s", self.name, self._problem)
        else:
            self._problem, self._misses, self._has_worked = None, 0, True
