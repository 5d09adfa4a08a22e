"""From an open capture to its Summary. The commands and `fademon.analyze` all come this way."""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Real
from typing import TYPE_CHECKING

from fademon.analysis import Query, Rollup
from fademon.captures import Capture
from fademon.offline.counting import count_capture
from fademon.offline.plan import CountingPlan, Progress, plan_counting
from fademon_protocol.errors import InputError
from fademon_protocol.messages import Receiver

if TYPE_CHECKING:
    from fademon.analysis.summary import Summary

Counting = Callable[[Progress], tuple[CountingPlan, Rollup]]  # both passes over a capture


def receiver_of(volts_per_watt: float | None, sent_w: float | None) -> Receiver:
    """The detector's gain and the power sent, as the user gave them for a recording, checked."""
    for name, value in (("volts per watt", volts_per_watt), ("the power sent", sent_w)):
        if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
            raise InputError(f"{name} is {value!r}: give a positive number")
    return Receiver(volts_per_watt, sent_w)


def _run_here(count: Counting) -> tuple[CountingPlan, Rollup]:
    return count(lambda samples: None)


def summarize_capture(
    capture: Capture,
    query: Query,
    receiver: Receiver,
    cutoff_hz: float | None,
    filter_shape: str,
    run: Callable[[Counting], tuple[CountingPlan, Rollup]] = _run_here,
) -> Summary:
    """Plans how to count the capture, counts it, and builds its Summary.

    `run` is given the counting to do. The commands use it to show progress and to load SciPy
    meanwhile; it cannot change the result.
    """

    def count(progress: Progress) -> tuple[CountingPlan, Rollup]:
        plan = plan_counting(
            capture, cutoff_hz, filter_shape, query.thresholds_db, query.packets_s, progress
        )
        return plan, count_capture(capture, plan, progress)

    plan, rollup = run(count)
    from fademon.analysis.build_summary import summarize  # only now, because it loads SciPy

    warnings = [*capture.warnings, *plan.warnings]
    if capture.sidecar:
        design = plan.chain.design
        receiver, differences = capture.sidecar.analysed_as_live(
            receiver, design.cutoff_hz, design.shape
        )
        warnings += differences
    unit = capture.intensity_unit
    return summarize(rollup, query, receiver, unit, plan.scale, warnings, plan.mean)
