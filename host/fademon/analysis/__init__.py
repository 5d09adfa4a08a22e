"""From tallies to a Summary. Pure mathematics: nothing here reads or writes."""

from fademon.analysis.query import Query
from fademon.analysis.rollup import Rollup, merge_rollups
from fademon.analysis.rollup_codec import decode_rollup, encode_rollup
from fademon.analysis.summarizing import summarize
from fademon.analysis.summary import Summary

__all__ = [
    "Query",
    "Rollup",
    "Summary",
    "decode_rollup",
    "encode_rollup",
    "merge_rollups",
    "summarize",
]
