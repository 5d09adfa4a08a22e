"""Picks the driver for the board."""

from __future__ import annotations

from fademon_edge.board.source import Source
from fademon_edge.board.stock import StockSource
from fademon_edge.config import Config


def open_source(config: Config) -> Source:
    return StockSource(config.root, {link.input: link.range for link in config.links})
