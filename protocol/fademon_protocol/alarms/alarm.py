"""The life of one rule on one link: limits, hold times and missing data."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from fademon_protocol.alarms.rules import Rule
from fademon_protocol.grid import TIME_TOLERANCE_S

State = Literal["ok", "pending", "firing", "no_data"]


@dataclass(frozen=True)
class Transition:
    """A change in an alarm's state, at `at_s` seconds on the link's clock."""

    rule: Rule
    at_s: float
    previous: State
    state: State
    event: Literal["fired", "resolved"] | None  # None: nothing that anybody need be told
    value: float | None
    detail: str
    level_v: float | None = None  # where it fired or cleared: the level that the rule watched


class Alarm:
    """The state of one rule on one link.

    `unresolved` holds from firing until good data clears it, whatever goes missing between.
    """

    def __init__(self, rule: Rule, *, unresolved: bool = False) -> None:
        self.rule = rule
        self.unresolved = unresolved
        self.state: State = "no_data"
        self.value: float | None = None
        self._remark = "no block has arrived"
        self._turned_s: float | None = None  # since when the value has contradicted `unresolved`

    @property
    def detail(self) -> str:
        """Why the alarm is in its state, as one line for people."""
        return self._remark or self.rule.describe(self.value)

    def is_bad(self, value: float) -> bool:
        """Whether the value is past the limit that applies now: `clear` once it has fired."""
        return self.rule.is_past(self.rule.clear if self.unresolved else self.rule.limit, value)

    def judge(self, value: float, at_s: float) -> Transition | None:
        """Takes the metric's value at `at_s` seconds, and gives the change of state, if any.

        Minus infinity stands for no light, and NaN for no fade to take the average of.
        """
        rule, was_unresolved = self.rule, self.unresolved
        self.value = value if math.isfinite(value) else None
        self._remark = "no fades" if math.isnan(value) else "no light" if value == -math.inf else ""
        is_bad = self.is_bad(value)
        if is_bad == self.unresolved:
            self._turned_s = None
        else:
            if self._turned_s is None:
                self._turned_s = at_s
            if at_s - self._turned_s + TIME_TOLERANCE_S >= (
                rule.for_s if is_bad else rule.clear_for_s
            ):
                self.unresolved, self._turned_s = is_bad, None
        state: State = "firing" if self.unresolved else "pending" if is_bad else "ok"
        return self._enter(state, at_s, was_unresolved)

    def miss(self, reason: str, at_s: float) -> Transition | None:
        """Notes that the metric has no value, and gives the change to `no_data`, if it is one."""
        self.value, self._remark = None, reason
        self.restart_hold()
        return self._enter("no_data", at_s, self.unresolved)

    def withdraw(self, at_s: float) -> Transition | None:
        """Ends the alarm because its rule no longer applies. One that had fired is resolved."""
        was_unresolved, self.unresolved = self.unresolved, False
        self.value, self._remark = None, "the rule was withdrawn"
        return self._enter("ok", at_s, was_unresolved) if was_unresolved else None

    def restart_hold(self) -> None:
        """Starts `for_s` and `clear_for_s` again: they count only time seen without a break."""
        self._turned_s = None

    def _enter(self, state: State, at_s: float, was_unresolved: bool) -> Transition | None:
        previous, self.state = self.state, state
        if state == previous:
            return None
        event: Literal["fired", "resolved"] | None = None
        if self.unresolved != was_unresolved:
            event = "fired" if self.unresolved else "resolved"
        return Transition(self.rule, at_s, previous, state, event, self.value, self.detail)
