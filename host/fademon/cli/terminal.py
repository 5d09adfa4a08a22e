"""Numbers, warnings, other people's text and a progress bar, made fit for a terminal."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from fademon.figures.numbers import si_prefix
from fademon.figures.warning_words import explained

_LEAST_STEPS = 20_000_000


def printable(text: str) -> str:
    """The text with a terminal's control codes escaped. Names come from files and boards."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def warn(warnings: Iterable[str]) -> None:
    """Prints each warning on standard error."""
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)


def warn_with_codes(warnings: Sequence[str], codes: Sequence[str], source: str = "") -> None:
    """Prints a Summary's warnings on standard error, each with its code if it has one.

    `source` names the file or the run, where there are several.
    """
    for text, code in itertools.zip_longest(warnings, codes):
        warn([f"{source and f'{source}: '}{text}{f' [{code}]' if code else ''}"])


def marked(text: str, codes: Iterable[str]) -> str:
    """The text, followed by the codes of the warnings that bear on it."""
    listed = ", ".join(map(printable, dict.fromkeys(codes)))
    return f"{text}  ! {listed}" if listed else text


def mark_key(codes: Iterable[str]) -> str:
    """A line for each code that `marked` was given, with its cause and its remedy."""
    return "\n".join(f"! {printable(code)}: {explained(code)}" for code in dict.fromkeys(codes))


def number(value: float | None) -> str:
    """A number to three significant digits, or a dash where it is undefined."""
    if value is None:
        return "-"
    return f"{value:.0f}" if 999.5 <= abs(value) < 1e7 else f"{value:.3g}"


def quantity(value: float | None, unit: str) -> str:
    """A number with its unit and an SI prefix, in ASCII: 0.00284 s is 2.84 ms."""
    if value is None:
        return "-"
    power, prefix = _ascii_prefix(value)
    return f"{float(f'{value:.3g}') / 10**power:.3g} {prefix}{unit}"


def to_digits(value: float | None, digits: int) -> str:
    """A number to so many significant digits. Trailing zeros stay, since they are among them."""
    if not value:
        return number(value)
    scientific = f"{value:.{digits - 1}e}"
    power = int(scientific.partition("e")[2])
    return f"{value:.{max(0, digits - 1 - power)}f}" if -5 < power < 7 else scientific


def seconds_to_digits(value_s: float | None, digits: int) -> str:
    """A time with an SI prefix, to so many significant digits."""
    if not value_s:
        return quantity(value_s, "s")
    power, prefix = _ascii_prefix(value_s) if value_s < 1 else (0, "")
    return f"{to_digits(value_s / 10**power, digits)} {prefix}s"


def _ascii_prefix(value: float) -> tuple[int, str]:
    power, prefix = si_prefix(value)
    return power, prefix.replace("\N{MICRO SIGN}", "u")


def table(rows: list[list[str]]) -> str:
    """The rows as lines of text, with each column aligned to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)


@contextmanager
def progress_bar(label: str, steps: int) -> Iterator[Callable[[int], None]]:
    """Shows a bar on standard error, if that is a terminal and the work is long.

    It gives a function that any thread may call with the steps it has done.
    """
    if steps < _LEAST_STEPS or not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(printable(label)), total=steps)
        yield lambda done: bar.advance(task, done)
