"""From an open capture to its Summary. The commands and `fademon.analyze` all come this way."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Literal, NamedTuple

from fademon.analysis import Query
from fademon.analysis.absolute import absolute_levels, all_in_db, volts_and_watts
from fademon.analysis.best_cutoff import plateau_cutoff_hz
from fademon.analysis.traced import RecordTrace
from fademon.captures import Capture
from fademon.offline.counting import CountedCapture, count_capture
from fademon.offline.plan import Progress, plan_counting
from fademon.offline.trace_spool import TraceSpool
from fademon_edge.pipeline import DEFAULT_CUTOFF_HZ
from fademon_protocol.errors import FademonError, InputError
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


class TracedCapture(NamedTuple):
    """A capture that has been counted, with its trace."""

    counted: CountedCapture
    trace: RecordTrace
    wideband: CountedCapture | None  # as it was first counted, if then again at its plateau

    def whole_trace(self) -> RecordTrace:
        """The trace. Raises FademonError if its temporary file could not take all of it."""
        if not self.trace.covers(self.counted.rollup.tally.observed_s):
            raise FademonError(
                "the trace found no room on the disk: set TMPDIR to a folder with some"
            )
        return self.trace


@contextmanager
def traced_capture(
    capture: Capture,
    query: Query,
    cutoff_hz: Cutoff,
    filter_shape: str,
    run: Callable[[Counting], CountedCapture] = _run_here,
    volts_per_watt: float | None = None,
) -> Iterator[TracedCapture]:
    """Plans how to count the capture, and counts it. Its trace lasts until the block ends.

    `run` is given the counting to do. The commands use it to show progress and to load SciPy
    meanwhile; it cannot change the result. With a cutoff of "auto" the capture is counted at the
    default one, and then again at its plateau if that lies lower.
    """
    if isinstance(cutoff_hz, str) and cutoff_hz != "auto":
        raise InputError(f"the cutoff is {cutoff_hz!r}: give a number of hertz, or auto")
    if capture.sidecar:
        volts_per_watt = volts_per_watt or capture.sidecar.receiver.volts_per_watt
    fixed = absolute_levels(query, _unit(capture, query), volts_per_watt)

    def count(cutoff_hz: float | None, spool: TraceSpool, progress: Progress) -> CountedCapture:
        plan = plan_counting(
            capture, cutoff_hz, filter_shape, query.thresholds_db, query.packets_s, progress, fixed
        )
        return count_capture(capture, plan, progress, spool)

    with ExitStack() as spools:
        spool, wideband = spools.enter_context(closing(TraceSpool())), None
        counted = run(
            partial(count, DEFAULT_CUTOFF_HZ if cutoff_hz == "auto" else cutoff_hz, spool)
        )
        in_db = all_in_db(query, fixed, counted.plan.mean * counted.plan.scale)
        if cutoff_hz == "auto" and (
            plateau_hz := plateau_cutoff_hz(counted.rollup.tally, counted.plan.mean, in_db)
        ):
            spools.close()
            spool = spools.enter_context(closing(TraceSpool()))
            wideband, counted = counted, run(partial(count, plateau_hz, spool))
        yield TracedCapture(counted, spool.trace(counted.plan, capture.span), wideband)


def _unit(capture: Capture, query: Query) -> str | None:
    """Whoever gives a threshold in volts for bare numbers takes those for volts."""
    return capture.intensity_unit or ("V" if query.thresholds_v and not capture.unit else None)


def summarize_capture(
    capture: Capture,
    query: Query,
    receiver: Receiver,
    cutoff_hz: Cutoff,
    filter_shape: str,
    run: Callable[[Counting], CountedCapture] = _run_here,
) -> Summary:
    """Counts the capture as `traced_capture` does, and builds its Summary."""
    with traced_capture(
        capture, query, cutoff_hz, filter_shape, run, receiver.volts_per_watt
    ) as traced:
        return summarize_traced(capture, traced, query, receiver)


def summarize_traced(
    capture: Capture, traced: TracedCapture, query: Query, receiver: Receiver
) -> Summary:
    """The Summary of a capture that was counted for that query."""
    from fademon.analysis.build_summary import summarize  # only now, because it loads SciPy

    counted, plan = traced.counted, traced.counted.plan
    warnings = [("file", text) for text in capture.warnings]
    if (unit := _unit(capture, query)) != capture.intensity_unit:
        warnings.append(("file", "it states no unit: took volts; --unit overrides it"))
    if receiver.volts_per_watt and not any(volts_and_watts(unit, None)):
        problem = f"its unit is {unit or 'not stated'}, so the detector's gain gives no power"
        warnings.append(("file", f"{problem}: give --unit V if it is in volts"))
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
        unit,
        plan.scale,
        warnings,
        plan.mean,
        thinned=counted.thinned,
        wideband=traced.wideband.rollup if traced.wideband else None,
        trace=traced.trace,
    )
