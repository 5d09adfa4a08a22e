"""Tries a rule on a link's stored blocks, with the engine that judged them live."""

from __future__ import annotations

import asyncio
import math
import pickle
import time
from collections import Counter, deque
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from fademon.alarms import Alarms
from fademon.alarms.link_engine import LinkEngine
from fademon.monitor.history.queries import History, Span, select
from fademon.monitor.live.link import Link
from fademon.monitor.storage.cover import Selection, cover
from fademon.monitor.storage.schema import BLOCKS, Piece
from fademon.monitor.storage.store import HistoryStore
from fademon_protocol.alarms import Alarm, Engine, Rule
from fademon_protocol.alarms.metrics import Basis
from fademon_protocol.alarms.rules import rules_of
from fademon_protocol.messages import TallyMessage
from fademon_protocol.packing import DecodeError

LONGEST_TRIAL_S = 3 * 3600.0  # as long as blocks are kept by default
_PORTION_S = 0.5  # of a worker's time, after which other analyses get their turn
_MOST_PORTIONS = 120
_AFFORDED_S = 30.0  # half of that bound, since a cost is only foreseen roughly
_LISTED_FIRINGS = 100
_BEFORE_ALL_US = -(2**62)
_LEAD_S = 30.0  # played before a present value's window, which may depend on what came before it

IsUnwanted = Callable[[], Awaitable[bool]]


@dataclass
class Score:
    """How a rule has fared on the blocks played so far. Times that end in `_us` are link time."""

    fired: int = 0
    firings_us: deque[tuple[int, int | None]] = field(  # the latest; None: still unresolved
        default_factory=lambda: deque(maxlen=_LISTED_FIRINGS)
    )
    span_us: tuple[int, int] | None = None  # from the first block played to the last
    played_s: float = 0.0
    judged_s: float = 0.0  # of that, the rule had a value
    alarmed_s: float = 0.0  # of that, its alarm was unresolved
    missing_s: float = 0.0  # between the blocks played: never stored, or damaged
    rolled_up_s: float = 0.0  # left out, because its blocks have expired
    no_data_reasons: Counter[str] = field(default_factory=Counter)
    lowest: float | None = None  # these three are in the metric's unit
    highest: float | None = None
    latest: float | None = None
    detail: str = "no block of the link is stored"  # why `latest` is None, if it is
    work_s: float = 0.0  # of the workers' time

    @property
    def affordable_s(self) -> float:
        """The most history that a trial of this rule should be asked for, going by this one."""
        seconds = _AFFORDED_S * self.played_s / self.work_s if self.played_s else math.inf
        return min(seconds, LONGEST_TRIAL_S)


class Outcome(NamedTuple):
    """A trial's score, and what lay beyond it."""

    score: Score
    is_cut_short: bool  # its time ran out before the latest block
    has_earlier: bool  # the link has history from before the time that was tried


class Trial:
    """One rule's engine and its score, as they go from worker to worker."""

    def __init__(self, engine: Engine, name: str) -> None:
        self.score = Score()
        self._link_engine = LinkEngine(engine, 0.0)
        self._alarm: Alarm = engine.alarms[name]
        self._reached_us: int | None = None

    def play(self, piece: Piece, selection: Selection) -> None:
        """Judges the next stored piece of a selection, or notes why it cannot be judged."""
        score = self.score
        if piece.tier == BLOCKS:
            try:
                message = piece.decode()
            except DecodeError:
                return
            assert isinstance(message, TallyMessage)
            self._judge(message, piece)
        else:  # the rule's hold times and windows move block by block, which a roll-up has lost
            score.rolled_up_s += (piece.end_us - max(piece.start_us, selection.start_us)) / 1e6
        if self._reached_us is not None:
            score.missing_s += max(piece.start_us - self._reached_us, 0) / 1e6
        self._reached_us = piece.end_us

    def _judge(self, message: TallyMessage, piece: Piece) -> None:
        score, alarm, was_unresolved = self.score, self._alarm, self._alarm.unresolved
        self._link_engine.feed(message, piece.end_us / 1e6, late=False)
        score.span_us = (score.span_us[0] if score.span_us else piece.start_us, piece.end_us)
        score.played_s += message.block_s
        if was_unresolved:
            score.alarmed_s += message.block_s
            if not alarm.unresolved:
                score.firings_us[-1] = (score.firings_us[-1][0], piece.end_us)
        elif alarm.unresolved:
            score.fired += 1
            score.firings_us.append((piece.end_us, None))
        if alarm.state == "no_data":
            score.no_data_reasons[alarm.detail] += 1
        else:
            score.judged_s += message.block_s
        score.latest, score.detail = alarm.value, alarm.detail
        if alarm.value is not None:
            score.lowest = min(alarm.value, math.inf if score.lowest is None else score.lowest)
            score.highest = max(alarm.value, -math.inf if score.highest is None else score.highest)


