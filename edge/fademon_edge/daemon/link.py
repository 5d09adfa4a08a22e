"""Turns one input's samples into that link's messages."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fademon_edge.board.source import Chunk, InputFormat
from fademon_edge.config import Config, LinkConfig
from fademon_edge.daemon.backlog import Backlog
from fademon_edge.daemon.publisher import Publisher
from fademon_edge.pipeline import Block, ChainPlan, Pipeline, design_filter
from fademon_protocol import wire
from fademon_protocol.darkness import has_light
from fademon_protocol.level_curves import FadeTotals
from fademon_protocol.messages import (
    EnvelopeMessage,
    Header,
    RawMessage,
    Receiver,
    RollingMessage,
    TallyMessage,
    ThresholdFigures,
    WindowFigures,
)
from fademon_protocol.rolling import RollingWindow

_RAW_MESSAGE_SAMPLES = 2**16
_MOST_ENVELOPE_POINTS = 250


def chain_plan(config: Config, link: LinkConfig, form: InputFormat, dark_v: float) -> ChainPlan:
    """How to turn one link's counts into filtered volts above dark.

    `dark_v` is the level at the input with no light, whatever the polarity.
    """
    settings = config.filter
    return ChainPlan(
        design_filter(
            form.rate_hz,
            settings.cutoff_hz,
            settings.shape,
            settings.count_rate_hz,
            form.cic,
            form.shelf_hz,
        ),
        offset=form.offset_counts + dark_v / form.volts_per_count,
        scale=-form.volts_per_count if link.invert else form.volts_per_count,
        clip_limits=form.clip_counts,
    )


class BoardLink:
    """One link on the board: it counts its input's samples, and publishes each block.

    With each go the rolling statistics and the envelope, and a copy stays in `backlog`.
    """

    def __init__(
        self, config: Config, link: LinkConfig, form: InputFormat, boot: str, publisher: Publisher
    ) -> None:
        self.name = link.name
        self.settings, self.format = link, form
        self.input_samples = self.lost_samples = self.clipped_samples = 0
        self._boot = boot
        self._publisher = publisher
        self._seqs: defaultdict[str, itertools.count[int]] = defaultdict(itertools.count)
        self._thresholds_db = config.statistics.thresholds_db
        self._watch_levels_v = link.watch_levels_v
        self._windows = [RollingWindow(window_s) for window_s in config.statistics.windows_s]

        dark_v = link.dark_v or 0.0
        self._receiver = Receiver(
            link.volts_per_watt,
            link.sent_w,
            dark_v=-dark_v if link.invert else dark_v,
            dark_noise_v=link.dark_noise_v,
            dark_slope_v_per_s=link.dark_slope_v_per_s,
            simulated=config.root != Path("/"),
        )
        plan = chain_plan(config, link, form, dark_v)
        self._volts_per_count = plan.scale
        self._pipeline = Pipeline(
            plan,
            block_s=config.statistics.block_s,
            watch_levels=link.watch_levels_v,
            packets_s=config.statistics.packets_s,
            stream=int(boot, 16),
        )
        self.block_s = self._pipeline.block_input_samples / form.rate_hz
        self.backlog = Backlog(config.network.backlog_s, self.block_s)

    @property
    def read_s(self) -> float:
        """How far the stream has been read, in seconds since the boot."""
        return self._pipeline.position / self.format.rate_hz

    def header(self, topic: str) -> Header:
        """The header for this link's next message on that topic. Each call uses up a number."""
        return Header(self.name, self._boot, next(self._seqs[topic]))

    def feed(self, chunk: Chunk) -> list[TallyMessage]:
        """Publishes the blocks that the chunk completes, and returns them."""
        blocks = self._pipeline.feed(chunk.samples, chunk.position, chunk.clipped)
        messages = [self._publish(block) for block in blocks]
        if self._publisher.wants_raw(self.name):
            self._publish_raw(chunk)
        return messages

    def finish(self) -> None:
        """Publish the block in progress, so that a clean stop loses nothing."""
        for block in self._pipeline.flush():
            self._publish(block)

    def _publish(self, block: Block) -> TallyMessage:
        tally = block.tally
        message = TallyMessage(
            self.header("tally"), block.index, self.block_s, self._receiver, tally, block.trace
        )
        frames = wire.encode(message)
        self._publisher.send(frames)
        self.backlog.append(frames[1])
        self.input_samples += tally.input_samples
        self.lost_samples += tally.lost_samples
        self.clipped_samples += tally.clipped_samples

        for window in self._windows:
            window.push(tally, message.end_s)
        figures = tuple(
            _window_figures(window, self._thresholds_db, self._watch_levels_v, self._receiver)
            for window in self._windows
        )
        self._publisher.publish(RollingMessage(self.header("rolling"), message.end_s, figures))

        self._publisher.publish(self._envelope(block))
        return message

    def _envelope(self, block: Block) -> EnvelopeMessage:
        assert block.trace  # a board's blocks are short
        minima, _, maxima = block.trace.rows
        steps_a_point = -(-block.trace.steps // _MOST_ENVELOPE_POINTS)
        starts = np.arange(0, block.trace.steps, steps_a_point)
        return EnvelopeMessage(
            self.header("envelope"),
            block.index * self.block_s,
            steps_a_point * self.block_s / block.trace.steps,
            np.fmin.reduceat(minima, starts),
            np.fmax.reduceat(maxima, starts),
        )

    def _publish_raw(self, chunk: Chunk) -> None:
        low, high = self.format.clip_counts or (None, None)
        for first in range(0, len(chunk.samples), _RAW_MESSAGE_SAMPLES):
            samples = chunk.samples[first : first + _RAW_MESSAGE_SAMPLES]
            message = RawMessage(
                self.header("raw"),
                chunk.position + first,
                self.format.rate_hz,
                self._volts_per_count,
                self.format.offset_counts,
                low,
                high,
                self._receiver,
                samples.dtype.str,
                samples.tobytes(),
                self.format.cic,
                self.format.shelf_hz,
            )
            self._publisher.publish(message)


def _window_figures(
    window: RollingWindow,
    thresholds_db: Sequence[float],
    watch_levels_v: Sequence[float],
    receiver: Receiver,
) -> WindowFigures:
    mean, curves = window.mean, window.curves()
    lit = bool(curves and mean and has_light(curves, mean, receiver.dark_noise_v))
    levels = [mean * 10 ** (db / 10) if mean and lit else math.nan for db in thresholds_db]
    levels += watch_levels_v
    names = [*thresholds_db, *(None for _ in watch_levels_v)]
    totals: list[FadeTotals | None] = [None] * len(levels)
    if curves:
        totals = curves.totals_at(levels)
    return WindowFigures(
        window.window_s,
        window.observed_s,
        mean,
        window.scintillation_index if lit else None,
        tuple(map(_threshold_figures, names, levels, totals)),
    )


def _threshold_figures(
    threshold_db: float | None, level: float, totals: FadeTotals | None
) -> ThresholdFigures:
    if math.isnan(level):
        return ThresholdFigures(threshold_db, None, None, None, None)
    if totals is None:
        return ThresholdFigures(threshold_db, level, None, None, None)
    return ThresholdFigures(threshold_db, level, totals.outage, totals.lcr_hz, totals.afd_s)
