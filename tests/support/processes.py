"""Runs the real commands, and waits for events rather than for time."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psutil

from fademon_edge.operating_system import IS_WINDOWS, OWN_GROUP, kill_group


def fademon(*arguments):
    return [sys.executable, "-m", "fademon", *map(str, arguments)]


def fademon_edge(*arguments):
    return [sys.executable, "-m", "fademon_edge", *map(str, arguments)]


def run(command, **options):
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=200, **options)


@contextlib.contextmanager
def running(command, **options):
    """A process in a group of its own, which is ended with the block."""
    process = subprocess.Popen(command, **OWN_GROUP, **options)
    try:
        yield process
    finally:
        process.terminate()
        if not IS_WINDOWS:
            process.send_signal(signal.SIGCONT)  # a frozen process cannot act on SIGTERM
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(15)
        if not IS_WINDOWS:  # where the number of a process that has ended is soon another's
            kill_group(process.pid)
        process.wait()


@contextlib.contextmanager
def repeating(period_s, action, *arguments):
    """Calls `action` in a thread after each period of the block, and raises what it raised."""
    done = threading.Event()

    def repeat():
        while not done.wait(period_s):
            action(*arguments)

    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(repeat)
        try:
            yield
        finally:
            done.set()
    job.result()


@contextlib.contextmanager
def terminal():
    """What a terminal shows, as a text file, and the device to give a process."""
    shown, device = os.openpty()
    with os.fdopen(shown, errors="replace") as screen, os.fdopen(device, "w"):
        yield screen, device


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def free_port_pair():
    """A free port whose neighbour above is free too, as a daemon needs."""
    while True:
        port = free_port()
        with socket.socket() as above, contextlib.suppress(OSError):
            above.bind(("127.0.0.1", port + 1))
            return port


def wait_for(condition, what, timeout_s=90, every_s=0.05):
    """Poll until `condition` returns something true, and return that."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(every_s)
    return result
