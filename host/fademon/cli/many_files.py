"""Works through several recordings: on every core, and past those that cannot be read."""

from __future__ import annotations

import importlib
import multiprocessing
import os
import signal
import statistics
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from pathlib import Path
from typing import TypeVar

from fademon.cli.count_ahead import ANALYSIS_MODULE, end_with_parent
from fademon.cli.terminal import hide_progress_bars, progress_bar
from fademon_edge.operating_system import IS_LINUX, become_worker, interrupts_blocked, usable_cores
from fademon_protocol.errors import FademonError

Result = TypeVar("Result")

_LEAST_FILES_SHARED = 4
_LONG_FILE_BYTES = 2**26  # from here on, one file's sections keep every core busy
_MOST_PROCESSES = 16  # each takes over 100 MB
_UNWINDING_S = 1.0


def each_outcome(
    work: Callable[[Path], Result], files: Sequence[Path]
) -> Generator[Result | FademonError, None, None]:
    """What `work` gives for each file, in order, or else the error that it raised.

    Many short files are shared out between processes, because their fits hold the GIL. `work` and
    its results must then be fit to pickle. Close the iterator to end those processes early.
    """
    attempt = partial(_attempt, work)
    if len(files) < _LEAST_FILES_SHARED or statistics.median(map(_size, files)) > _LONG_FILE_BYTES:
        yield from map(attempt, files)
        return
    if IS_LINUX:  # forked workers need not load the libraries again
        importlib.import_module(ANALYSIS_MODULE)
    context = multiprocessing.get_context("fork" if IS_LINUX else "spawn")
    processes = min(usable_cores(), len(files), _MOST_PROCESSES)
    with ProcessPoolExecutor(processes, context, _start_worker) as pool:
        try:
            with interrupts_blocked():  # so that Ctrl-C leaves it to this process to end them
                jobs = [pool.submit(_in_worker, attempt, file) for file in files]
            with progress_bar(f"{len(files)} files", len(files), is_long=True) as progress:
                for job in jobs:
                    yield job.result()
                    progress(1)
        except BrokenProcessPool:
            raise FademonError(
                "a worker process was ended: if memory ran out, analyse fewer files at a time"
            ) from None
        except BaseException:
            for worker in multiprocessing.active_children():
                worker.terminate()
            raise


def _size(file: Path) -> int:
    try:
        return file.stat().st_size
    except OSError:  # opening it will say why
        return 0


def _attempt(work: Callable[[Path], Result], file: Path) -> Result | FademonError:
    try:
        return work(file)
    except FademonError as error:
        return error


def _start_worker() -> None:
    end_with_parent()
    become_worker(niceness=0)
    hide_progress_bars()
    importlib.import_module(ANALYSIS_MODULE)
    signal.signal(signal.SIGTERM, _unwind)


def _unwind(*_: object) -> None:
    """Removes the worker's temporary files, unless a long file's threads hold that up."""
    deadline = threading.Timer(_UNWINDING_S, os._exit, [1])
    deadline.daemon = True
    deadline.start()
    sys.exit(1)


def _in_worker(work: Callable[[Path], Result], file: Path) -> Result:
    try:
        return work(file)
    except SystemExit:  # the pool would take it for a result, and go on
        os._exit(1)
