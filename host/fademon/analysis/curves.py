"""Where a Summary that was pickled by 0.1.0 looks for the types of its curves."""

from fademon.analysis.summary.curves import (
    CdfCurve,
    Durations,
    PdfCurve,
    PopCurve,
    SpectrumCurve,
    SurvivalCurve,
    ThresholdCurves,
)

__all__ = [
    "CdfCurve",
    "Durations",
    "PdfCurve",
    "PopCurve",
    "SpectrumCurve",
    "SurvivalCurve",
    "ThresholdCurves",
]
