"""Decides how a recording is counted, after a first pass for its mean."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from fademon.captures import Capture
from fademon.offline.sections import across_cores
from fademon_edge.pipeline import Block, ChainPlan, FilterDesign, Pipeline, design_filter, total
from fademon_edge.pipeline.blocks import MOST_TRACE_STEPS
from fademon_protocol.errors import InputError
from fademon_protocol.grid import DEVIATION_BLOCK_S, Samples
from fademon_protocol.trace import STEP_S

LEAST_SAMPLES = 100
_LEAST_BLOCKS = 8  # a short record gets shorter blocks, or it would have no confidence interval
_MOST_BLOCKS = 2000  # a long one gets longer blocks, since each costs time
LEAST_BLOCK_SAMPLES = 12
_LONGEST_FRAME = 8192
_ENOUGH_FRAMES = 256  # with more than this, the spectrum skips some
_LEAST_FRAMES_A_BLOCK = 4

Progress = Callable[[int], None]  # told of sample positions passed; each of two passes covers all


@dataclass(frozen=True)
class CountingPlan:
    """How one capture is scaled, filtered and cut into blocks."""

    chain: ChainPlan
    scale: float  # a counted value times this is light in the capture's unit
    mean: float  # as a counted value: from 1 to 2, in the middle of the grid
    watch_levels: tuple[float, ...]
    packets_s: tuple[float, ...]
    block_s: float
    frame_samples: int
    frame_period: int
    warnings: tuple[str, ...]

    @property
    def block_input_samples(self) -> int:
        """How many of the capture's positions one block covers."""
        design = self.chain.design
        return round(self.block_s * design.rate_hz) * design.decimation

    def blocks(
        self,
        capture: Capture,
        start: int,
        stop: int,
        progress: Progress,
        on_filtered: Callable[[Samples, int], None] | None = None,
    ) -> Iterator[Block]:
        """The blocks from `start`, which must begin one, exactly as in a pass from the top."""
        warm_up = min(start, self.chain.design.ladder_span)
        pipeline = Pipeline(
            self.chain,
            block_s=self.block_s,
            watch_levels=self.watch_levels,
            packets_s=self.packets_s,
            start=start - warm_up,
            frame_samples=self.frame_samples,
            frame_period=self.frame_period,
            on_filtered=on_filtered,
        )
        first_index = start // pipeline.block_input_samples
        for position, values in capture.stretches(start - warm_up, stop):
            yield from (b for b in pipeline.feed(values, position) if b.index >= first_index)
            progress(len(values))
        yield from (block for block in pipeline.flush() if block.index >= first_index)


def plan_counting(
    capture: Capture,
    cutoff_hz: float | None,
    filter_shape: str,
    thresholds_db: Sequence[float],
    packets_s: Sequence[float],
    progress: Progress,
    fixed_levels: Sequence[float] = (),
) -> CountingPlan:
    """Takes a first pass over a capture for its mean, and plans the counting around that.

    Each threshold, in dB from the mean, becomes a watch level, so its statistics are exact. So
    does each of `fixed_levels`, which are light in the capture's unit.
    """
    design, warnings = _design(capture, cutoff_hz, filter_shape)
    light = _mean_light(capture, progress)
    scale = 2.0 ** math.floor(math.log2(light))  # a power of two, so scaling rounds nothing
    counted = max(1, capture.samples // design.decimation)
    frame = min(_LONGEST_FRAME, max(16, 2 ** (counted // 8).bit_length() // 2))
    block_s = _block_s(counted, design.rate_hz)
    sparsest = round(block_s * design.rate_hz) // _LEAST_FRAMES_A_BLOCK
    return CountingPlan(
        ChainPlan(design, capture.offset, capture.gain / scale, capture.clip_limits),
        scale,
        light / scale,
        (
            *(light / scale * 10 ** (db / 10) for db in thresholds_db),
            *(level / scale for level in fixed_levels),
        ),
        tuple(packets_s),
        block_s,
        frame,
        max(frame, min(counted // (_ENOUGH_FRAMES * frame) * frame, sparsest)),
        warnings,
    )


def _design(
    capture: Capture, cutoff_hz: float | None, shape: str
) -> tuple[FilterDesign, tuple[str, ...]]:
    rate_hz = capture.require_rate()
    board = capture.sidecar
    cic, shelf_hz = (board.cic, board.shelf_hz) if board else (None, None)
    design = design_filter(rate_hz, cutoff_hz, shape, source_cic=cic, source_shelf_hz=shelf_hz)
    if cutoff_hz is None:
        return design, ()
    if design.cutoff_hz is None:
        reason = f"its rate of {rate_hz:g} Hz is at most twice the cutoff of {cutoff_hz:g} Hz"
    elif capture.samples < 2 * design.span:
        reason = (
            f"its {capture.samples / rate_hz:.3g} s are too short for a cutoff of {cutoff_hz:g} Hz"
        )
    else:
        return design, ()
    return design_filter(rate_hz, None), (f"the signal was left unfiltered: {reason}",)


def _mean_light(capture: Capture, progress: Progress) -> float:
    def add_up(start: int, stop: int) -> tuple[int, float]:
        samples, summed = 0, 0.0
        for _, values in capture.stretches(start, stop):
            samples += len(values)
            summed += total(values)
            progress(len(values))
        return samples, summed

    samples, summed = map(sum, zip(*across_cores(add_up, capture.span), strict=True))
    if samples < LEAST_SAMPLES:
        raise InputError(
            f"{capture.name}: {samples} samples are too few: give at least {LEAST_SAMPLES}"
        )
    light: float = (summed / samples - capture.offset) * capture.gain
    if light <= 0:
        raise InputError(
            f"{capture.name}: its mean, less the dark level, is {light:.4g}, so it is not an "
            "intensity: give --unit dBm for decibels, --dark or --invert for the detector, "
            "or record it DC-coupled"
        )
    if not 1e-30 < light < 1e30:
        raise InputError(f"{capture.name}: its mean is {light:.4g}: check its unit and its type")
    return light


def _block_s(counted: int, rate_hz: float) -> float:
    duration_s = counted / rate_hz
    block_s = DEVIATION_BLOCK_S * math.ceil(duration_s / DEVIATION_BLOCK_S / _MOST_BLOCKS)
    while block_s * _LEAST_BLOCKS > duration_s:
        block_s /= 2
    longest = min(max(MOST_TRACE_STEPS, int(MOST_TRACE_STEPS * STEP_S * rate_hz)), 2**31)
    return min(max(round(block_s * rate_hz), LEAST_BLOCK_SAMPLES), longest) / rate_hz
