"""Samples in, tallies out. A board, the emulator, a file and an array all pass through here."""

from fademon_edge.kernels.total import total
from fademon_edge.pipeline.blocks import Block, Pipeline
from fademon_edge.pipeline.chain import Chain, ChainPlan
from fademon_edge.pipeline.filter_design import DEFAULT_CUTOFF_HZ, FilterDesign, design_filter

__all__ = [
    "DEFAULT_CUTOFF_HZ",
    "Block",
    "Chain",
    "ChainPlan",
    "FilterDesign",
    "Pipeline",
    "design_filter",
    "total",
]
