"""The options of every command that reads a recording. Each is a field of `ReadOptions`."""

from __future__ import annotations

from typing import Annotated

import typer

Rate = Annotated[
    float | None,
    typer.Option("--rate", metavar="HZ", help="Samples a second, if the file does not say."),
]
Channel = Annotated[
    str | None,
    typer.Option(
        "--channel", metavar="NAME", help="A name, or a position from 1. Default: the first signal."
    ),
]
Unit = Annotated[
    str | None,
    typer.Option("--unit", metavar="U", help="V, W, counts, dB or dBm, if the file does not say."),
]
Dark = Annotated[
    float | None,
    typer.Option("--dark", metavar="LEVEL", help="The reading with no light, in the file's unit."),
]
Invert = Annotated[bool, typer.Option("--invert", help="More light gives a lower reading.")]
Missing = Annotated[
    str | None,
    typer.Option("--missing", metavar="VALUE", help="The number or word that marks a lost sample."),
]
Start = Annotated[
    float | None,
    typer.Option("--start", metavar="SECONDS", help="Begin this long after the first sample."),
]
End = Annotated[
    float | None,
    typer.Option("--end", metavar="SECONDS", help="Stop this long after the first sample."),
]
RawType = Annotated[
    str | None,
    typer.Option(
        "--raw-type", metavar="TYPE", help="Read bare samples: int16, float32, '>i2' and so on."
    ),
]
Decimal = Annotated[
    str | None,
    typer.Option(
        "--decimal", metavar="MARK", help=". or , for text that could be read either way."
    ),
]
