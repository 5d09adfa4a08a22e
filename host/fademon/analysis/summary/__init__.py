"""The types of a Summary. Their docstrings are the API's descriptions, and docs/summary.md's."""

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
