"""The plain facts of a capture, for the values as the file stores them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from fademon.captures.capture import Capture


def survey(capture: Capture) -> dict[str, Any]:
    """What `fademon info --json` prints of a capture. It takes one pass over the samples."""
    count = gaps = expected = 0
    mean, lowest, highest = 0.0, math.inf, -math.inf
    for position, values in capture.stored_stretches():
        gaps += position != expected
        expected = position + len(values)
        count += len(values)
        with np.errstate(over="ignore", invalid="ignore"):
            mean += (float(values.mean(dtype=np.float64)) - mean) * (len(values) / count)
        lowest = min(lowest, float(values.min()))
        highest = max(highest, float(values.max()))
    gaps += expected != capture.span
    warnings = list(capture.warnings)
    if gaps:
        warnings.append(
            f"{capture.span - count} of {capture.span} samples are missing, "
            f"in {gaps} gap{'s' * (gaps > 1)}"
        )
    return {
        "file": capture.name,
        "format": capture.format,
        "samples": capture.samples,
        "sample_rate_hz": capture.rate_hz,
        "duration_s": _defined(capture.span / capture.rate_hz) if capture.rate_hz else None,
        "mean": _defined(mean) if count else None,
        "min": _defined(lowest),
        "max": _defined(highest),
        "unit": capture.unit,
        "channel": capture.channel,
        "channels": capture.channels,
        "missing_samples": capture.span - count,
        "gaps": gaps,
        "origins": capture.origins,
        "warnings": warnings,
    }


def _defined(value: float) -> float | None:
    return value if math.isfinite(value) else None
