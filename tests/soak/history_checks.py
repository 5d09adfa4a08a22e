"""Checks of one link's history. Each yields its problems, and notes its figures."""

import bisect
import itertools
import math

import numpy as np

from fademon_edge.board.registers import RATE_HZ
from fademon_protocol.grid import LEVEL_COUNT
from soak.recount import differences, placed_segments, trace_differences

_IN_FLIGHT_SAMPLES = 1024  # the driver stays this far behind the writer
_CLOCK_TOLERANCE_S = 0.25  # on a busy machine the emulated FPGA's registers are this stale
_STORED_WITHIN_S = 2.0
_RECOVERED_WITHIN_S = 10.0
_BOOT_GRID_S = 2.0  # in link time, boots start on this grid
_HARMLESS = ("deaf_subscriber", "deaf_browser", "step_clock", "reload_fpga")


def no_block_twice_or_missing(link, journal, figures):
    figures.add("blocks stored", len(link.blocks))
    stored = [(block.header.boot, block.header.seq) for block in link.blocks]
    due = [(boot.name, seq) for boot in link.boots for seq in range(len(boot.blocks))]
    for found, expected in zip(stored, due, strict=True):
        if found != expected:
            yield f"block {found} is stored where {expected} was due"
            return


def samples_add_up(link, journal, figures):
    """Observed plus reported-lost samples, against the emulator's count."""
    lost = sum(block.tally.lost_samples for block in link.blocks)
    figures.add("samples observed", sum(block.tally.input_samples for block in link.blocks))
    figures.add("samples reported lost", lost)
    if (in_gaps := sum(gap.lost_samples for gap in link.gaps)) != lost:
        yield f"the blocks report {lost} samples lost, but the gaps {in_gaps}"
    for boot in link.boots:
        yield from _blocks_end_where_their_samples_do(boot)
        yield from _armings_add_up(boot, figures)


def _blocks_end_where_their_samples_do(boot):
    for block, accounted in zip(boot.blocks, boot.accounted, strict=True):
        counted, decimation = block.tally.counted, block.tally.settings.decimation
        # What follows a gap is not counted until the filter has started up.
        if (
            counted
            and not block.tally.lost_samples
            and counted.end.sample != accounted // decimation
        ):
            yield f"{accounted} samples are accounted for at the end of {block.header}"
            return


def _armings_add_up(boot, figures):
    for (arming, origin), (following, resumed) in itertools.pairwise(
        zip(boot.armings, boot.origins, strict=False)
    ):
        error_s = (resumed - origin) / RATE_HZ - (following.armed_s - arming.armed_s)
        figures.most("largest error in the length of an FPGA's restart, s", abs(error_s))
        if abs(error_s) > _CLOCK_TOLERANCE_S:
            yield f"the gap before sample {resumed} of boot {boot.name} is {error_s:+.3f} s out"
        if arming.stalled_at is not None:
            figures.add("exact counts compared", 1)
            lost = boot.blocks[bisect.bisect(boot.accounted, resumed)].tally.lost_samples
            accounted = resumed - lost - origin + _IN_FLIGHT_SAMPLES
            if accounted != arming.stalled_at:
                yield f"the emulator wrote {arming.stalled_at}, but {accounted} are accounted for"


def kills_lose_only_what_was_on_its_way(link, journal, figures):
    for boot in link.boots:
        unreported_s = boot.ended_s - boot.accounted_until_s
        excused_s = boot.ended_s - _delayed_since_s(boot.ended_s, link.name, journal)
        figures.most("longest stretch lost with a daemon, s", unreported_s)
        if not -_CLOCK_TOLERANCE_S < unreported_s < excused_s + _STORED_WITHIN_S:
            yield f"the last {unreported_s:.1f} s of boot {boot.name} are not in the history"


def _delayed_since_s(at_s, name, journal):
    """Since when faults had kept the link's blocks from the disk without a break."""
    own = [entry for entry in journal.of("fault") if entry.name in (name, "host")]
    for fault in sorted(own, key=lambda entry: -entry.began_s):
        is_this_kill = (fault.fault, fault.name) == ("kill", name)
        is_delay = fault.fault not in _HARMLESS and not is_this_kill
        if is_delay and fault.began_s < at_s < fault.at_s + _RECOVERED_WITHIN_S:
            at_s = fault.began_s
    return at_s


