"""The types of a Summary. Their docstrings describe the API, and docs/reference/summary.md."""

from fademon.analysis.summary.fields import (
    Arq,
    Component,
    Design,
    Dynamics,
    Fit,
    Fits,
    Netem,
    Noise,
    PacketOutage,
    Phase,
    RunModel,
    Summary,
    Threshold,
    ThresholdDesign,
)

__all__ = [
    "Arq",
    "Component",
    "Design",
    "Dynamics",
    "Fit",
    "Fits",
    "Netem",
    "Noise",
    "PacketOutage",
    "Phase",
    "RunModel",
    "Summary",
    "Threshold",
    "ThresholdDesign",
]
