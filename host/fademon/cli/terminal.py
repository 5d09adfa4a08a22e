"""What a command says on standard error: warnings, and a progress bar."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from fademon.figures.plain_text import printable

_LEAST_SAMPLES = 20_000_000
_shows_bars = True


def complain(reason: str) -> None:
    """Prints an error as one line on standard error."""
    print(f"fademon: {printable(reason)}", file=sys.stderr)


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


def hide_progress_bars() -> None:
    """For a worker process, whose parent shows the progress of all."""
    global _shows_bars
    _shows_bars = False


@contextmanager
def progress_bar(label: str, steps: int, is_long: bool = False) -> Iterator[Callable[[int], None]]:
    """Shows a bar on standard error, if that is a terminal and the work is long.

    It gives a function that any thread may call with the steps it has done. Unless the work
    `is_long`, steps are taken for samples, of which a few million need no bar.
    """
    if not (_shows_bars and (is_long or steps >= _LEAST_SAMPLES) and sys.stderr.isatty()):
        yield lambda done: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    # Rich would take what is printed meanwhile to the terminal, even from a pipe.
    shared = sys.stdout.isatty()
    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=shared) as bar:
        task = bar.add_task(escape(printable(label)), total=steps)
        yield lambda done: bar.advance(task, done)
