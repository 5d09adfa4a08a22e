"""One link's engine, run by the host's clock."""

from __future__ import annotations

from fademon_protocol.alarms import Engine, Transition
from fademon_protocol.messages import TallyMessage

LATE_AFTER_S = 5.0
_LONGEST_CATCH_UP_S = 30.0  # so that a link which stays behind still has its alarms delivered


class LinkEngine:
    """One link's rule engine on the host. It follows the board's boots, and notices silence.

    `clock_s` is monotonic and the engine's time is the board's count of samples, so a step of
    either wall clock changes nothing.
    """

    def __init__(self, engine: Engine, clock_s: float) -> None:
        self.engine = engine
        self._boot: str | None = None
        self._end_s = 0.0
        self._heard_s = clock_s
        self._held_since_s: float | None = None

    def feed(self, message: TallyMessage, clock_s: float, *, late: bool) -> list[Transition]:
        """Judges a block, and gives the changes of state.

        `late` marks one fetched after an outage.
        """
        if message.header.boot != self._boot:
            self._boot = message.header.boot
            self.engine.restart()
        self._end_s, self._heard_s = message.end_s, clock_s
        if not late:
            self._held_since_s = None
        elif self._held_since_s is None:
            self._held_since_s = clock_s
        return self.engine.feed(message.tally, message.end_s, message.receiver)

    def tick(self, clock_s: float) -> list[Transition]:
        """Gives the changes of state that come from blocks being overdue at `clock_s`."""
        if self._held_since_s is not None and (
            clock_s - self._heard_s > LATE_AFTER_S
            or clock_s - self._held_since_s > _LONGEST_CATCH_UP_S
        ):
            self._held_since_s = None
        return self.engine.tick(self._end_s + clock_s - self._heard_s)

    @property
    def is_catching_up(self) -> bool:
        """Whether late blocks are being judged.

        What they show is old news, so notifications wait.
        """
        return self._held_since_s is not None
