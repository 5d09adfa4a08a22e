"""Each fault is a context: it begins on entry, and is mended on exit."""

import contextlib
import os
import resource
import shutil
import socket
import time
from urllib.parse import urlsplit

import psutil
import zmq

from support.board import frozen
from support.daemon import connected, subscribed, until
from support.processes import wait_for

_RING_S = 6.3


@contextlib.contextmanager
def kill(service, _):
    service.stop(kill=True)
    yield
    service.start()


def freeze(service, _):
    return frozen(service.running.process)


@contextlib.contextmanager
def step_clock(service, rng):
    """It stays stepped."""
    offset_s = rng.choice((-1, 1)) * round(10 ** rng.uniform(1, 5))
    service.set_clock(offset_s)
    service.journal.note("clock", service.name, offset_s=offset_s)
    yield


@contextlib.contextmanager
def overrun_ring(station, _):
    with frozen(station.running.process):
        time.sleep(_RING_S + 0.5)
        yield


@contextlib.contextmanager
def reload_fpga(station, _):
    station.board.inject("reload")
    wait_for(station.board.samples_written, "the daemon to arm the FPGA")
    yield


@contextlib.contextmanager
def stall_writer(station, _):
    """The emulator stops at a known sample, so its count can be compared exactly."""
    _wait_until_caught_up(station)
    written = station.board.inject("stall")
    station.journal.note("stalled", station.name, written=written)
    wait_for(lambda: 0 < station.board.samples_written() != written, "the daemon to arm the FPGA")
    yield


def _wait_until_caught_up(station):
    """An overrun that runs into a stall makes one gap of both, which hides the exact count."""
    with subscribed(station.running.address, "tally") as blocks:
        next(blocks)  # it may date from before a freeze
        until(blocks, lambda block: not block.tally.lost_samples)


@contextlib.contextmanager
def cut_cable(station, _):
    station.cable.cut()
    yield
    station.cable.mend()


@contextlib.contextmanager
def stall_cable(station, _):
    station.cable.stall()
    yield
    station.cable.mend()


@contextlib.contextmanager
def deaf_subscriber(station, _):
    """It asks for everything, raw samples too."""
    address = wait_for(lambda: station.running, "the daemon").address
    with connected(zmq.SUB, address, rcvhwm=1, rcvbuf=4096) as subscriber:
        for topic in (b"", b"raw/"):
            subscriber.subscribe(topic)
        yield


@contextlib.contextmanager
def deaf_browser(host, _):
    address = urlsplit(host.running.address)
    with socket.socket() as browser:
        browser.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        browser.connect((address.hostname, address.port))
        browser.sendall(f"GET /api/v1/events HTTP/1.1\r\nHost: {address.netloc}\r\n\r\n".encode())
        yield


@contextlib.contextmanager
def refuse_writes(host, _):
    """Unlike a full disk, this also stops writes into space that the files already have."""
    processes = wait_for(host.processes, "the host")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    _limit_files(processes, (0, usual[1]))
    yield
    _limit_files(host.processes(), usual)


def _limit_files(processes, limits):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.rlimit(resource.RLIMIT_FSIZE, limits)


@contextlib.contextmanager
def fill_disk(host, rng):
    if not host.mounted:
        with refuse_writes(host, rng):
            yield
        return
    ballast = host.data_dir / "ballast"
    with ballast.open("wb", buffering=0) as file:
        for _ in range(100):  # the host is writing too
            with contextlib.suppress(OSError):
                size = ballast.stat().st_size + shutil.disk_usage(host.data_dir).free
                os.posix_fallocate(file.fileno(), 0, size)
                break
    yield
    ballast.unlink()
