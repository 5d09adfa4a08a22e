"""Judges one link's blocks by a set of rules. It does no I/O and has no clock."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any

from fademon_protocol.alarms import readings
from fademon_protocol.alarms.alarm import Alarm, Transition
from fademon_protocol.alarms.fades import OpenFade
from fademon_protocol.alarms.light import Light
from fademon_protocol.alarms.metrics import Basis
from fademon_protocol.alarms.readings import NoValueError
from fademon_protocol.alarms.rules import Rule, rules_of
from fademon_protocol.alarms.steps import Steps
from fademon_protocol.alarms.windows import InputWindow, RunWindow, Window
from fademon_protocol.grid import TIME_TOLERANCE_S
from fademon_protocol.messages import Receiver
from fademon_protocol.tally import Position, Tally

NO_DATA_AFTER_S = 5.0  # that a block may be overdue
# Darkness this long, or this share of a rule's window, is an interruption and no longer a fade.
_LONGEST_BLOCKAGE_S = 2.0
_LONGEST_BLOCKAGE_SHARE = 0.2


class Engine:
    """Judges one link's blocks by a set of rules, and keeps an Alarm for each rule.

    Times are in seconds on the link's own clock, the count of its samples. Only blocks move the
    windows. So blocks that come late, after `tick` has reported them missing, are judged just as
    they would have been on time.
    """

    def __init__(
        self, link: str, rules: Iterable[Rule], saved: Mapping[str, Any] | None = None
    ) -> None:
        """Takes those of `rules` that apply to `link`. `saved` is what `save` gave."""
        self.link = link
        self.alarms: dict[str, Alarm] = {}
        self._light = Light(**saved["light"]) if saved else Light()
        self._light_db = 0.0
        self._fades: dict[str, OpenFade] = {}
        self._windows: dict[tuple[type[Window], float], Window] = {}
        self._steps: dict[float, Steps] = {}  # by window
        self._spoiled_s: dict[float, float] = {}  # by window: until when it holds an interruption
        self._end_s: float | None = None
        self._end: Position | None = None
        self._block_s = 0.0
        self._first_tick_s: float | None = None
        self.set_rules(rules)
        for name, alarm in self.alarms.items():
            if saved and saved["unresolved"].get(name) == alarm.rule.metric:
                alarm.unresolved = True
                if name in saved["fades"]:
                    self._fades[name] = OpenFade(**saved["fades"][name])

    def save(self) -> dict[str, Any]:
        """The state that must outlive a restart, fit for JSON. Windows fill again by themselves."""
        return {
            "light": asdict(self._light),
            "unresolved": {name: a.rule.metric for name, a in self.alarms.items() if a.unresolved},
            "fades": {name: asdict(fade) for name, fade in self._fades.items()},
        }

    def set_rules(self, rules: Iterable[Rule]) -> list[Transition]:
        """Replaces the rules, and gives the ends of the alarms that this withdraws.

        An alarm carries on under an edited rule, as long as its name and metric stay.
        """
        earlier, self.alarms = self.alarms, {}
        for rule in rules_of(self.link, rules):
            carries_on = rule.name in earlier and earlier[rule.name].rule.metric == rule.metric
            alarm = self.alarms[rule.name] = earlier.pop(rule.name) if carries_on else Alarm(rule)
            if alarm.rule != rule:
                if _threshold(alarm.rule) != _threshold(rule):
                    self._fades.pop(rule.name, None)
                alarm.rule = rule
                alarm.restart_hold()
        for name in earlier:
            self._fades.pop(name, None)
        self._open_windows()
        return _changes(alarm.withdraw(self._end_s or 0.0) for alarm in earlier.values())

    def restart(self) -> None:
        """Empties the windows when the link's clock starts again, as after a reboot.

        Alarms and the recent mean stay.
        """
        self._windows, self._steps, self._spoiled_s = {}, {}, {}
        self._open_windows()
        self._end_s = self._end = self._first_tick_s = None
        self._block_s = 0.0

    def feed(self, tally: Tally, end_s: float, receiver: Receiver) -> list[Transition]:
        """Judges the next block, which ended at `end_s`, and gives the changes of state."""
        if self._end_s is not None and end_s <= self._end_s:
            self.restart()
        self._block_s = max(self._block_s, tally.input_samples / tally.settings.input_rate_hz)
        if self._end_s is None or end_s - self._end_s - self._block_s > NO_DATA_AFTER_S:
            for alarm in self.alarms.values():
                alarm.restart_hold()
        self._end_s = end_s
        for window in self._windows.values():
            window.push(tally, end_s)
        if tally.counted:
            for steps in self._steps.values():
                steps.push(tally.counted, end_s)
        self._observe_light(tally, end_s, receiver)
        changes = _changes(self._judge(a, tally, end_s, receiver) for a in self.alarms.values())
        changes = [
            replace(each, level_v=self._watched_v(each.rule, receiver)) if each.event else each
            for each in changes
        ]
        if tally.counted:
            self._end = tally.counted.end
            if not self._light_is_low():
                self._light.follow(tally.counted.total / tally.samples, tally.observed_s)
        return changes

    def tick(self, now_s: float) -> list[Transition]:
        """Notices blocks that are overdue at `now_s`, and gives the changes of state."""
        if self._first_tick_s is None:
            self._first_tick_s = now_s
        due_s = self._first_tick_s if self._end_s is None else self._end_s + self._block_s
        overdue_s = max(now_s - due_s, 0.0)
        changes = []
        for alarm in self.alarms.values():
            if alarm.rule.traits.basis is Basis.SILENCE:
                # Only a block can show that the board is well.
                if overdue_s > alarm.rule.limit or alarm.state == "ok":
                    changes.append(alarm.judge(overdue_s, now_s))
            elif overdue_s > NO_DATA_AFTER_S:
                changes.append(alarm.miss("no blocks are arriving", now_s))
        return _changes(changes)

    def _open_windows(self) -> None:
        earlier, self._windows = self._windows, {}
        earlier_steps, self._steps = self._steps, {}
        for alarm in self.alarms.values():
            kind, window_s = readings.window_kind(alarm.rule), alarm.rule.window_s
            if kind and window_s and (kind, window_s) not in self._windows:
                self._windows[kind, window_s] = earlier.get((kind, window_s)) or kind(window_s)
            if window_s and readings.step_depth_db(alarm.rule) is not None:
                self._steps[window_s] = earlier_steps.get(window_s) or Steps(window_s)

    def _observe_light(self, tally: Tally, end_s: float, receiver: Receiver) -> None:
        earlier_dark_s = self._light.dark_for_s
        if tally.counted:
            alarmed = any(alarm.unresolved for alarm in self._light_alarms())
            self._light_db = self._light.observe(tally, receiver, alarmed=alarmed)
        # The block in which the light returns is partly dark, so it spoils a window too.
        if dark_s := max(earlier_dark_s, self._light.dark_for_s):
            for _, window_s in self._windows:
                longest_s = min(_LONGEST_BLOCKAGE_S, _LONGEST_BLOCKAGE_SHARE * window_s)
                if dark_s + TIME_TOLERANCE_S >= longest_s:
                    self._spoiled_s[window_s] = end_s + window_s - TIME_TOLERANCE_S

    def _light_alarms(self) -> list[Alarm]:
        return [alarm for alarm in self.alarms.values() if alarm.rule.traits.basis is Basis.LIGHT]

    def _light_is_low(self) -> bool:
        return any(alarm.unresolved or alarm.state == "pending" for alarm in self._light_alarms())

    def _judge(
        self, alarm: Alarm, tally: Tally, end_s: float, receiver: Receiver
    ) -> Transition | None:
        rule = alarm.rule
        if rule.window_s and rule.needs_light:
            is_dark = self._light.dark_for_s > 0
            if end_s < self._spoiled_s.get(rule.window_s, -math.inf):
                return alarm.miss(readings.NO_LIGHT if is_dark else readings.FILLING, end_s)
            if is_dark:
                return None  # too soon to tell a deep fade from an interruption
        try:
            value = self._read(alarm, tally, receiver)
        except NoValueError as reason:
            return alarm.miss(str(reason), end_s)
        if alarm.is_bad(value) == alarm.unresolved:
            return alarm.judge(value, end_s)
        # This costs more, so it is asked only of a value that would raise the alarm or clear it.
        checked = self._without_steps(rule, value, receiver)
        return None if checked is None else alarm.judge(checked, end_s)

    def _watched_v(self, rule: Rule, receiver: Receiver) -> float | None:
        if rule.name in self._fades:
            return self._fades[rule.name].level_v
        mean_v = self._light.recent_mean_v
        if (kind := readings.window_kind(rule)) and rule.window_s:
            window = self._windows[kind, rule.window_s]
            if not isinstance(window, InputWindow):
                mean_v = window.merged().mean if isinstance(window, RunWindow) else window.mean
        return readings.watched_v(rule, mean_v, receiver)

    def _without_steps(self, rule: Rule, value: float, receiver: Receiver) -> float | None:
        """`value`, read again if the light stepped within the window; None if it is too soon."""
        depth_db, kind = readings.step_depth_db(rule), readings.window_kind(rule)
        if depth_db is None:
            return value
        assert kind and rule.window_s
        stretches = self._steps[rule.window_s].stretches(depth_db, self._block_s)
        if stretches is None:
            return value
        window = self._windows[kind, rule.window_s]
        return readings.read_stretches(rule, window, stretches, receiver)

    def _read(self, alarm: Alarm, tally: Tally, receiver: Receiver) -> float:
        rule = alarm.rule
        if (kind := readings.window_kind(rule)) and rule.window_s:
            window = self._windows[kind, rule.window_s]
            return readings.read_window(rule, window, receiver, unresolved=alarm.unresolved)
        if rule.traits.basis is Basis.SILENCE:
            return 0.0
        if not tally.counted:
            raise NoValueError("the block holds no samples")
        if rule.traits.basis is Basis.LIGHT:
            return self._light_db
        mean_v = self._light.recent_mean_v or (None if self._light.dark_for_s else tally.mean)
        return self._fades.setdefault(rule.name, OpenFade()).observe(
            tally,
            readings.threshold_v(rule, mean_v, receiver),
            follows_on=tally.counted.start == self._end,
        )


def _threshold(rule: Rule) -> tuple[float | None, ...]:
    return rule.threshold_db, rule.threshold_v, rule.threshold_dbm


def _changes(transitions: Iterable[Transition | None]) -> list[Transition]:
    return [transition for transition in transitions if transition]
