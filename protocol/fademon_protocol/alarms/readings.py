"""Each metric's value from a window, or the reason why it has none."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fademon_protocol.alarms.metrics import Basis
from fademon_protocol.alarms.rules import Rule
from fademon_protocol.alarms.steps import Stretch
from fademon_protocol.alarms.windows import (
    InputWindow,
    LadderWindow,
    LevelWindow,
    RunWindow,
    Window,
)
from fademon_protocol.level_curves import FadeTotals, LevelCurves
from fademon_protocol.messages import Receiver
from fademon_protocol.run_lengths import packet_outage

_LEAST_FILL = 0.8  # of a window; less would scatter more widely than the limit was chosen for
_INDEX_DEPTH_DB = -3.0  # the scintillation index has no threshold of its own
_OFF_GRID = "the threshold lies outside the levels that are counted"
_WINDOWS: dict[Basis, type[Window]] = {
    Basis.LEVELS: LevelWindow,
    Basis.LADDER: LadderWindow,
    Basis.RUNS: RunWindow,
    Basis.INPUTS: InputWindow,
}
FILLING = "the window is filling"
NO_LIGHT = "there is no light"


class NoValueError(Exception):
    """The metric cannot be had just now. The message says why."""


def window_kind(rule: Rule) -> type[Window] | None:
    """The kind of window that the rule reads; None if it reads none."""
    return _WINDOWS.get(rule.traits.basis)


def threshold_v(rule: Rule, mean_v: float | None, receiver: Receiver) -> float:
    """The rule's threshold in volts above dark, in whichever unit it was given.

    Raises NoValueError if that takes a mean, or a detector's gain, which is not known.
    """
    if rule.threshold_v is not None:
        return rule.threshold_v
    if rule.threshold_dbm is not None:
        return float(1e-3 * 10 ** (rule.threshold_dbm / 10) * _volts_per_watt(receiver))
    assert rule.threshold_db is not None
    if mean_v is None or mean_v <= 0:
        raise NoValueError(NO_LIGHT)
    return float(mean_v * 10 ** (rule.threshold_db / 10))


def watched_v(rule: Rule, mean_v: float | None, receiver: Receiver) -> float | None:
    """The level to draw beside the signal, in volts above dark; None if the rule has none.

    That is its threshold, or else its limit if that is on the light itself.
    """
    if rule.metric == "mean_v":
        return rule.limit
    if rule.metric == "mean_dbm":
        rule = replace(rule, threshold_dbm=rule.limit)
    elif rule.metric == "light_db":
        rule = replace(rule, threshold_db=rule.limit)
    elif not rule.traits.has_threshold:
        return None
    try:
        return threshold_v(rule, mean_v, receiver)
    except (NoValueError, OverflowError):
        return None


def read_window(rule: Rule, window: Window, receiver: Receiver, *, unresolved: bool) -> float:
    """The rule's metric over its window, in the metric's unit. Raises NoValueError."""
    assert rule.window_s
    read = _READERS[rule.metric]
    if window.observed_s >= _LEAST_FILL * rule.window_s * (1 - 1e-9):
        return read(rule, window, receiver)
    if isinstance(window, InputWindow):
        # While it fills it gives a lower bound, which can raise an alarm but cannot clear one.
        share = read(rule, window, receiver)
        if not unresolved or rule.is_past(rule.clear, share):
            return share
    raise NoValueError(FILLING)


def step_depth_db(rule: Rule) -> float | None:
    """The depth of fade that a step of the light could pass for; None if it cannot mislead."""
    if not rule.window_s:
        return None
    return _INDEX_DEPTH_DB if rule.metric == "scintillation_index" else rule.threshold_db


def read_stretches(
    rule: Rule, window: Window, stretches: list[Stretch], receiver: Receiver
) -> float | None:
    """The rule's metric over those stretches, each against its own mean; None if none has one."""
    assert not isinstance(window, InputWindow)
    readings = []
    for stretch in stretches:
        part = window.part(stretch)
        if not part.observed_s:
            continue
        with suppress(NoValueError):
            value, weight = _READERS[rule.metric](rule, part, receiver), part.observed_s
            if rule.metric == "afd_s":  # a mean over fades, where the others are means over time
                assert isinstance(part, LevelWindow)
                weight = 0.0 if math.isnan(value) else _totals(rule, part, receiver).crossings or 1
            readings.append((value, weight))
    if not readings:
        return None
    values, weights = np.array(readings).T
    return float(np.nansum(values * weights) / weights.sum()) if weights.any() else math.nan


