"""What a command says on standard error: warnings, and a progress bar."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from fademon.figures.plain_text import printable

_LEAST_STEPS = 20_000_000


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
