"""`fademon simulate`: a simulated channel as a file."""

from __future__ import annotations

import signal
import sys
from pathlib import Path
from typing import Annotated

import typer


def simulate(
    scenario: Annotated[
        str, typer.Argument(help="small-tap, small-turbid, large-tap or large-turbid.")
    ],
    seconds: Annotated[float, typer.Option(metavar="S", help="Length of the trace.")],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE", help=".npy (float32, mean 1) or .wav (mean 4096)."
        ),
    ],
    rate: Annotated[float, typer.Option(metavar="HZ", help="Samples per second.")] = 2.5e6,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed, the same fades.")] = 0,
    noise: Annotated[
        float, typer.Option(metavar="RMS", help="White receiver noise, relative to the mean.")
    ] = 0.0,
) -> None:
    """Write a simulated underwater channel to a file."""
    from fademon.simulation.channel import Channel
    from fademon.simulation.trace_file import export

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so the partial file is removed
    clipped = export(Channel(scenario, rate, seed, noise), seconds, output)
    print(f"Wrote {output}: {seconds:g} s of simulated {scenario} at {rate:.10g} samples/s.")
    if clipped:
        print(
            f"{clipped} samples past 8 times the mean were clipped; .npy keeps them.",
            file=sys.stderr,
        )
    if output.suffix.lower() == ".npy":
        print(f"A .npy file holds no rate: read it with --rate {rate:.10g}.")
