"""One link's engine, run by the host's clock, and which of its alarms only follow from others."""

from __future__ import annotations

import math

from fademon_protocol.alarms import Alarm, Engine, Rule, Transition
from fademon_protocol.alarms.metrics import Basis
from fademon_protocol.alarms.rules import SEVERITIES
from fademon_protocol.messages import TallyMessage

LOSS_OF_LIGHT, BOARD_SILENT, RULE_BLIND = "loss-of-light", "board-silent", "rule-blind"
LATE_AFTER_S = 5.0
_LONGEST_CATCH_UP_S = 30.0  # so that a link which stays behind still has its alarms delivered
_LONGEST_DIMMING_S = 5.0  # that other alarms wait, to see whether the light is going out
_LONGEST_BLINDNESS_S = 1800.0  # beyond the time that a rule's window takes to fill
_DIM_SHARE = 0.1  # of a block's peak; if it ends below that, it may hold the start of darkness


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
        self._silent_s = -math.inf  # when a block last ended a silence, by `clock_s`
        self._dimming_since_s: float | None = None  # this and the next are in the engine's time
        self._spoiled_s: dict[str, float] = {}  # by cause: the end of the last block that it marked
        self._blind_for_s: dict[str, float] = {}  # by rule: the blocks' time since it had a value

    def feed(self, message: TallyMessage, clock_s: float, *, late: bool) -> list[Transition]:
        """Judges a block, and gives the changes of state.

        `late` marks one fetched after an outage.
        """
        if message.header.boot != self._boot or message.end_s <= self._end_s:
            self._boot = message.header.boot
            self._spoiled_s, self._dimming_since_s = {}, None
            self.engine.restart()
        if self.is_raised(BOARD_SILENT):
            self._silent_s = clock_s
        self._end_s = message.end_s
        changes = self.engine.feed(message.tally, message.end_s, message.receiver)
        self._heard_s = clock_s  # only now: a link whose blocks cannot be judged counts as silent
        if not late:
            self._held_since_s = None
        elif self._held_since_s is None:
            self._held_since_s = clock_s
        self._note_causes(message, clock_s)
        self._blind_for_s = {
            name: self._blind_for_s.get(name, 0.0) + message.block_s
            for name, alarm in self.engine.alarms.items()
            if alarm.state == "no_data" and not self.is_raised(LOSS_OF_LIGHT)
        }
        return changes

    def tick(self, clock_s: float) -> list[Transition]:
        """Gives the changes of state that come from blocks being overdue at `clock_s`."""
        if clock_s - self._heard_s > LATE_AFTER_S:
            self._held_since_s = self._dimming_since_s = None
        elif self._held_since_s is not None and clock_s - self._held_since_s > _LONGEST_CATCH_UP_S:
            self._held_since_s = None
        return self.engine.tick(self._end_s + max(clock_s - self._heard_s, 0.0))

    @property
    def is_catching_up(self) -> bool:
        """Whether late blocks are being judged.

        What they show is old news, so notifications wait.
        """
        return self._held_since_s is not None

    @property
    def sees_all(self) -> bool:
        """Whether every rule has a value."""
        return all(alarm.state != "no_data" for alarm in self.engine.alarms.values())

    def blind_alarms(self) -> list[Alarm]:
        """The alarms that have long had no value, though blocks come and there is light."""
        return [
            alarm
            for name, alarm in self.engine.alarms.items()
            if self._blind_for_s.get(name, 0.0) > _LONGEST_BLINDNESS_S + (alarm.rule.window_s or 0)
        ]

    def is_raised(self, name: str) -> bool:
        """Whether the link has a rule of that name, whose alarm is unresolved."""
        return name in self.engine.alarms and self.engine.alarms[name].unresolved

    def cause_of(self, rule: Rule) -> str | None:
        """The rule whose alarm explains whatever this one reads just now, if there is one.

        Darkness and a silence's lost samples go on doing so until they have left its window.
        """
        for cause in self._possible_causes(rule):
            spoiled_s = self._spoiled_s.get(cause, -math.inf)
            if self.is_raised(cause) or self._end_s - spoiled_s < (rule.window_s or 0.0):
                return cause
        return None

    def awaits_cause(self, rule: Rule) -> bool:
        """Whether the light may be going out, which would soon explain this rule's alarm."""
        since_s = self._dimming_since_s
        is_dimming = since_s is not None and self._end_s - since_s < _LONGEST_DIMMING_S
        return is_dimming and LOSS_OF_LIGHT in self._possible_causes(rule)

    def explains(self, cause: str, rule: Rule) -> bool:
        """Whether every target that would hear of `rule` hears of `cause` too."""
        alarm, rank = self.engine.alarms.get(cause), SEVERITIES.index
        return alarm is not None and rank(alarm.rule.severity) >= rank(rule.severity)

    def _possible_causes(self, rule: Rule) -> list[str]:
        if rule.metric == "lost_share":
            causes = [BOARD_SILENT]
        elif rule.name == LOSS_OF_LIGHT or rule.traits.basis in (Basis.INPUTS, Basis.SILENCE):
            causes = []
        else:
            causes = [LOSS_OF_LIGHT]
        return [cause for cause in causes if cause != rule.name and self.explains(cause, rule)]

    def _note_causes(self, message: TallyMessage, clock_s: float) -> None:
        tally, light = message.tally, self.engine.alarms.get(LOSS_OF_LIGHT)
        if self.is_raised(LOSS_OF_LIGHT):
            self._spoiled_s[LOSS_OF_LIGHT] = message.end_s
        lost_s = tally.lost_samples / tally.settings.input_rate_hz
        if lost_s > LATE_AFTER_S and clock_s - self._silent_s < LATE_AFTER_S:
            self._spoiled_s[BOARD_SILENT] = message.end_s
        ends_dim = tally.counted and tally.counted.last < _DIM_SHARE * tally.counted.maximum
        if not (ends_dim or (light and light.state == "pending")):
            self._dimming_since_s = None
        elif self._dimming_since_s is None:
            self._dimming_since_s = message.end_s
