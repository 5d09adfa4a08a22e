"""Tells the form for a rule what its metric reads, and how the rule would have fared.

These routes are no part of the public API. Each takes a rule's table as its body, and the link to
try it on as `name`.
"""

from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Body, Query, Request

from fademon.alarms.config import parse_host_rule
from fademon.monitor.history.rule_trial import LONGEST_TRIAL_S, Outcome
from fademon.monitor.link_clock import LinkClock
from fademon.web.parameters import NamedLink, TheMonitor
from fademon_protocol.alarms import Rule
from fademon_protocol.alarms.metrics import METRICS, Basis

_UNNAMED = "unnamed rule"
_MEASURE_KEYS = ("metric", "threshold_db", "threshold_v", "threshold_dbm", "packet_s", "window_s")
_FAR_LIMIT = 1e12
_NO_SILENCE = "history does not keep when blocks arrived, and those that came late fill it in"

Table = Annotated[dict[str, Any], Body()]
SpanSeconds = Annotated[float, Query(ge=1, le=LONGEST_TRIAL_S)]

router = APIRouter(prefix="/panels/rule", include_in_schema=False)


@router.post("/value")
async def present_value(
    monitor: TheMonitor, link: NamedLink, table: Table, request: Request
) -> dict[str, Any]:
    """The metric at the link's latest block, or null and a `reason`. It needs no limit."""
    rule, end = _only_reading(table), link.end
    if rule.traits.basis is Basis.SILENCE:
        alarms = monitor.alarms.states()
        live = [a.value for a in alarms if (a.link, a.metric) == (link.name, rule.metric)]
        value = next((each for each in live if each is not None), None)
        reason = "no rule is timing this link's blocks" if value is None else None
        return {"value": value, "reason": reason, "end": None}
    value, reason = await monitor.rule_trials.present_value(link, rule, request.is_disconnected)
    return {"value": value, "reason": reason, "end": end}


@router.post("/trial")
async def trial(
    monitor: TheMonitor,
    link: NamedLink,
    table: Table,
    request: Request,
    span_s: SpanSeconds = LONGEST_TRIAL_S,
) -> dict[str, Any]:
    """How the rule would have fared in the link's latest `span_s`, or only a `reason`."""
    rule = parse_host_rule(table | {"name": table.get("name") or _UNNAMED})
    if rule.traits.basis is Basis.SILENCE:
        return {"reason": _NO_SILENCE}
    outcome = await monitor.rule_trials.in_history(link, rule, span_s, request.is_disconnected)
    return _told(outcome, link.clock)


def _only_reading(table: dict[str, Any]) -> Rule:
    """A rule that measures what the table does, with a limit that is out of the way."""
    measure = {key: table[key] for key in _MEASURE_KEYS if key in table}
    limit = {"above": _FAR_LIMIT}
    if metric := METRICS.get(str(table.get("metric"))):
        highest = min(metric.highest * (1 - 1e-9), _FAR_LIMIT)
        limit = {"below": -_FAR_LIMIT} if metric.only_side == "below" else {"above": highest}
    # No rule that is set can have this name, so none of their alarms is taken over.
    return replace(parse_host_rule({"name": _UNNAMED, **measure, **limit}), name="")


def _told(outcome: Outcome, clock: LinkClock) -> dict[str, Any]:
    score = outcome.score
    if score.span_us is None:
        expired = "the link's blocks have expired, and roll-ups are too coarse for a rule"
        return {"reason": expired if score.rolled_up_s else score.detail}

    def unix_s(block_end_us: int) -> float:
        return clock.wall_span(block_end_us - 1, block_end_us)[1]

    start, end = clock.wall_span(*score.span_us)
    times = ("played_s", "judged_s", "alarmed_s", "missing_s", "rolled_up_s")
    return {
        "reason": None,
        "start": start,
        "end": end,
        "fired": score.fired,
        "firings": [
            {"fired": unix_s(fired_us), "resolved": resolved_us and unix_s(resolved_us)}
            for fired_us, resolved_us in score.firings_us
        ],
        **{key: round(getattr(score, key), 6) for key in times},
        "no_data_reason": next((text for text, _ in score.no_data_reasons.most_common(1)), None),
        "lowest": score.lowest,
        "highest": score.highest,
        "is_cut_short": outcome.is_cut_short,
        "has_earlier": outcome.has_earlier,
        "affordable_s": score.affordable_s,
    }
