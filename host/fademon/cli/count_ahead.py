"""Counts a recording for a command: under a progress bar, and while SciPy is still loading."""

from __future__ import annotations

import importlib
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import TypeVar

from fademon.cli.terminal import progress_bar
from fademon.offline.counting import CountedCapture
from fademon.offline.steps import Counting
from fademon_edge.operating_system import IS_LINUX
from fademon_protocol.errors import FademonError

Result = TypeVar("Result")

# It loads SciPy, which takes as long as a gigabyte takes to count.
ANALYSIS_MODULE = "fademon.analysis.build_summary"


def count_ahead(label: str, samples: int, count: Counting) -> CountedCapture:
    """Runs the counting of `samples` samples under a progress bar, while SciPy loads.

    Given its first two arguments, it is the `run` of `summarize_capture`.
    """

    def count_visibly() -> CountedCapture:
        with progress_bar(label, 2 * samples) as progress:
            return count(progress)

    return _while_importing(ANALYSIS_MODULE, count_visibly)


def _while_importing(module: str, work: Callable[[], Result]) -> Result:
    """Runs `work` in a forked child, since a thread would wait for the import's hold on the GIL.

    Only its result or its FademonError comes back. No other thread may be running.
    """
    if module in sys.modules or not IS_LINUX:  # macOS's libraries do not survive a fork
        return work()
    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(
        target=_answer, args=(work, sender), daemon=True
    )
    child.start()
    sender.close()
    try:
        importlib.import_module(module)
        answer: Result | FademonError = receiver.recv()
    except EOFError:
        child.join()
        raise FademonError(f"the counting process ended with status {child.exitcode}") from None
    except KeyboardInterrupt:
        child.join(1)  # Ctrl-C reaches it too, and it may have a progress bar to clear
        raise
    finally:
        receiver.close()
    if isinstance(answer, FademonError):
        raise answer
    return answer


def _answer(work: Callable[[], Result], sender: Connection) -> None:
    end_with_parent()
    try:
        sender.send(work())
    except FademonError as error:
        sender.send(error)
    except KeyboardInterrupt:
        pass


def end_with_parent() -> None:
    """From now on this child process ends as soon as its parent does, even by being killed."""

    def wait_and_end() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    threading.Thread(target=wait_and_end, daemon=True).start()