def restarts_are_gaps_of_their_true_length(link, journal, figures):
    heard = [boot for boot in link.boots if boot.blocks]
    gaps = [gap for gap in link.gaps if gap.reason != "overrun"]
    spans = [(gap.reason, gap.start_us, gap.end_us) for gap in gaps]
    due = [
        ("restart", before.pieces[-1].end_us, _origin_us(after))
        for before, after in itertools.pairwise(heard)
    ]
    if spans != due:
        yield f"the gaps are {spans}, but between the boots lie {due}"
        return
    for before, after in itertools.pairwise(heard):
        stored_s = (_origin_us(after) - _origin_us(before)) / 1e6 - before.accounted[-1] / RATE_HZ
        error_s = stored_s - (after.armings[0].armed_s - before.accounted_until_s)
        if -_STORED_WITHIN_S < error_s < _BOOT_GRID_S + _STORED_WITHIN_S:
            figures.most("largest error in the length of a daemon's restart, s", abs(error_s))
        elif _only_a_stepped_clock_could_tell(before, after, journal):
            figures.add("restarts timed by a stepped clock", 1)
        else:
            yield f"the gap before boot {after.name} is {error_s:+.1f} s out"


def _origin_us(boot):
    first = boot.blocks[0]
    return boot.pieces[0].start_us - round(first.block_index * first.block_s * 1e6)


def _only_a_stepped_clock_could_tell(before, after, journal):
    """A host that restarts and never hears the earlier boot has only its wall clock to go by."""
    since_s = before.accounted_until_s - _RECOVERED_WITHIN_S
    until_s = after.armings[0].armed_s + 120
    return any(since_s < entry.at_s < until_s for entry in journal.of("boot", "host")) and any(
        since_s < entry.at_s < until_s for entry in journal.of("clock", "host")
    )


def counts_match_a_recount(link, journal, figures):
    total = samples = 0
    for boot in link.boots:
        for block in boot.blocks:
            segments = [_rebuilt(boot, segment) for segment in placed_segments(block)]
            if segments and (wrong := differences(block.tally, segments)):
                yield f"{block.header} differs from a recount in: {', '.join(wrong)}"
            if wrong := trace_differences(block, placed_segments(block), segments):
                yield f"the trace of {block.header} differs from a recount in: {', '.join(wrong)}"
            elif block.trace:
                blank = int(np.isnan(block.trace.rows[1]).sum())
                figures.add("steps of the trace recounted", block.trace.steps - blank)
                figures.add("steps of the trace blank, where no sample was counted", blank)
            total += sum(segment.sum() for segment in segments)
            samples += sum(map(len, segments))
    figures.add("filtered samples recounted", samples)
    recounted = {"mean": total / samples, "observed_s": samples * boot.signal.decimation / RATE_HZ}
    for key, value in recounted.items():
        if not math.isclose(link.summary[key], value, rel_tol=1e-6 if key == "mean" else 1e-12):
            yield f"the API gives {key} = {link.summary[key]}, and a recount {value}"


def _rebuilt(boot, segment):
    origin = boot.origins[bisect.bisect(boot.origins, boot.signal.first_input(segment)) - 1]
    return boot.signal.volts(segment.start, segment.end, origin)


def rollups_equal_their_blocks(link, journal, figures):
    figures.add("roll-ups compared", len(link.rollups))
    if not link.rollups:
        yield "nothing was rolled up"
    starts_us = [piece.start_us for piece in link.pieces]
    for rollup in link.rollups:
        first, end = (bisect.bisect_left(starts_us, at) for at in (rollup.start_us, rollup.end_us))
        parts = sum(_totals(block.tally) for block in link.blocks[first:end])
        if not np.array_equal(_totals(rollup.decode().tally), parts):
            yield f"the {rollup.tier} s roll-up at {rollup.start_us} differs from its blocks"


def _totals(tally):
    histogram = np.zeros(LEVEL_COUNT + 1, np.int64)
    if tally.counted:
        levels = tally.counted.levels
        histogram[levels.first_bin : levels.end_bin] = levels.samples
    return np.append(histogram, [tally.input_samples, tally.lost_samples])


def labels_follow_the_hosts_clock(link, journal, figures):
    steps = journal.of("clock", "host")
    host_wall_s = journal.of("ended", link.name)[-1].wall_s + (steps[-1].offset_s if steps else 0)
    error_s = link.summary["interval"]["end"] - host_wall_s
    if abs(error_s) > _STORED_WITHIN_S:
        yield f"the last block is labelled {error_s:+.1f} s from the host's clock"


CHECKS = (
    no_block_twice_or_missing,
    samples_add_up,
    kills_lose_only_what_was_on_its_way,
    restarts_are_gaps_of_their_true_length,
    rollups_equal_their_blocks,
    labels_follow_the_hosts_clock,
    counts_match_a_recount,
)
