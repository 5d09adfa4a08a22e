"""The rules in force: the defaults, then the configuration's, then those set through the API."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from typing import Literal

from fademon.alarms.store import AlarmStore
from fademon.errors import ConflictError, NotFoundError
from fademon_protocol.alarms import Rule, parse_rule, rule_to_dict, with_defaults
from fademon_protocol.alarms.rules import overridden

MOST_STORED_RULES = 500

RuleOrigin = Literal["default", "config", "api"]
_log = logging.getLogger("fademon.alarms")


class Rulebook:
    """The host's rules. Those set through the API are stored, and win over the others."""

    def __init__(self, store: AlarmStore, configured: Iterable[Rule]) -> None:
        self._store = store
        self._configured = tuple(configured)
        self._stored = store.load("rule", lambda _, table: parse_rule(table))
        self._gather()
        for rule in self._configured:
            if self._is_stored(rule) or rule not in self.rules:
                _log.warning(
                    "rule %r was set through the API, which overrides the configuration: "
                    "delete it there to use the configuration's",
                    rule.name,
                )

    def source(self, rule: Rule) -> RuleOrigin:
        """Where one of `rules` was set."""
        if self._is_stored(rule):
            return "api"
        return "config" if rule in self._configured else "default"

    def put(self, rule: Rule) -> None:
        """Stores a rule from the API, in place of those of that name.

        The versions of a default or configured rule for different links stand side by side.
        """
        is_version = any(each.name == rule.name for each in with_defaults(self._configured))
        replaced = self._keys_of(rule.name, rule if is_version else None)
        if not replaced and len(self._stored) >= MOST_STORED_RULES:
            raise ConflictError(f"there are {MOST_STORED_RULES} rules already: delete one first")
        self._remove(replaced)
        key = f"{rule.link or ''}/{rule.name}"
        self._stored[key] = rule
        self._store.put("rule", key, rule_to_dict(rule))
        self._gather()

    def delete(self, name: str, link: str | None) -> None:
        """Deletes the rules of that name that were set through the API, or only one link's.

        The link "" stands for the one for every link. What they overrode is in force again.
        """
        keys = self._keys_of(name, None)
        keys = [key for key in keys if link in (None, self._stored[key].link or "")]
        if keys:
            self._remove(keys)
            self._gather()
        elif any(rule.name == name for rule in self.rules):
            raise ConflictError(f"rule {name!r} was not set through the API: disable it instead")
        else:
            raise NotFoundError(f"there is no rule {name!r}: list the rules to see their names")

    def _gather(self) -> None:
        self.rules = overridden(with_defaults(self._configured), self._stored.values())

    def _is_stored(self, rule: Rule) -> bool:
        return any(each.key == rule.key for each in self._stored.values())

    def _keys_of(self, name: str, same_link_as: Rule | None) -> list[str]:
        return [
            key
            for key, rule in self._stored.items()
            if rule.name == name and (same_link_as is None or rule.key == same_link_as.key)
        ]

    def _remove(self, keys: list[str]) -> None:
        for key in keys:
            del self._stored[key]
            self._store.delete("rule", key)
