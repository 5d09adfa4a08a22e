"""The pool of worker processes."""

import contextlib
import signal
import sys

import psutil
import pytest

from fademon.monitor.history.workers import Workers
from support.host import host_on
from support.processes import run, wait_for
from support.scripted_board import ScriptedBoard, simulated_tallies

# Makes the pool under a limit, which it then lifts.
UNDER_A_LIMIT = """
import os, resource, sys
from fademon.monitor.history.workers import BusyError, Workers

def ask(workers):
    try:
        print(workers.submit(abs, -7).result())
    except BusyError as error:
        print(error)

kind = getattr(resource, sys.argv[1])
before = resource.getrlimit(kind)
resource.setrlimit(kind, (int(sys.argv[2]), before[1]))
workers = Workers(1)
ask(workers)
resource.setrlimit(kind, before)
ask(workers)
workers.close()
"""


@pytest.fixture(scope="module")
def workers():
    workers = Workers(1)
    yield workers
    workers.close()


@pytest.mark.parametrize(("boards", "niceness"), [(1, 0), (20, 2)])
@pytest.mark.linux
def test_workers_yield_only_on_a_host_with_many_boards(tmp_path, boards, niceness):
    with contextlib.ExitStack() as stack:
        played = [stack.enter_context(ScriptedBoard()) for _ in range(boards)]
        host = stack.enter_context(host_on(tmp_path, *(board.address for board in played)))
        played[0].play(simulated_tallies(0.5))
        wait_for(lambda: host.http.get("/links/tank/summary").is_success, "a worker's answer")
        process = psutil.Process(host.process.pid)
        assert max(child.nice() for child in process.children()) == process.nice() + niceness


def test_a_worker_takes_no_job_until_it_has_loaded_scipy(workers):
    assert workers.submit(eval, "'scipy.special' in __import__('sys').modules").result()


@pytest.mark.linux
def test_a_worker_leaves_an_interrupt_to_the_host(workers):
    assert signal.SIGINT in workers.submit(signal.pthread_sigmask, signal.SIG_BLOCK, []).result()


@pytest.mark.skipif(sys.platform != "linux", reason="only there are a pool's locks files")
@pytest.mark.parametrize(
    ("limit", "most", "cause"),
    [
        ("RLIMIT_FSIZE", 0, "File too large"),  # the pool's locks
        ("RLIMIT_NOFILE", 13, "Too many open files"),  # enough for the pool, but not for a worker
    ],
)
def test_a_pool_or_worker_that_cannot_be_made_is_busy_until_it_can(limit, most, cause):
    result = run([sys.executable, "-c", UNDER_A_LIMIT, limit, str(most)])
    assert result.returncode == 0, result.stderr
    refusal, answer = result.stdout.splitlines()
    assert refusal.startswith(f"no worker process can be started: {cause}; check")
    assert answer == "7"
