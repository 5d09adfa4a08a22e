"""Numbers, other people's text and a progress bar, made fit for a terminal."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from fademon.figures.numbers import si_prefix

_LEAST_STEPS = 20_000_000


def printable(text: str) -> str:
    """The text with a terminal's control codes escaped. Names come from files and boards."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def warn(warnings: Iterable[str]) -> None:
    """Prints each warning on standard error."""
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)


def number(value: float | None) -> str:
    """A number to three significant digits, or a dash where it is undefined."""
    if value is None:
        return "-"
    return f"{value:.0f}" if 999.5 <= abs(value) < 1e7 else f"{value:.3g}"


def quantity(value: float | None, unit: str) -> str:
    """A number with its unit and an SI prefix, in ASCII: 0.00284 s is 2.84 ms."""
    if value is None:
        return "-"
    power, prefix = si_prefix(value)
    ascii_prefix = prefix.replace("\N{MICRO SIGN}", "u")
    return f"{float(f'{value:.3g}') / 10**power:.3g} {ascii_prefix}{unit}"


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
