"""The options of every command that filters, counts and fits a recording."""

from __future__ import annotations

from typing import Annotated

import typer

from fademon_protocol.errors import InputError

Cutoff = Annotated[
    float | None,
    typer.Option(
        "--cutoff", metavar="HZ", help="The low-pass filter's -3 dB point. Default: 5000."
    ),
]
NoFilter = Annotated[bool, typer.Option("--no-filter", help="Count the samples as they are.")]
FilterShape = Annotated[
    str, typer.Option("--filter", metavar="SHAPE", help="sharp, or gaussian for no overshoot.")
]
Thresholds = Annotated[
    list[float] | None,
    typer.Option(
        "--threshold", metavar="DB", help="Relative to the mean; may repeat. Default: -3, -6, -10."
    ),
]
Packets = Annotated[
    list[float] | None,
    typer.Option(
        "--packet", metavar="SECONDS", help="A packet's length; may repeat. Default: 0.001, 0.01."
    ),
]
Model = Annotated[
    str, typer.Option("--model", metavar="NAME", help="auto, gg, mixture, lognormal or egg.")
]
Method = Annotated[
    str, typer.Option("--method", metavar="NAME", help="least-squares or likelihood.")
]


def cutoff_hz(cutoff: float | None, no_filter: bool) -> float | None:
    from fademon_edge.pipeline import DEFAULT_CUTOFF_HZ

    if no_filter and cutoff is not None:
        raise InputError("--cutoff and --no-filter contradict each other: give one")
    if no_filter:
        return None
    return DEFAULT_CUTOFF_HZ if cutoff is None else cutoff
