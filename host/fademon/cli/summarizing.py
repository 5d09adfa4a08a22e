"""A recording's Summary, for the commands: with a progress bar, and as soon as can be."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fademon.analysis import Query, Rollup
from fademon.captures import Capture
from fademon.cli.overlap import while_importing
from fademon.cli.terminal import progress_bar
from fademon.offline.counting import count_capture
from fademon.offline.plan import CountingPlan, plan_counting
from fademon_protocol.messages import Receiver

if TYPE_CHECKING:
    from fademon.analysis.summary import Summary


def summarize_capture(
    label: str,
    capture: Capture,
    query: Query,
    receiver: Receiver,
    cutoff_hz: float | None,
    filter_shape: str,
) -> Summary:
    def count() -> tuple[CountingPlan, Rollup]:
        with progress_bar(label, 2 * capture.samples) as progress:
            plan = plan_counting(
                capture, cutoff_hz, filter_shape, query.thresholds_db, query.packets_s, progress
            )
            return plan, count_capture(capture, plan, progress)

    # SciPy takes as long to load as a gigabyte takes to count.
    plan, rollup = while_importing("fademon.offline.analyze", count)
    from fademon.offline.analyze import summarize_counts

    return summarize_counts(capture, plan, rollup, query, receiver)
