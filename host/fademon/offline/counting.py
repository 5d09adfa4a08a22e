"""The second pass over a recording: count it, in constant memory."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import reduce
from itertools import chain, islice
from typing import NamedTuple

from fademon.analysis import Rollup, merge_rollups
from fademon.analysis.thinned import Thinned
from fademon.captures import Capture
from fademon.offline.plan import CountingPlan, Progress
from fademon.offline.sections import across_cores
from fademon.offline.trace_spool import TraceSpool
from fademon_protocol.errors import InputError
from fademon_protocol.tally import Tally

_BLOCKS_AT_ONCE = 8


class CountedCapture(NamedTuple):
    """What is kept of a capture once it has been counted, and how it was."""

    plan: CountingPlan
    rollup: Rollup
    thinned: Thinned


def count_capture(
    capture: Capture, plan: CountingPlan, progress: Progress, spool: TraceSpool
) -> CountedCapture:
    """Filters and counts a whole capture on every core. Its trace goes to `spool`.

    Raises InputError if what it counted cannot be an intensity.
    """
    thinned = Thinned.empty(capture.span // plan.chain.design.decimation)

    def count(start: int, stop: int) -> list[Rollup]:
        blocks = plan.blocks(capture, start, stop, progress, thinned.keep)
        folded: list[Rollup] = []
        while batch := list(islice(blocks, _BLOCKS_AT_ONCE)):
            for block in batch:
                spool.keep(block)
            tallies = [(block.index, block.tally) for block in batch]
            folded = [merge_rollups([*folded, Rollup.of_blocks(tallies, plan.block_s)])]
        return folded

    sections = chain.from_iterable(across_cores(count, capture.span, plan.block_input_samples))
    rollup = reduce(lambda earlier, later: merge_rollups([earlier, later]), sections)
    _check(capture.name, rollup.tally)
    # Sections overlap by the filter's length and miss gaps at their ends, so recount the loss.
    lost_samples = capture.span - rollup.tally.input_samples
    tally = replace(rollup.tally, lost_samples=lost_samples)
    return CountedCapture(plan, replace(rollup, tally=tally), thinned)


def _check(name: str, tally: Tally) -> None:
    counted = tally.counted
    if counted is None:
        raise InputError(
            f"{name}: no stretch between its gaps outlasts the filter's start-up: "
            "use --no-filter or a higher --cutoff"
        )
    if not math.isfinite(counted.total_squares):
        raise InputError(f"{name}: its values span too wide a range: check its unit and its type")
    mean = counted.total / counted.samples
    deviation = math.sqrt(max(0.0, counted.total_squares / counted.samples - mean**2))
    # Light that is mostly blocked has a small mean too, but it stays near or above zero.
    if mean < deviation / 2 and counted.minimum < -3 * mean:
        raise InputError(
            f"{name}: it swings about zero like an AC-coupled waveform, so it is not an "
            "intensity: record it DC-coupled, or give the level with no light as --dark"
        )
