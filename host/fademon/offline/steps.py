"""From an open capture to its Summary. The commands and `fademon.analyze` all come this way."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Literal

from fademon.analysis import Query
from fademon.analysis.best_cutoff import plateau_cutoff_hz
from fademon.captures import Capture
from fademon.offline.counting import CountedCapture, count_capture
from fademon.offline.plan import Progress, plan_counting
from fademon_edge.pipeline import DEFAULT_CUTOFF_HZ
from fademon_protocol.errors import InputError
from fademon_protocol.messages import Receiver

if TYPE_CHECKING:
    from fademon.analysis.summary import Summary

Counting = Callable[[Progress], CountedCapture]  # both passes over a capture
Cutoff = float | Literal["auto"] | None  # in Hz; None for no filter


def receiver_of(volts_per_watt: float | None, sent_w: float | None) -> Receiver:
    """The detector's gain and the power sent, as the user gave them for a recording, checked."""
    for name, value in (("volts per watt", volts_per_watt), ("the power sent", sent_w)):
        if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
            raise InputError(f"{name} is {value!r}: give a positive number")
    return Receiver(volts_per_watt, sent_w)


def _run_here(count: Counting) -> CountedCapture:
    return count(lambda samples: None)


def summarize_capture(
    capture: Capture,
    query: Query,
    receiver: Receiver,
    cutoff_hz: Cutoff,
    filter_shape: str,
    run: Callable[[Counting], CountedCapture] = _run_here,
) -> Summary:
    """Plans how to count the capture, counts it, and builds its Summary.

    `run` is given the counting to do. The commands use it to show progress and to load SciPy
    meanwhile; it cannot change the result. With a cutoff of "auto" the capture is counted at the
    default one, and then again at its plateau if that lies lower.
    """
    if isinstance(cutoff_hz, str) and cutoff_hz != "auto":
        raise InputError(f"the cutoff is {cutoff_hz!r}: give a number of hertz, or auto")

    def count(cutoff_hz: float | None, progress: Progress) -> CountedCapture:
        plan = plan_counting(
            capture, cutoff_hz, filter_shape, query.thresholds_db, query.packets_s, progress
        )
        return count_capture(capture, plan, progress)

    first = counted = run(partial(count, DEFAULT_CUTOFF_HZ if cutoff_hz == "auto" else cutoff_hz))
    if cutoff_hz == "auto" and (
        plateau_hz := plateau_cutoff_hz(first.rollup.tally, first.plan.mean, query)
    ):
        counted = run(partial(count, plateau_hz))
    from fademon.analysis.build_summary import summarize  # only now, because it loads SciPy

    plan = counted.plan
    warnings = [("file", text) for text in capture.warnings]
    warnings += [("unfiltered", text) for text in plan.warnings]
    if capture.sidecar:
        design = plan.chain.design
        receiver, differences = capture.sidecar.analysed_as_live(
            receiver, design.cutoff_hz, design.shape
        )
        warnings += [("other_filter", text) for text in differences]
    return summarize(
        counted.rollup,
        query,
        receiver,
        capture.intensity_unit,
        plan.scale,
        warnings,
        plan.mean,
        thinned=counted.thinned,
        wideband=None if counted is first else first.rollup,
    )
