"""From tallies to a Summary. Pure mathematics: nothing here reads or writes.

`build_summary` is not imported here: it loads SciPy, which takes longer than counting most files.
"""

from fademon.analysis.query import Query
from fademon.analysis.rollup import Rollup, merge_rollups
from fademon.analysis.rollup_codec import decode_rollup, encode_rollup

__all__ = ["Query", "Rollup", "decode_rollup", "encode_rollup", "merge_rollups"]
