"""Each metric's value from a window, or the reason why it has none."""

from __future__ import annotations

import math

from fademon_protocol.alarms.rules import METRICS, Rule
from fademon_protocol.alarms.windows import InputWindow, LevelWindow, RunWindow, Window
from fademon_protocol.level_curves import LevelCurves
from fademon_protocol.messages import Receiver
from fademon_protocol.run_lengths import packet_outage

_LEAST_FILL = 0.8  # of a window; less would scatter more widely than the limit was chosen for
_OFF_GRID = "the threshold lies outside the levels that are counted"
FILLING = "the window is filling"
NO_LIGHT = "there is no light"


class NoValueError(Exception):
    """The metric cannot be had just now. The message says why."""


def window_kind(rule: Rule) -> type[Window] | None:
    if rule.metric in ("lost_share", "clipped_share"):
        return InputWindow
    if rule.metric == "packet_outage":
        return RunWindow
    return LevelWindow if METRICS[rule.metric].has_window else None


def needs_light(rule: Rule) -> bool:
    """In the dark these would measure the receiver's noise, or read zero as if all were well."""
    if rule.metric in ("outage", "packet_outage"):
        return rule.threshold_db is not None
    return rule.metric in ("lcr_hz", "afd_s", "scintillation_index")


def threshold_v(rule: Rule, mean_v: float | None, receiver: Receiver) -> float:
    if rule.threshold_v is not None:
        return rule.threshold_v
    if rule.threshold_dbm is not None:
        return float(1e-3 * 10 ** (rule.threshold_dbm / 10) * _volts_per_watt(receiver))
    assert rule.threshold_db is not None
    if mean_v is None or mean_v <= 0:
        raise NoValueError(NO_LIGHT)
    return float(mean_v * 10 ** (rule.threshold_db / 10))


def read_window(rule: Rule, window: Window, receiver: Receiver, *, unresolved: bool) -> float:
    assert rule.window_s
    is_filled = window.observed_s >= _LEAST_FILL * rule.window_s * (1 - 1e-9)
    if isinstance(window, InputWindow):
        share = window.share(window.lost if rule.metric == "lost_share" else window.clipped)
        # A lower bound can raise an alarm, but cannot clear one.
        if is_filled or not unresolved or rule.is_past(rule.clear, share):
            return share
    elif is_filled:
        if isinstance(window, RunWindow):
            return _packet_outage(rule, window, receiver)
        return _level_metric(rule, window, receiver)
    raise NoValueError(FILLING)


def _level_metric(rule: Rule, window: LevelWindow, receiver: Receiver) -> float:
    assert window.mean is not None
    if rule.metric == "mean_v":
        return window.mean
    if rule.metric == "mean_dbm":
        milliwatts = 1e3 * window.mean / _volts_per_watt(receiver)
        return 10 * math.log10(milliwatts) if milliwatts > 0 else -math.inf
    if rule.metric == "scintillation_index":
        return _defined(window.scintillation_index, NO_LIGHT)
    totals = window.curves().at(threshold_v(rule, window.mean, receiver))
    if totals is None:
        raise NoValueError(_OFF_GRID)
    if rule.metric == "lcr_hz":
        return totals.lcr_hz
    if rule.metric == "outage":
        return totals.outage
    # A fade that has not ended yet has lasted at least this long.
    return totals.afd_s or totals.faded_samples / totals.rate_hz or math.nan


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
