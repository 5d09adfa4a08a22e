"""A few processes for heavy work, so that it never holds the interpreter that takes in blocks."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection
from typing import ParamSpec, TypeVar

from fademon_protocol.errors import FademonError

_PROCESSES = 2
_NICENESS = 5

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class BusyError(FademonError):
    """The request is fine, but cannot be served just now."""


class Workers:
    """A pool of two processes at low priority, which end with the host even if it is killed."""

    def __init__(self) -> None:
        for library in ("OPENBLAS", "OMP", "MKL"):  # their thread pools would undo the bound
            os.environ.setdefault(f"{library}_NUM_THREADS", "1")
        # Workers end when this pipe closes, which it does even if the host is killed.
        self._lifeline, self._held_end = multiprocessing.Pipe(duplex=False)
        self._lock = threading.Lock()
        self._pool = self._new_pool()

    def close(self) -> None:
        """Ends the worker processes, and any work that they have in progress."""
        with self._lock:
            self._held_end.close()
        self._pool.shutdown()

    def submit(
        self, job: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Result]:
        """Starts a module-level function in a worker, and gives its future.

        The future raises BrokenProcessPool if its worker dies. The next job gets a new one.
        """
        with self._lock, _interrupts_blocked():
            if self._held_end.closed:
                raise BusyError("the host is stopping: ask again when it is back")
            try:
                return self._pool.submit(job, *args, **kwargs)
            except BrokenProcessPool:
                self._pool = self._new_pool()
                return self._pool.submit(job, *args, **kwargs)

    def _new_pool(self) -> ProcessPoolExecutor:
        context = multiprocessing.get_context("spawn")  # forking would copy ZeroMQ's threads' locks
        return ProcessPoolExecutor(_PROCESSES, context, _start_worker, (self._lifeline,))


@contextlib.contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """A worker inherits the block, so that Ctrl-C leaves it to the host to end it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(lifeline: Connection) -> None:
    def end_with_host() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(0)

    threading.Thread(target=end_with_host, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
