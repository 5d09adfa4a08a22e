"""The options that several commands share: how a recording is read, filtered and fitted."""

from __future__ import annotations

import functools
import inspect
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, get_type_hints

import typer

from fademon.distribution_models import MODEL_CHOICES
from fademon_protocol.errors import InputError

# By field of ReadOptions: the type, the flag, what its value is called, and the help.
_READING: dict[str, tuple[Any, str, str | None, str]] = {
    "rate_hz": (float | None, "--rate", "HZ", "Samples a second, if the file does not say."),
    "channel": (
        str | None,
        "--channel",
        "NAME",
        "A name, or a position from 1. Default: the signal most like light.",
    ),
    "unit": (str | None, "--unit", "U", "V, W, counts, dB or dBm, if the file does not say."),
    "dark": (float | None, "--dark", "LEVEL", "The reading with no light, in the file's unit."),
    "invert": (bool, "--invert", None, "More light gives a lower reading."),
    "loss": (
        bool | None,
        "--loss/--no-loss",
        None,
        "The values are a loss in dB: a higher one is less light. Default: if named so.",
    ),
    "missing": (str | None, "--missing", "VALUE", "The number or word that marks a lost sample."),
    "start_s": (float | None, "--start", "SECONDS", "Begin this long after the first sample."),
    "end_s": (float | None, "--end", "SECONDS", "Stop this long after the first sample."),
    "raw_type": (
        str | None,
        "--raw-type",
        "TYPE",
        "Read bare samples: int16, float32, '>i2' and so on.",
    ),
    "decimal": (str | None, "--decimal", "MARK", ". or , for text that could be read either way."),
}
_MODEL_HELP = f"{', '.join(MODEL_CHOICES[:-1])} or {MODEL_CHOICES[-1]}."

Cutoff = Annotated[
    str | None,
    typer.Option(
        "--cutoff",
        metavar="HZ",
        help="The low-pass filter's -3 dB point, or auto to leave the noise out. Default: 5000.",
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
Report = Annotated[
    Path | None,
    typer.Option(
        "--report",
        metavar="FILE.html",
        help="Write the tables and figures as one page.",
        readable=False,
    ),
]
Model = Annotated[str, typer.Option("--model", metavar="NAME", help=_MODEL_HELP)]
Method = Annotated[
    str, typer.Option("--method", metavar="NAME", help="least-squares or likelihood.")
]


def cutoff_hz(cutoff: str | None, no_filter: bool) -> float | Literal["auto"] | None:
    """The cutoff that `--cutoff` and `--no-filter` ask for; None for no filter."""
    from fademon_edge.pipeline import DEFAULT_CUTOFF_HZ

    if no_filter and cutoff is not None:
        raise InputError("--cutoff and --no-filter contradict each other: give one")
    if no_filter:
        return None
    if cutoff == "auto":
        return "auto"
    try:
        return DEFAULT_CUTOFF_HZ if cutoff is None else float(cutoff)
    except ValueError:
        raise InputError(f"--cutoff is {cutoff!r}: give a number of hertz, or auto") from None


def check_report(report: Path | None, recordings: Iterable[Path]) -> None:
    """`--report a.csv b.csv` is an easy slip, and must not cost a recording."""
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report would write a page to {report}: end the name in .html")
    protect(recordings, [report] if report else [])


def protect(recordings: Iterable[Path], outputs: Iterable[Path]) -> None:
    """Raises InputError if writing one of the outputs would replace one of the recordings."""
    kept = set(map(os.path.realpath, recordings))
    for output in outputs:
        if os.path.realpath(output) in kept:
            raise InputError(f"{output} is one of the recordings: write somewhere else")


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command every reading flag, in place of its `reading` parameter.

    That parameter then receives them as one ReadOptions.
    """

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        from fademon.captures import ReadOptions

        reading = ReadOptions(**{field: given.pop(field) for field in _READING})
        command(reading=reading, **given)

    return _with_parameters(with_flags, command, "reading", map(_reading_flag, _READING))


def with_flags_of(
    group: Callable[..., object], name: str, command: Callable[..., None]
) -> Callable[..., None]:
    """The command, with the parameters of `group` in place of `name`, which receives its result."""
    flags = _parameters_of(group)

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        result = group(**{flag.name: given.pop(flag.name) for flag in flags})
        command(**{name: result}, **given)

    return _with_parameters(with_flags, command, name, flags)


def _parameters_of(function: Callable[..., object]) -> list[inspect.Parameter]:
    """A command's parameters, by keyword and with their annotations worked out."""
    # The real ReadOptions would bring NumPy into `fademon --help`.
    hints = get_type_hints(function, localns={"ReadOptions": object}, include_extras=True)
    return [
        parameter.replace(kind=parameter.KEYWORD_ONLY, annotation=hints[name])
        for name, parameter in inspect.signature(function).parameters.items()
    ]


def _with_parameters(
    wrapper: Callable[..., None],
    command: Callable[..., None],
    name: str,
    flags: Iterable[inspect.Parameter],
) -> Callable[..., None]:
    """The wrapper, with the command's signature but for these flags in place of one parameter."""
    parameters: list[inspect.Parameter] = []
    for parameter in _parameters_of(command):
        parameters += flags if parameter.name == name else [parameter]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapper


def _reading_flag(field: str) -> inspect.Parameter:
    kind, flag, metavar, text = _READING[field]
    return inspect.Parameter(
        field,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if kind is bool else None,
        annotation=Annotated[kind, typer.Option(flag, metavar=metavar, help=text)],
    )