class Portion(NamedTuple):
    """How far a worker got."""

    pickled_trial: bytes  # the host only passes it on: a long window's thousands of arrays are slow
    score: Score
    resume_us: int | None  # None: the selection is done


def play_portion(pickled_trial: bytes, selection: Selection, portion_s: float) -> Portion:
    """Goes on with a trial, in a worker, for about `portion_s` seconds of work."""
    trial: Trial = pickle.loads(pickled_trial)
    began_s, resume_us = time.thread_time(), None
    for piece in cover(selection, coarsest=BLOCKS):
        trial.play(piece, selection)
        if time.thread_time() - began_s >= portion_s and piece.end_us < selection.end_us:
            resume_us = piece.end_us
            break
    trial.score.work_s += time.thread_time() - began_s
    return Portion(pickle.dumps(trial), trial.score, resume_us)


def _holds_any(selection: Selection) -> bool:
    return any(cover(selection))


class RuleTrials:
    """Tries rules from the event loop. All trials together take one worker, a portion at a time."""

    def __init__(self, store: HistoryStore, history: History, alarms: Alarms) -> None:
        self._store, self._history, self._alarms = store, history, alarms
        self._turn = asyncio.Lock()

    async def in_history(
        self, link: Link, rule: Rule, span_s: float, is_unwanted: IsUnwanted
    ) -> Outcome:
        """How the rule would have fared, had it been added `span_s` before the latest block."""
        span = Span.of(link, span_s, None, None)
        score, is_done = await self._play(span, rule, None, is_unwanted)
        tried_from_us = min(span.start_us, *(score.span_us or (span.start_us,)))
        earlier = select(self._store, Span(link, _BEFORE_ALL_US, tried_from_us))
        has_earlier = await self._history.in_worker(_holds_any, earlier)
        return Outcome(score, not is_done, has_earlier)

    async def present_value(
        self, link: Link, rule: Rule, is_unwanted: IsUnwanted
    ) -> tuple[float | None, str | None]:
        """The rule's metric at the link's latest block, or else None and the reason."""
        span = Span.of(link, (rule.window_s or 0.0) + _LEAD_S, None, None)
        # The live recent mean may be from long before this span, as when the light has stayed low.
        saved = self._alarms.saved_state(link.name)
        score, is_done = await self._play(span, rule, saved, is_unwanted)
        if not is_done:
            return None, "its window takes too long to read: choose a shorter one"
        if score.latest is None:
            return None, score.detail
        if rule.traits.basis is Basis.FADE and score.latest >= score.played_s * (1 - 1e-6):
            return None, f"the light has been in one fade for {score.played_s:.0f} s or more"
        return score.latest, None

    async def _play(
        self, span: Span, rule: Rule, saved: Mapping[str, Any] | None, is_unwanted: IsUnwanted
    ) -> tuple[Score, bool]:
        name = span.link.name
        in_force = rules_of(name, (each for each, _ in self._alarms.rules()))
        # Rules on the light hold the recent mean still while they fire, which other rules read.
        lights = [r for r in in_force if r.traits.basis is Basis.LIGHT and r.name != rule.name]
        engine = Engine(name, [*lights, replace(rule, link=None, enabled=True)], saved)
        portion = Portion(pickle.dumps(Trial(engine, rule.name)), Score(), span.start_us)
        for _ in range(_MOST_PORTIONS):
            async with self._turn:
                if portion.resume_us is None or await is_unwanted():
                    break
                rest = select(self._store, replace(span, start_us=portion.resume_us))
                portion = await self._history.in_worker(
                    play_portion,
                    portion.pickled_trial,
                    replace(rest, unstored_traces=()),
                    _PORTION_S,
                )
        return portion.score, portion.resume_us is None
