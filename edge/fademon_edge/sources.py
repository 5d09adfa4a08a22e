"""Picks the driver for the board."""

from __future__ import annotations

from fademon_edge.board.core import CoreSource, core_is_loaded
from fademon_edge.board.core_buffer import BufferedSource
from fademon_edge.board.core_settings import FadePin, decimation_ratio
from fademon_edge.board.source import Source
from fademon_edge.board.stock import StockSource
from fademon_edge.config import Config
from fademon_edge.pipeline.design import DEFAULT_OVERSAMPLING


def open_source(config: Config) -> Source:
    inputs = {link.input: link.range for link in config.links}
    if not _wants_core(config):
        return StockSource(config.root, inputs)
    cutoff_hz = config.filter.cutoff_hz
    count_rate_hz = config.filter.count_rate_hz or DEFAULT_OVERSAMPLING * cutoff_hz
    ratio = decimation_ratio(count_rate_hz, cutoff_hz)
    return BufferedSource(CoreSource(config.root, inputs, ratio=ratio, pin=_fade_pin(config)))


def _wants_core(config: Config) -> bool:
    if config.source != "auto":
        return config.source == "core"
    return config.fade_pin is not None or core_is_loaded(config.root)  # never drop the pin silently


def _fade_pin(config: Config) -> FadePin | None:
    if (pin := config.fade_pin) is None:
        return None
    link = next(link for link in config.links if link.input == pin.input)
    return FadePin(pin.input, pin.threshold_v, pin.hysteresis_v, link.dark_v or 0.0, link.invert)
