"""Checks the kernels, as they were compiled for this processor, against NumPy and a closed form."""

from __future__ import annotations

import numpy as np

from fademon_edge.checks import Check
from fademon_edge.kernels.paths import path_name
from fademon_edge.pipeline import ChainPlan, Pipeline, design_filter
from fademon_protocol.grid import Samples

_RATE_HZ = 2.5e6
_SINE_HZ = 1000
_PERIODS = 50
_MEAN_V = 0.5
_VOLTS_PER_COUNT = 1 / 8192


def check_kernels() -> Check:
    """Filters and counts a noisy sine in C, and checks the results against known answers."""
    wrong = [name for name, is_right in _answers().items() if not is_right]
    if not wrong:
        return Check("kernels", f"the {path_name()} path gives the known answers")
    remedy = "do not trust the figures; try again with FADEMON_KERNELS=portable, and report this"
    return Check("kernels", f"the {path_name()} path errs in {', '.join(wrong)}", "FAIL", remedy)


def _answers() -> dict[str, bool]:
    """Of a noisy sine, which crosses its mean once a period and spends half its time below."""
    design = design_filter(_RATE_HZ)
    length = round(_PERIODS * _RATE_HZ / _SINE_HZ) - design.decimation + design.span
    volts = _MEAN_V + 0.4 * np.sin(2 * np.pi * _SINE_HZ / _RATE_HZ * np.arange(length))
    noise = np.random.default_rng(0).normal(0, 20, length)
    counts = np.rint(volts / _VOLTS_PER_COUNT + noise).astype(np.int16)

    pieces: list[Samples] = []
    pipeline = Pipeline(
        ChainPlan(design, scale=_VOLTS_PER_COUNT),
        watch_levels=[_MEAN_V],
        start=-design.span % design.decimation,  # so that the first output uses the first sample
        on_filtered=lambda piece, _: pieces.append(piece.copy()),
    )
    pipeline.feed(counts, pipeline.position)
    counted = pipeline.flush()[0].tally.counted
    if counted is None:
        return {"the filter": False}
    filtered = np.concatenate(pieces)

    first_taps = design.decimator_taps / design.decimator_taps.sum()
    wideband = np.convolve(counts * _VOLTS_PER_COUNT, first_taps, "valid")[:: design.decimation]
    expected = np.convolve(wideband, design.taps / design.taps.sum(), "valid")
    faded = filtered <= _MEAN_V
    levels = counted.levels
    return {
        "the filter": len(filtered) == len(expected) and np.allclose(filtered, expected, 0, 1e-5),
        "the sums": bool(np.isclose(counted.total, filtered.sum(dtype=np.float64), 1e-9)),
        "the histogram": int(levels.samples.sum()) == len(filtered),
        "the outage": int(levels.watch_faded[0]) == np.count_nonzero(faded)
        and abs(float(faded.mean()) - 0.5) < 0.01,
        "the crossings": int(levels.watch_crossings[0]) == _PERIODS,
    }
