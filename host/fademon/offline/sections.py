"""Shares a recording out between the cores."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from fademon_edge.operating_system import usable_cores

Result = TypeVar("Result")

LEAST_SECTION_SAMPLES = 2**25
_MOST_SECTIONS = 64
_MOST_THREADS = 16  # each holds its own buffers, and memory runs out of speed before then


def across_cores(work: Callable[[int, int], Result], span: int, step: int = 1) -> Iterator[Result]:
    """Yields `work(start, stop)` for each section of `span` positions, in order.

    Sections start at multiples of `step`. They do not depend on the number of cores, so neither
    does any result. Threads are enough, because the kernels and the reads release the GIL.
    """
    size = max(LEAST_SECTION_SAMPLES, span // _MOST_SECTIONS)
    size += -size % step
    if span <= size:
        yield work(0, span)
        return
    pool = ThreadPoolExecutor(min(usable_cores(), _MOST_THREADS))
    try:
        yield from pool.map(lambda at: work(at, min(at + size, span)), range(0, span, size))
    finally:
        pool.shutdown(cancel_futures=True)
