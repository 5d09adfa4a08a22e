"""`fademon simulate`: a simulated channel as a file."""

from __future__ import annotations

import functools
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import typer

from fademon.simulation.impairments import OPTIONS, Impairments
from fademon_edge.operating_system import interrupt_when_stopped

# Written out, since CHANNEL_NAMES would bring NumPy into `fademon --help`.
CHANNELS_HELP = (
    "The paper's small-tap, small-turbid, large-tap or large-turbid; or the physical rising-large, "
    "rising-small, rising-bursty, rising-turbid, turbulence or rayleigh."
)


def _with_impairment_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command a flag for each field of Impairments, in place of its `impairments`."""

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        impairments = Impairments(**{name: given.pop(name) for name in OPTIONS})
        command(impairments=impairments, **given)

    hints, kinds = get_type_hints(command, include_extras=True), get_type_hints(Impairments)
    parameters = [
        parameter.replace(annotation=hints[name])
        for name, parameter in inspect.signature(command).parameters.items()
        if name != "impairments"
    ]
    for name, option in OPTIONS.items():
        flag = typer.Option(option.flag, metavar=option.metavar, help=option.help)
        parameters.append(
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=getattr(Impairments, name),
                annotation=Annotated[kinds[name], flag],
            )
        )
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags


@_with_impairment_flags
def simulate(
    scenario: Annotated[str, typer.Argument(help=CHANNELS_HELP)],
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
        float, typer.Option(metavar="RMS", help="Thermal noise, relative to the mean.")
    ] = 0.0,
    *,
    impairments: Impairments,
) -> None:
    """Write a simulated underwater channel to a file."""
    from fademon.simulation.channel import Channel
    from fademon.simulation.trace_file import export

    interrupt_when_stopped()  # so the partial file is removed
    channel = Channel(scenario, rate, seed, noise, impairments=impairments)
    clipped = export(channel, seconds, output)
    print(f"Wrote {output}: {seconds:g} s of simulated {scenario} at {rate:.10g} samples/s.")
    if clipped:
        print(
            f"{clipped} samples past 8 times the mean were clipped; .npy keeps them.",
            file=sys.stderr,
        )
    if output.suffix.lower() == ".npy":
        print(f"A .npy file holds no rate: read it with --rate {rate:.10g}.")
