"""Runs each link's rules, enters what they find in the ledger, and tells only of first causes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from fademon.alarms.ledger import Ledger
from fademon.alarms.link_engine import (
    BOARD_SILENT,
    LATE_AFTER_S,
    LOSS_OF_LIGHT,
    RULE_BLIND,
    LinkEngine,
)
from fademon.alarms.notifications import LedgerEntry
from fademon.alarms.silences import Silences
from fademon.alarms.store import AlarmStore
from fademon.alarms.views import FollowedBoard
from fademon_protocol.alarms import Alarm, Engine, Rule, Transition
from fademon_protocol.alarms.metrics import Basis
from fademon_protocol.messages import TallyMessage

_TOGETHER_S = 5.0  # alarms that fire this close together may have one cause


class Watch:
    """An engine for each link that is watched. Call it within a batch of the store.

    `now` is in Unix seconds, and `clock_s` is monotonic.
    """

    def __init__(
        self,
        store: AlarmStore,
        ledger: Ledger,
        silences: Silences,
        rules: Sequence[Rule],
        clock_s: float,
    ) -> None:
        self._store, self._ledger, self._silences, self._rules = store, ledger, silences, rules
        self._boards: dict[str, tuple[str, FollowedBoard]] | None = None  # by link
        self._awaiting_cause: set[str] = set()  # the keys of entries
        self.links = store.load(
            "link", lambda link, saved: LinkEngine(Engine(link, rules, saved), clock_s)
        )

    def resume(self, now: float) -> None:
        """Nothing is known of the time that the host was down, so all starts as `no_data`."""
        for entry in list(self._ledger.entries.values()):
            alarm = self.alarm_of(entry)
            if entry.metric and (alarm is None or alarm.rule.metric != entry.metric):
                self._ledger.withdraw(entry, "the rule was withdrawn", now)
                self._ledger.tell(entry, now)
            elif entry.metric or entry.unresolved:
                entry.value, entry.detail = None, "the host has restarted"
                self._ledger.change(entry, "no_data", entry.unresolved, now)
        for link_engine in self.links.values():
            self._enter_rules(link_engine, now)

    def judge(self, message: TallyMessage, age_s: float, now: float, clock_s: float) -> None:
        """Judges a block that ended `age_s` seconds ago."""
        link_engine, late = self._started(message.header.link, now, clock_s), age_s > LATE_AFTER_S
        changes = link_engine.feed(message, clock_s, late=late)
        entries = self._apply(link_engine, changes, now - age_s if late else now, late=late)
        for entry in entries:
            self._tell(entry, now)

    def follow(self, boards: Mapping[str, FollowedBoard], now: float, clock_s: float) -> None:
        """Watches every link of these boards, whether or not a block of it ever comes."""
        self._boards = {
            link: (name, board) for name, board in boards.items() for link in board.links
        }
        for link in self._boards:
            self._started(link, now, clock_s)

    def notice_silence(self, now: float, clock_s: float) -> None:
        """Judges the links that are followed by how overdue their blocks are at `clock_s`."""
        for link, link_engine in self.links.items():
            if self._boards is None or link in self._boards:
                self._apply(link_engine, link_engine.tick(clock_s), now)

    def forget(self, link: str, reason: str, now: float) -> None:
        """Ends a link's alarms, and drops its recent mean."""
        self.links.pop(link, None)
        self._store.delete("link", link)
        for entry in self._ledger.entries.values():
            if entry.link == link and entry.metric:
                self._ledger.withdraw(entry, reason, now)

    def set_rules(self, rules: Sequence[Rule], now: float) -> None:
        """Replaces the rules. An alarm whose rule has gone is resolved."""
        self._rules = rules
        for link, link_engine in self.links.items():
            earlier = dict(link_engine.engine.alarms)
            link_engine.engine.set_rules(rules)
            for name, alarm in earlier.items():
                if link_engine.engine.alarms.get(name) is not alarm:
                    entry = self._ledger.entry(link, name, now)
                    self._ledger.withdraw(entry, "the rule was withdrawn", now)
                    self._ledger.tell(entry, now)
            self._enter_rules(link_engine, now)

    def tell_all(self, now: float) -> None:
        """Sends every notification that is due, and forgets the alarms that are over for good."""
        for entry in list(self._ledger.entries.values()):
            self._tell(entry, now)
            if entry.is_settled and self.is_retired(entry) and self._ledger.is_steady(entry, now):
                self._ledger.drop(entry)

    def save(self, link_engines: Iterable[LinkEngine]) -> None:
        """Stores these links' recent means and open fades."""
        for link_engine in link_engines:
            self._store.put("link", link_engine.engine.link, link_engine.engine.save())

    def alarm_of(self, entry: LedgerEntry) -> Alarm | None:
        """The engine's alarm behind an entry; None for the host's own, or if its rule has gone."""
        link_engine = self.links.get(entry.link)
        return link_engine.engine.alarms.get(entry.rule) if link_engine and entry.metric else None

    def is_retired(self, entry: LedgerEntry) -> bool:
        """Whether it is no longer listed, and stays only until people have been told of its end."""
        if entry.metric is None:
            return bool(entry.link) and entry.is_settled
        return self.alarm_of(entry) is None

    def cause_of(self, entry: LedgerEntry, now: float) -> str | None:
        """The other alarm that explains an unresolved one, which therefore says nothing itself."""
        alarm = self.alarm_of(entry)
        if not entry.unresolved:
            return None
        if alarm is None:
            blind = self.links.get(entry.link) if entry.rule == RULE_BLIND else None
            return BOARD_SILENT if blind and blind.is_raised(BOARD_SILENT) else None
        if alarm.rule.traits.basis is Basis.SILENCE:
            return self._silent_neighbour(entry, now)
        link_engine = self.links[entry.link]
        if link_engine.is_raised(BOARD_SILENT) and link_engine.explains(BOARD_SILENT, alarm.rule):
            return BOARD_SILENT
        return entry.follows

    def _started(self, link: str, now: float, clock_s: float) -> LinkEngine:
        if link not in self.links:
            self.links[link] = LinkEngine(Engine(link, self._rules), clock_s)
            self._enter_rules(self.links[link], now)
        return self.links[link]

    def _enter_rules(self, link_engine: LinkEngine, now: float) -> None:
        for name, alarm in link_engine.engine.alarms.items():
            entry, rule = self._ledger.entry(link_engine.engine.link, name, now), alarm.rule
            entry.severity, entry.metric, entry.limit = rule.severity, rule.metric, rule.limit
            self._ledger.change(entry, alarm.state, alarm.unresolved, now)
            self._ledger.save(entry)
        self.save([link_engine])

    def _apply(
        self, link_engine: LinkEngine, changes: list[Transition], at: float, *, late: bool = False
    ) -> list[LedgerEntry]:
        entries = []
        for change in changes:
            entry = self._ledger.entry(link_engine.engine.link, change.rule.name, at)
            if change.event == "resolved" and entry.key in self._awaiting_cause:
                self._awaiting_cause.remove(entry.key)
                self._ledger.tell(entry, at)  # none came, and it must not pass unheard
            entry.value, entry.detail = change.value, change.detail
            if change.event:
                entry.level_v = change.level_v
            if change.event == "fired":
                entry.follows = link_engine.cause_of(change.rule)
                if change.rule.traits.basis is Basis.SILENCE:
                    entry.detail += self._about_board(entry.link)
                elif change.rule.name == LOSS_OF_LIGHT:
                    self._blame_darkness(link_engine, at)
            unresolved = change.event == "fired" if change.event else entry.unresolved
            self._ledger.change(entry, change.state, unresolved, at, late=late)
            entries.append(entry)
        if changes:
            self.save([link_engine])
        return entries

    def _blame_darkness(self, link_engine: LinkEngine, at: float) -> None:
        """Quicker rules fire before the one that says why."""
        for name, alarm in link_engine.engine.alarms.items():
            entry = self._ledger.entry(link_engine.engine.link, name, at)
            if (
                entry.unresolved
                and not entry.follows
                and (cause := link_engine.cause_of(alarm.rule))
            ):
                entry.follows = cause
                self._awaiting_cause.discard(entry.key)
                if entry.fired_late and at - (entry.fired_at or 0) <= _TOGETHER_S:
                    entry.fired_late -= 1
                self._ledger.save(entry)

    def _tell(self, entry: LedgerEntry, now: float) -> None:
        if entry.is_settled:
            return
        if alarm := self.alarm_of(entry):
            link_engine = self.links[entry.link]
            if link_engine.is_catching_up:
                return
            if entry.unresolved:
                self._review_cause(entry, alarm, link_engine)
                self._awaiting_cause.discard(entry.key)
                if self.cause_of(entry, now):
                    return
                if link_engine.awaits_cause(alarm.rule) and not entry.told:
                    self._awaiting_cause.add(entry.key)
                    return
        elif self.cause_of(entry, now):
            return
        self._ledger.tell(entry, now)

    def _review_cause(self, entry: LedgerEntry, alarm: Alarm, link_engine: LinkEngine) -> None:
        """Once its cause has gone, an alarm speaks for itself only on fresh, bad data."""
        value = alarm.value
        is_bad = alarm.state == "firing" and (value is None or alarm.is_bad(value))
        kept = None if is_bad or entry.told else entry.follows
        cause = link_engine.cause_of(alarm.rule) or kept
        if cause != entry.follows:
            entry.follows, entry.value, entry.detail = cause, value, alarm.detail
            self._ledger.save(entry)

    def _silent_neighbour(self, entry: LedgerEntry, now: float) -> str | None:
        """When a board dies, the first of its links to fall silent speaks for them all."""
        _, board = (self._boards or {}).get(entry.link, ("", None))
        for link in board.links if board else ():
            other = self._ledger.entries.get((link, entry.rule))
            if other is None or other.fired_at is None or entry.fired_at is None:
                continue
            is_first = (other.fired_at, link) < (entry.fired_at, entry.link)
            lasts = other.unresolved or 0 <= now - other.since < _TOGETHER_S
            is_heard = other.told or not self._silences.until(other.rule, link, now)
            together = entry.fired_at - other.fired_at <= _TOGETHER_S
            if is_first and together and lasts and is_heard and other.severity == entry.severity:
                return f"{entry.rule} on {link}"
        return None

    def _about_board(self, link: str) -> str:
        name, board = (self._boards or {}).get(link, ("", None))
        if board is None or board.problem is None:
            return ""
        links = f", which has {' and '.join(board.links)}" if len(board.links) > 1 else ""
        return f"; board {name}{links}: {board.problem}"
