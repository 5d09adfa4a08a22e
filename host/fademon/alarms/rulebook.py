"""The rules in force: the defaults, then the configuration's, then those set through the API."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from typing import Literal

from fademon.alarms.store import AlarmStore
from fademon.errors import ConflictError, NotFoundError
from fademon_protocol.alarms import Rule, parse_rule, rule_to_dict, with_defaults

MOST_STORED_RULES = 500

RuleOrigin = Literal["default", "config", "api"]
_log = logging.getLogger("fademon.alarms")


class Rulebook:
    """The host's rules. Those set through the API are stored, and win over the others by name."""

    def __init__(self, store: AlarmStore, configured: Iterable[Rule]) -> None:
        self._store = store
        self._configured = {rule.name: rule for rule in configured}
        self._stored = {name: parse_rule(table) for name, table in store.load("rule").items()}
        for name in self._stored.keys() & self._configured.keys():
            _log.warning(
                "rule %r was set through the API, which overrides the configuration: "
                "delete it there to use the configuration's",
                name,
            )

    def rules(self) -> tuple[Rule, ...]:
        """Every rule, each name once, disabled ones included."""
        return with_defaults([*self._configured.values(), *self._stored.values()])

    def source(self, name: str) -> RuleOrigin:
        """Where the rule of that name was set."""
        if name in self._stored:
            return "api"
        return "config" if name in self._configured else "default"

    def put(self, rule: Rule) -> None:
        """Stores a rule from the API, in place of any of that name."""
        if rule.name not in self._stored and len(self._stored) >= MOST_STORED_RULES:
            raise ConflictError(f"there are {MOST_STORED_RULES} rules already: delete one first")
        self._stored[rule.name] = rule
        self._store.put("rule", rule.name, rule_to_dict(rule))

    def delete(self, name: str) -> None:
        """Deletes a rule that was set through the API. Any that it overrode is in force again."""
        if self._stored.pop(name, None):
            self._store.delete("rule", name)
        elif any(rule.name == name for rule in self.rules()):
            raise ConflictError(f"rule {name!r} was not set through the API: disable it instead")
        else:
            raise NotFoundError(f"there is no rule {name!r}: list the rules to see their names")
