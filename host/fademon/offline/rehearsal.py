"""Plays a recording through the rule engine, to show when its alarms would have fired."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from fademon.analysis.absolute import volts_and_watts
from fademon.captures import Capture
from fademon.offline.plan import LEAST_BLOCK_SAMPLES, CountingPlan, Progress, plan_counting
from fademon_protocol.alarms import Engine, Rule, Transition, parse_rules, with_defaults
from fademon_protocol.alarms.metrics import Basis
from fademon_protocol.errors import InputError
from fademon_protocol.messages import Receiver
from fademon_protocol.toml_tables import read_toml

_BLOCK_S = 0.5  # as on a live link


@dataclass
class Firing:
    """One time that a rule would have fired, in seconds from the recording's first sample."""

    fired_s: float
    resolved_s: float | None  # None: still unresolved at the end
    value: float | None  # as it fired


@dataclass
class Rehearsal:
    """How one rule fared."""

    rule: str
    severity: str
    description: str
    judged_s: float = 0.0  # for the rest of the recording it had no data
    no_data_reason: str | None = None  # the commonest
    episodes: list[Firing] = field(default_factory=list)


def load_rules(path: Path) -> tuple[Rule, ...]:
    """The rules of a TOML file, with the default ones, as they apply to a recording.

    Other keys are passed over, so a host's or a board's file will do. A rule that is tuned for
    one link is played as tuned; one that is tuned for several, in every version.
    """
    tables = read_toml(path).get("rules")
    try:
        if not tables:
            raise InputError("it holds no rules: start each with [[rules]]")
        rules = with_defaults(parse_rules(tables))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    # A recording is one link, whatever its name, and has no board that could fall silent.
    playable = [rule for rule in rules if rule.enabled and rule.traits.basis is not Basis.SILENCE]
    tuned = Counter(rule.name for rule in playable if rule.link)
    return tuple(
        replace(rule, name=f"{rule.name} for {rule.link}", link=None)
        if rule.link and tuned[rule.name] > 1
        else replace(rule, link=None)
        for rule in playable
        if rule.link or tuned[rule.name] != 1
    )


def rehearse(
    capture: Capture,
    rules: Sequence[Rule],
    receiver: Receiver,
    cutoff_hz: float | None,
    filter_shape: str,
    progress: Progress,
    start_s: float | None,
) -> list[Rehearsal]:
    """Plays a capture through the rules in a board's blocks, and says how each rule fared.

    `start_s` is the time of the capture's first position, where it was cropped.
    """
    plan = plan_counting(capture, cutoff_hz, filter_shape, (), (), progress)
    if capture.sidecar:
        receiver, _ = capture.sidecar.analysed_as_live(receiver, cutoff_hz, filter_shape)
    plan, receiver = _as_live(capture, plan, rules, receiver)
    rate_hz = plan.chain.design.input_rate_hz
    engine = Engine(capture.name, rules)
    results = {rule.name: Rehearsal(rule.name, rule.severity, rule.describe()) for rule in rules}
    reasons = {name: Counter[str]() for name in results}
    for block in plan.blocks(capture, 0, capture.span, progress):
        end = min((block.index + 1) * plan.block_input_samples, capture.span)
        end_s = (start_s or 0) + end / rate_hz
        for change in engine.feed(block.tally, end_s, receiver):
            _note(results[change.rule.name].episodes, change)
        for name, alarm in engine.alarms.items():
            if alarm.rule.traits.needs_clip_limits and capture.clip_limits is None:
                reasons[name]["the file does not say where its converter clips"] += 1
            elif alarm.state == "no_data":
                reasons[name][alarm.detail] += 1
            else:
                results[name].judged_s += block.tally.observed_s
    for name, counts in reasons.items():
        results[name].no_data_reason = counts.most_common(1)[0][0] if counts else None
    return list(results.values())


def _note(episodes: list[Firing], change: Transition) -> None:
    if change.event == "fired":
        episodes.append(Firing(change.at_s, None, change.value))
    elif change.event == "resolved":
        episodes[-1].resolved_s = change.at_s


def _as_live(
    capture: Capture, plan: CountingPlan, rules: Sequence[Rule], receiver: Receiver
) -> tuple[CountingPlan, Receiver]:
    """A board's blocks, counted in volts if a rule speaks of volts."""
    unit = capture.intensity_unit or capture.unit  # dB is relative, and so is no level in volts
    volts, watts = volts_and_watts(
        "V" if unit in (None, "linear") else unit, receiver.volts_per_watt
    )
    scale = plan.scale
    for rule in rules:
        in_volts = rule.in_volts
        if (in_volts and volts is None) or (rule.in_dbm and watts is None):
            raise InputError(
                f"rule {rule.name!r} is in {'volts' if in_volts else 'dBm'} and {capture.name} is "
                f"in {unit or 'no stated unit'}: a recording in volts or watts "
                "can be converted with --volts-per-watt; otherwise use a relative rule"
            )
        if in_volts and volts:
            scale = 1 / volts
    live = replace(
        plan,
        chain=replace(plan.chain, scale=capture.gain / scale),
        block_s=max(_BLOCK_S, LEAST_BLOCK_SAMPLES / plan.chain.design.rate_hz),
    )
    return live, Receiver(
        volts_per_watt=1 / (watts * scale) if watts else None,
        dark_noise_v=receiver.dark_noise_v and receiver.dark_noise_v / scale,
    )
