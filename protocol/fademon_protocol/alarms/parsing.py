"""Rules from tables, whether a TOML file or the API gave them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields
from typing import Any

from fademon_protocol.alarms.metrics import METRICS, Basis, Metric
from fademon_protocol.alarms.rules import DEFAULT_RULES, SEVERITIES, Rule, rule_to_dict
from fademon_protocol.errors import InputError
from fademon_protocol.messages import LINK_NAME_RULE, is_link_name
from fademon_protocol.toml_tables import suggest

DEFAULT_WINDOW_S = 10.0
_CLEAR_MARGIN = 0.1  # of the limit, so that a value hovering there does not flap
_CLEAR_MARGIN_DB = 1.0

_KEYS = tuple(field.name for field in fields(Rule))
_THRESHOLDS = ("threshold_db", "threshold_v", "threshold_dbm")
_RANGES = {
    "above": (-1e12, 1e12),
    "below": (-1e12, 1e12),
    "clear": (-1e12, 1e12),
    "threshold_db": (-60, 30),
    "threshold_v": (1e-30, 1e12),
    "threshold_dbm": (-200, 100),
    "packet_s": (1e-9, 3600),
    "window_s": (1e-3, 3600),
    "for_s": (0, 86400),
    "clear_for_s": (0, 86400),
}
_CHOICES: dict[str, Collection[str]] = {"metric": METRICS, "severity": SEVERITIES}

_Problems = Iterator[tuple[str, str]]


class RuleError(InputError):
    """A rule that cannot be used. `errors` says what is wrong with each field, for a form."""

    def __init__(self, name: object, errors: dict[str, str]) -> None:
        self.errors = errors
        which = f"rule {name!r}" if isinstance(name, str) else "a rule"
        problems = (f"{key if key in _KEYS else repr(key)}: {text}" for key, text in errors.items())
        super().__init__(f"{which}: {'; '.join(problems)}")


def parse_rules(tables: object) -> tuple[Rule, ...]:
    """The rules in a file's `[[rules]]` tables. Raises InputError for the first bad one."""
    if not isinstance(tables, list | tuple) or not all(isinstance(t, Mapping) for t in tables):
        raise InputError("rules must be a list of tables: start each with [[rules]]")
    rules = tuple(parse_rule(table) for table in tables)
    keys = [rule.key for rule in rules]
    for rule in rules:
        if keys.count(rule.key) > 1:
            raise RuleError(rule.name, {"name": "two rules have it for one link: rename one"})
    return rules


def parse_rule(table: Mapping[str, Any]) -> Rule:
    """The rule that a table describes, with its defaults filled in. Raises RuleError.

    A null counts as absent. A table named after a default rule need give only what differs.
    """
    given = {key: value for key, value in table.items() if value is not None or key not in _KEYS}
    given = {**_inherited(given), **given}
    errors = {key: problem for key in given if (problem := _field_problem(key, given[key]))}
    if "name" not in given:
        errors["name"] = "give the rule a name"
    if "metric" not in given:
        errors["metric"] = f"give one of {', '.join(METRICS)}"
    if "metric" not in errors:
        errors = {**dict(_presence_problems(given)), **errors}
    if errors:
        raise RuleError(given.get("name"), errors)

    given.update({key: float(given[key]) for key in _RANGES if key in given})
    metric = METRICS[given["metric"]]
    if metric.has_window:
        given.setdefault("window_s", DEFAULT_WINDOW_S)
    given.setdefault("clear", _default_clear(given, metric))
    rule = Rule(**given)
    if errors := dict(_limit_problems(rule, metric)):
        raise RuleError(rule.name, errors)
    return rule


def _inherited(given: Mapping[str, Any]) -> dict[str, Any]:
    for rule in DEFAULT_RULES:
        if rule.name == given.get("name") and rule.metric == given.get("metric", rule.metric):
            has_limit = "above" in given or "below" in given
            replaced = ("above", "below", "clear") if has_limit else ()
            return {key: value for key, value in rule_to_dict(rule).items() if key not in replaced}
    return {}


def _field_problem(key: str, value: object) -> str | None:
    if key not in _KEYS:
        return f"unknown key; {suggest(key, _KEYS, 'use one of')}"
    if key == "enabled":
        return None if isinstance(value, bool) else "give true or false"
    if key in _RANGES:
        low, high = _RANGES[key]
        fits = isinstance(value, int | float) and type(value) is not bool and low <= value <= high
        return None if fits else f"give a number from {low:g} to {high:g}"
    if not isinstance(value, str):
        return "give text, in quotes"
    if key in _CHOICES and value not in _CHOICES[key]:
        return f"{value!r} is unknown: {suggest(value, _CHOICES[key], 'use one of')}"
    if key == "name" and not _is_rule_name(value):
        return "use 1 to 64 letters, digits, spaces, '.', '_' or '-', a letter or digit first"
    if key == "link" and not is_link_name(value):
        return f"{LINK_NAME_RULE}, or leave it out for every link"
    return None


def _is_rule_name(name: str) -> bool:
    """Accents and vowel signs may be characters of their own, which `\\w` does not match."""
    letters = ("a" if unicodedata.category(each).startswith("M") else each for each in name[1:])
    return bool(re.fullmatch(r"\w[\w .-]{0,63}", name[:1] + "".join(letters)))


def _presence_problems(given: Mapping[str, Any]) -> _Problems:
    name = given["metric"]
    metric = METRICS[name]
    if ("above" in given) == ("below" in given):
        yield "above", "give the limit as either above or below"
    elif metric.only_side and metric.only_side not in given:
        yield "above" if "above" in given else "below", f"{name} takes only {metric.only_side}"
    thresholds = [key for key in _THRESHOLDS if key in given]
    if metric.has_threshold and len(thresholds) != 1:
        yield (thresholds or _THRESHOLDS)[0], f"give exactly one of {', '.join(_THRESHOLDS)}"
    if metric.has_packet and "packet_s" not in given:
        yield "packet_s", "give the length of a packet in seconds"
    for key, is_used in (
        *((key, metric.has_threshold) for key in thresholds),
        ("window_s", metric.has_window),
        ("packet_s", metric.has_packet),
    ):
        if key in given and not is_used:
            yield key, f"{name} does not use it: leave it out"


def _default_clear(given: Mapping[str, Any], metric: Metric) -> float:
    limit, toward_good = (given["above"], -1) if "above" in given else (given["below"], 1)
    margin = _CLEAR_MARGIN_DB if metric.unit.startswith("dB") else _CLEAR_MARGIN * limit
    return min(float(f"{limit + toward_good * margin:.12g}"), metric.highest)


def _limit_problems(rule: Rule, metric: Metric) -> _Problems:
    side = "below" if rule.above is None else "above"
    span = f"{rule.metric} runs from {metric.lowest:g} to {metric.highest:g}"
    worst = metric.lowest if rule.above is None else metric.highest
    if not metric.lowest <= rule.limit <= metric.highest or rule.limit == worst:
        yield side, f"{span}: give a limit that it can pass"
    elif metric.basis is Basis.LIGHT and rule.limit >= 0:
        yield side, "give a negative number of dB, such as -20"
    elif not metric.lowest <= rule.clear <= metric.highest:
        yield "clear", f"{span}: give a limit that it can reach"
    elif rule.is_past(rule.limit, rule.clear):
        yield "clear", f"it must not be {side} the limit, {rule.limit:g}"
    if rule.packet_s and rule.window_s and rule.packet_s > rule.window_s / 2:
        yield "packet_s", "give at most half of window_s"
