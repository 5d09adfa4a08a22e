"""The alarms that no rule raises: whatever keeps the host from knowing, or from telling."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

from fademon.alarms.delivery.heartbeat import Heartbeat
from fademon.alarms.delivery.outbox import Outbox
from fademon.alarms.ledger import Ledger
from fademon.alarms.link_engine import RULE_BLIND, LinkEngine
from fademon.alarms.views import DELIVERY_FAILED, FollowedBoard
from fademon_protocol.alarms import Rule
from fademon_protocol.toml_tables import suggest

_UNREACHABLE, _UNMATCHED = "board-unreachable", "rule-unmatched"


class HostAlarms:
    """Raises and clears the host's own alarms in the ledger. Call it within a batch of the store.

    Each is about a subject, such as a board, which stands where a rule's alarm has its link.
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    def set(
        self, name: str, subject: str, problem: str | None, now: float, severity: str = "critical"
    ) -> None:
        """Raises the alarm with that problem as its detail, or clears it if there is none."""
        if problem is None and subject and (subject, name) not in self._ledger.entries:
            return
        entry = self._ledger.entry(subject, name, now)
        entry.detail = problem or ""
        if problem is not None or entry.fired_at is None:
            entry.severity = severity
        self._ledger.change(entry, "ok" if problem is None else "firing", problem is not None, now)

    def check_boards(self, boards: Mapping[str, FollowedBoard], now: float, is_due: bool) -> None:
        """Watches the boards that have no link, since no `board-silent` does.

        Until they are due to have answered, only an alarm that was raised before goes on.
        """
        self._withdraw_others(_UNREACHABLE, boards, "the board is no longer followed", now)
        for name, board in boards.items():
            if board.links:
                self.set(_UNREACHABLE, name, None, now)
            elif is_due:
                self.set(_UNREACHABLE, name, board.problem or "no blocks come", now)

    def check_rules(
        self, rules: Iterable[Rule], links: Collection[str], now: float, *, are_all_known: bool
    ) -> None:
        """Warns of rules for links that do not exist, once every board has shown its links."""
        problems = {}
        for rule in rules:
            if rule.link and (problem := unmatched(rule, links)):
                problems[rule.link] = f"rule {rule.name!r} watches nothing, as {problem}"
        self._withdraw_others(_UNMATCHED, problems, "", now)
        for link, problem in problems.items():
            if are_all_known:
                self.set(_UNMATCHED, link, problem, now, "warning")

    def check_blindness(self, links: Mapping[str, LinkEngine], now: float) -> None:
        """Warns of rules that cannot be judged, and so would never fire."""
        self._withdraw_others(RULE_BLIND, links, "the link is no longer followed", now)
        for link, link_engine in links.items():
            if blind := link_engine.blind_alarms():
                problems = (
                    f"rule {each.rule.name!r} has no value: {each.detail}" for each in blind
                )
                self.set(RULE_BLIND, link, "; ".join(problems), now, "warning")
            elif link_engine.sees_all:
                self.set(RULE_BLIND, link, None, now)

    def check_delivery(self, outbox: Outbox, heartbeat: Heartbeat | None, now: float) -> None:
        """Raises an alarm for each target that is failing, as grave as what it has missed."""
        names = [courier.sender.name for courier in outbox.couriers.values()]
        names += [heartbeat.name] if heartbeat else []
        self._withdraw_others(DELIVERY_FAILED, names, "the target is no longer set", now)
        for courier in outbox.couriers.values():
            name, failure = courier.sender.name, courier.failure
            if failure:
                problem = f"{failure.problem}; it has not had: {failure.example}"
                self.set(DELIVERY_FAILED, name, problem, now, failure.severity)
            elif courier.has_caught_up:
                self.set(DELIVERY_FAILED, name, None, now)
        if heartbeat and heartbeat.has_verdict:
            self.set(DELIVERY_FAILED, heartbeat.name, heartbeat.failure, now, "warning")

    def _withdraw_others(self, name: str, subjects: Collection[str], why: str, now: float) -> None:
        for entry in self._ledger.entries.values():
            is_gone = (entry.rule, entry.metric) == (name, None) and entry.link not in subjects
            if is_gone and not entry.is_settled:
                self._ledger.withdraw(entry, why, now)


def unmatched(rule: Rule, links: Collection[str]) -> str | None:
    """Why a rule that is enabled watches none of the links that are followed, with the remedy."""
    if rule.link is None or not rule.enabled or any(map(rule.names_link, links)):
        return None
    remedy = suggest(rule.link, sorted(links), "use one of") if links else "follow its board"
    return f"no board that is followed has a link {rule.link!r}: {remedy}"
