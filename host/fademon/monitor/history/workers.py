"""A few processes for heavy work, so that it never holds the interpreter that takes in blocks."""

from __future__ import annotations

import contextlib
import importlib
import multiprocessing
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection
from typing import ParamSpec, TypeVar

from fademon.garbage import collect_garbage_seldom
from fademon_edge.operating_system import become_worker, interrupts_blocked
from fademon_protocol.errors import FademonError

_PROCESSES = 2
_BOARDS_A_NICENESS = 10
_MOST_NICENESS = 5

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class BusyError(FademonError):
    """The request is fine, but cannot be served just now."""


class Workers:
    """A pool of two processes, which end with the host even if it is killed.

    A lower priority yields to every other program too: niceness 5 makes an answer three times as
    slow on a busy computer. So they yield only as far as taking in that many `boards` calls for.
    """

    def __init__(self, boards: int) -> None:
        self._niceness = min(boards // _BOARDS_A_NICENESS, _MOST_NICENESS)
        for library in ("OPENBLAS", "OMP", "MKL"):  # their thread pools would undo the bound
            os.environ.setdefault(f"{library}_NUM_THREADS", "1")
        # Workers end when this pipe closes, which it does even if the host is killed.
        self._lifeline, self._held_end = multiprocessing.Pipe(duplex=False)
        self._lock = threading.Lock()
        self._pool: ProcessPoolExecutor | None = None
        with contextlib.suppress(OSError):  # its locks are files; a job tries again
            self._pool = self._new_pool()

    def close(self) -> None:
        """Ends the worker processes, and any work that they have in progress."""
        with self._lock:
            self._held_end.close()
        if self._pool:
            self._pool.shutdown()

    def submit(
        self, job: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Result]:
        """Starts a module-level function in a worker, and gives its future.

        The future raises BrokenProcessPool if its worker dies. The next job gets a new one.
        Raises BusyError if the host is stopping, or the system refuses a new worker.
        """
        with self._lock:
            if self._held_end.closed:
                raise BusyError("the host is stopping: ask again when it is back")
            try:
                with contextlib.suppress(BrokenProcessPool):
                    return self._submit(job, *args, **kwargs)
                self._drop_pool()
                return self._submit(job, *args, **kwargs)
            except OSError as error:
                self._drop_pool()  # or it would run the refused job later
                raise BusyError(
                    f"no worker process can be started: {error.strerror or error}; "
                    "check the free space in /dev/shm, the free memory and `ulimit -a`"
                ) from None

    def _submit(
        self, job: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Result]:
        if self._pool is None:  # ahead of the block below, which making the first pool would lift
            self._pool = self._new_pool()
        with interrupts_blocked():  # so that Ctrl-C leaves it to the host to end a worker
            return self._pool.submit(job, *args, **kwargs)

    def _new_pool(self) -> ProcessPoolExecutor:
        context = multiprocessing.get_context("spawn")  # a fork would copy ZeroMQ's locks
        arguments = self._lifeline, self._niceness
        return ProcessPoolExecutor(_PROCESSES, context, _start_worker, arguments)

    def _drop_pool(self) -> None:
        if self._pool:
            self._pool.shutdown(wait=False)
        self._pool = None


def _start_worker(lifeline: Connection, niceness: int) -> None:
    def end_with_host() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(0)

    threading.Thread(target=end_with_host, daemon=True).start()
    become_worker(niceness)
    collect_garbage_seldom()
    # SciPy takes as long to load as several summaries. Meanwhile jobs go to the other worker.
    importlib.import_module("fademon.analysis.build_summary")