def _totals(rule: Rule, window: LevelWindow, receiver: Receiver) -> FadeTotals:
    totals = window.curves().at(threshold_v(rule, window.mean, receiver))
    if totals is None:
        raise NoValueError(_OFF_GRID)
    return totals


def _lcr_channel_hz(rule: Rule, window: LadderWindow, receiver: Receiver) -> float:
    rungs = window.rungs()
    if rungs is None:
        raise NoValueError("the board's fademon is too old to count a ladder: deploy to it again")
    level_v = np.array([threshold_v(rule, window.mean, receiver)])
    lcr_hz = float(rungs.plateaus(level_v).lcr_hz[0])
    if math.isfinite(lcr_hz):
        return lcr_hz
    _totals(rule, window, receiver)  # which says so if the threshold is off the grid
    if rungs.is_noisy(level_v)[0]:
        raise NoValueError(
            "noise hides the plateau, or the cutoff is far too low: look at the ladder"
        )
    raise NoValueError("the rate has no plateau below the cutoff: raise the cutoff, or use lcr_hz")


def _afd_s(rule: Rule, window: LevelWindow, receiver: Receiver) -> float:
    totals = _totals(rule, window, receiver)
    # A fade that has not ended yet has lasted at least this long.
    return totals.afd_s or totals.faded_samples / totals.rate_hz or math.nan


def _mean_dbm(rule: Rule, window: LevelWindow, receiver: Receiver) -> float:
    assert window.mean is not None
    milliwatts = 1e3 * window.mean / _volts_per_watt(receiver)
    return 10 * math.log10(milliwatts) if milliwatts > 0 else -math.inf


def _packet_outage(rule: Rule, window: RunWindow, receiver: Receiver) -> float:
    assert rule.packet_s
    tally = window.merged()
    level_v = threshold_v(rule, tally.mean, receiver)
    share = packet_outage(tally, LevelCurves.of(tally), level_v, rule.packet_s)
    return _defined(share, f"no packet fits between the gaps, or {_OFF_GRID}")


def _volts_per_watt(receiver: Receiver) -> float:
    if receiver.volts_per_watt is None or receiver.volts_per_watt <= 0:
        raise NoValueError("dBm needs the receiver's volts_per_watt: set it, or use volts")
    return receiver.volts_per_watt


def _defined(value: float | None, reason: str) -> float:
    if value is None:
        raise NoValueError(reason)
    return value


# For each metric that has a window. The window is of the kind that the metric's basis names.
_READERS: dict[str, Callable[[Rule, Any, Receiver], float]] = {
    "lcr_hz": lambda rule, window, receiver: _totals(rule, window, receiver).lcr_hz,
    "lcr_channel_hz": _lcr_channel_hz,
    "afd_s": _afd_s,
    "outage": lambda rule, window, receiver: _totals(rule, window, receiver).outage,
    "packet_outage": _packet_outage,
    "mean_v": lambda rule, window, receiver: window.mean,
    "mean_dbm": _mean_dbm,
    "scintillation_index": lambda rule, window, receiver: _defined(
        window.scintillation_index, NO_LIGHT
    ),
    "lost_share": lambda rule, window, receiver: window.share(window.lost),
    "clipped_share": lambda rule, window, receiver: window.share(window.clipped),
}
