"""What a rule says, and the rules that every link starts with."""

from __future__ import annotations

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

    def applies_to(self, link: str) -> bool:
        """Whether the rule is enabled and covers the link of that name."""
        return self.enabled and self.link in (None, link)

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
    """The default rules, then these. A later rule replaces an earlier one of the same name."""
    return tuple({rule.name: rule for rule in (*DEFAULT_RULES, *rules)}.values())


def rule_to_dict(rule: Rule) -> dict[str, Any]:
    """The table that `parse_rule` turns back into this rule."""
    return {key: value for key, value in asdict(rule).items() if value is not None}
