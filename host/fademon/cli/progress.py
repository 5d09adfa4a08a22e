"""A progress bar on standard error, for long recordings on a terminal."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fademon.cli.terminal import printable

_LEAST_STEPS = 20_000_000


@contextmanager
def progress_bar(label: str, steps: int) -> Iterator[Callable[[int], None]]:
    """Gives a function that any thread may call with the steps it has done."""
    if steps < _LEAST_STEPS or not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(printable(label)), total=steps)
        yield lambda done: bar.advance(task, done)
