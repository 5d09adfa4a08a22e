"""Picks the driver for the board."""

from __future__ import annotations

import time
from collections.abc import Iterator

from fademon_edge.board.core import CoreSource, core_is_loaded
from fademon_edge.board.core_buffer import BufferedSource
from fademon_edge.board.core_settings import FadePin, decimation_ratio
from fademon_edge.board.source import Chunk, Source
from fademon_edge.board.stock import StockSource
from fademon_edge.config import Config
from fademon_edge.pipeline.filter_design import DEFAULT_OVERSAMPLING


def open_source(config: Config) -> Source:
    """The driver that the configuration calls for, not yet started."""
    inputs = {link.input: link.range for link in config.links}
    gains = {link.input: link.calibration_gain for link in config.links if link.calibration_gain}
    if source_name(config) == "stock":
        return StockSource(config.root, inputs, gains=gains)
    cutoff_hz = config.filter.cutoff_hz
    count_rate_hz = config.filter.count_rate_hz or DEFAULT_OVERSAMPLING * cutoff_hz
    ratio = decimation_ratio(count_rate_hz, cutoff_hz)
    core = CoreSource(config.root, inputs, ratio=ratio, pin=_fade_pin(config), gains=gains)
    return BufferedSource(core)


def source_name(config: Config) -> str:
    """Which driver the configuration calls for: "stock" or "core". With "auto" it asks the FPGA."""
    if config.source != "auto":
        return config.source
    needs_core = config.fade_pin is not None  # never drop the pin silently
    return "core" if needs_core or core_is_loaded(config.root) else "stock"


def acquire(source: Source, seconds: float) -> Iterator[Chunk]:
    """Starts the source, gives that long a stretch of its stream, and stops it."""
    try:
        source.start()
        read_s = 0.0
        while read_s < seconds:
            time.sleep(0.02)
            for chunk in source.read():
                read_s = (chunk.position + len(chunk.samples)) / source.formats[chunk.input].rate_hz
                yield chunk
    finally:
        source.stop()


def _fade_pin(config: Config) -> FadePin | None:
    if (pin := config.fade_pin) is None:
        return None
    link = next(link for link in config.links if link.input == pin.input)
    return FadePin(pin.input, pin.threshold_v, pin.hysteresis_v, link.dark_v or 0.0, link.invert)
