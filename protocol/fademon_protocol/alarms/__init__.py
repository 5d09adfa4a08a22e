"""The one rule engine, for the board, the host and recordings. See docs/reference/alarms.md."""

from fademon_protocol.alarms.alarm import Alarm, State, Transition
from fademon_protocol.alarms.engine import Engine
from fademon_protocol.alarms.parsing import RuleError, parse_rule, parse_rules
from fademon_protocol.alarms.rules import DEFAULT_RULES, Rule, rule_to_dict, with_defaults

__all__ = [
    "DEFAULT_RULES",
    "Alarm",
    "Engine",
    "Rule",
    "RuleError",
    "State",
    "Transition",
    "parse_rule",
    "parse_rules",
    "rule_to_dict",
    "with_defaults",
]
