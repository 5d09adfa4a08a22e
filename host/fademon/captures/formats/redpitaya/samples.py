"""What the streaming app's samples mean, and where it wrote zeros in place of lost ones."""

from __future__ import annotations

import numpy as np

from fademon.captures.formats.redpitaya.log import TransferLog
from fademon.captures.recording import Found, Recording
from fademon.captures.row_positions import Indices, RowPositions
from fademon.captures.stores import ColumnStore, Scratch, blocks

FILLER_RUN = 16  # noise alone does not hold a 14-bit converter at zero for this long
_MAX_RUNS = 1 << 20
_CLIP_LIMITS = {1: (-128, 127), 2: (-32768, 32764)}  # 14 bits, left-justified


def describe_samples(recording: Recording, log: TransferLog | None) -> None:
    """Set the unit and the limits from the sample type, and the rate from the log if need be."""
    dtype = recording.store.read(0, 0, Scratch()).dtype
    recording.format = f"Red Pitaya {recording.format}"
    recording.unit = Found("V" if dtype.kind == "f" else "counts", "the sample type")
    recording.clip_limits = _CLIP_LIMITS.get(dtype.itemsize)
    if log:
        recording.rate_hz = recording.rate_hz or log.rate_hz
        recording.warnings += log.warnings


def as_board_recording(recording: Recording, log: TransferLog | None) -> Recording:
    """A WAV or TDMS file from the board, with its runs of zeros turned into gaps."""
    describe_samples(recording, log)
    store = recording.store
    logged = log.lost_samples.get(recording.channel.rstrip("'")[-3:]) if log else None
    starts, stops = _zero_runs(store, FILLER_RUN)
    coarse = store.read(0, 0, Scratch()).itemsize == 1  # in 8 bits a deep fade reads as zeros too
    if logged is not None and (coarse or (stops - starts).sum() < logged):
        starts, stops = _longest(*_zero_runs(store, 1), logged)
    filled = int((stops - starts).sum())
    if logged is not None and filled != logged:
        recording.warnings.append(f"its log reports {logged} lost samples, but {filled} were found")
    if filled:
        row_positions = recording.row_positions or RowPositions.unbroken(len(store))
        recording.row_positions = row_positions.without(starts, stops)
        recording.warnings.append(
            f"took {filled} zeros for lost samples, which the board's streaming app writes as zeros"
        )
    return recording


def _zero_runs(store: ColumnStore, shortest: int) -> tuple[Indices, Indices]:
    runs = np.empty((0, 2), np.int64)
    for row, values in blocks(store):
        edges = np.flatnonzero(np.diff(values == 0, prepend=False, append=False))
        found = edges.reshape(-1, 2) + row
        if len(runs) and len(found) and runs[-1, 1] == found[0, 0]:
            found[0, 0], runs = runs[-1, 0], runs[:-1]
        runs = np.concatenate([runs, found])
        lengths = runs[:, 1] - runs[:, 0]
        while np.count_nonzero(lengths >= shortest) > _MAX_RUNS:
            shortest *= 2
        runs = runs[(lengths >= shortest) | (runs[:, 1] == row + len(values))]
    runs = runs[runs[:, 1] - runs[:, 0] >= shortest]
    return runs[:, 0], runs[:, 1]


def _longest(starts: Indices, stops: Indices, total: int) -> tuple[Indices, Indices]:
    """The fewest runs that add up to `total`, in their order."""
    order = np.argsort(starts - stops, kind="stable")
    lengths = (stops - starts)[order]
    kept = np.sort(order[np.cumsum(lengths) - lengths < total])
    return starts[kept], stops[kept]
