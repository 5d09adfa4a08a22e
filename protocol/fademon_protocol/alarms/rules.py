"""What a rule says, and the rules that every link starts with."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from fademon_protocol.alarms.metrics import METRICS, Metric

SEVERITIES = ("info", "warning", "critical")


@dataclass(frozen=True, kw_only=True)
class Rule:
    """A limit on one metric, with the keys of a `[[rules]]` table.

    Limits are in the metric's unit. Make it with `parse_rule`, which checks that the fields fit
    together.
    """

    name: str
    metric: str
    link: str | None = None  # None: every link
    above: float | None = None  # exactly one of these two is set
    below: float | None = None
    clear: float
    threshold_db: float | None = None
    threshold_v: float | None = None
    threshold_dbm: float | None = None
    packet_s: float | None = None
    window_s: float | None = None
    for_s: float = 0.0
    clear_for_s: float = 0.0
    severity: str = "warning"
    output: str | None = None
    enabled: bool = True

    @property
    def traits(self) -> Metric:
        """What is known of the metric that this rule names."""
        return METRICS[self.metric]

    @property
    def in_volts(self) -> bool:
        """Whether its limit or its threshold is in volts."""
        return self.traits.unit == "V" or self.threshold_v is not None

    @property
    def in_dbm(self) -> bool:
        """Whether its limit or its threshold is in dBm, which takes the detector's gain."""
        return self.traits.unit == "dBm" or self.threshold_dbm is not None

    @property
    def needs_light(self) -> bool:
        """Whether it has no value in the dark, as holds for any threshold relative to the mean."""
        return self.traits.needs_light or self.threshold_db is not None

    @property
    def limit(self) -> float:
        """The value past which the alarm fires: `above` or `below`, whichever is set."""
        limit = self.below if self.above is None else self.above
        assert limit is not None
        return limit

    def is_past(self, limit: float, value: float) -> bool:
        """Whether `value` is on the bad side of `limit`. NaN never is."""
        return value < limit if self.above is None else value > limit

    @property
    def key(self) -> tuple[str, str | None]:
        """Its name and its link, which no two rules share."""
        return self.name, self.link and _composed(self.link)

    def names_link(self, link: str) -> bool:
        """Whether the rule is for that link alone."""
        return self.key[1] == _composed(link)

    def applies_to(self, link: str) -> bool:
        """Whether the rule is enabled and covers the link of that name."""
        return self.enabled and (self.link is None or self.names_link(link))

    def describe(self, value: float | None = None) -> str:
        """The rule in words: 'fade rate at -3 dB over 10 s: 61.5 /s (limit: above 50 /s)'."""
        metric = self.traits
        words = [metric.label]
        for form, setting in (
            ("of {:g} s packets", self.packet_s),
            ("at {:g} dB", self.threshold_db),
            ("at {:g} V", self.threshold_v),
            ("at {:g} dBm", self.threshold_dbm),
            ("over {:g} s", self.window_s),
        ):
            if setting is not None:
                words.append(form.format(setting))
        side = "below" if self.above is None else "above"
        limit = f"{side} {self.limit:g} {metric.unit}".rstrip()
        if value is None:
            return " ".join([*words, limit])
        return f"{' '.join(words)}: {value:.4g} {metric.unit}".rstrip() + f" (limit: {limit})"


DEFAULT_RULES = (
    Rule(
        name="loss-of-light",
        metric="light_db",
        below=-20.0,
        clear=-17.0,
        for_s=1.5,
        clear_for_s=2.0,
        severity="critical",
    ),
    Rule(name="board-silent", metric="silence_s", above=10.0, clear=9.0, severity="critical"),
    Rule(name="lost-samples", metric="lost_share", above=0.0, clear=0.0, window_s=10.0),
    Rule(name="clipping", metric="clipped_share", above=1e-3, clear=1e-4, window_s=10.0),
)


def with_defaults(rules: Iterable[Rule]) -> tuple[Rule, ...]:
    """The default rules, overridden by these."""
    return overridden(DEFAULT_RULES, rules)


def overridden(earlier: Iterable[Rule], later: Iterable[Rule]) -> tuple[Rule, ...]:
    """Both sets of rules, less the earlier ones that the later ones replace.

    A rule for every link replaces all of its name. A rule for one link replaces only that link's.
    """
    rules = {rule.key: rule for rule in earlier}
    for rule in sorted(later, key=lambda rule: rule.link is not None):
        if rule.link is None:
            rules = {k: each for k, each in rules.items() if each.name != rule.name or not k[1]}
        rules[rule.key] = rule
    return tuple(rules.values())


def rules_of(link: str, rules: Iterable[Rule]) -> list[Rule]:
    """The enabled rules that watch a link. Its own replace those for every link, by name."""
    by_name: dict[str, Rule] = {}
    for rule in rules:
        if rule.names_link(link) or (rule.link is None and rule.name not in by_name):
            by_name[rule.name] = rule
    return [rule for rule in by_name.values() if rule.applies_to(link)]


def _composed(name: str) -> str:
    """Editors and systems differ in whether an accent is a character of its own."""
    return unicodedata.normalize("NFC", name)


def rule_to_dict(rule: Rule) -> dict[str, Any]:
    """The table that `parse_rule` turns back into this rule."""
    return {key: value for key, value in asdict(rule).items() if value is not None}
