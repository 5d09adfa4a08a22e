"""Runs the real daemon for a while, and times it."""

from __future__ import annotations

import contextlib
import time
import timeit
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from fademon_edge.board import registers
from fademon_edge.board.memory import Window, reserved_region
from fademon_edge.board.source import Chunk, Source
from fademon_edge.board.stock import MAX_READ_SAMPLES
from fademon_edge.checks import BUSY_SHARE, LIGHTEN, Check
from fademon_edge.config import Config, NetworkConfig
from fademon_edge.daemon.loop import Daemon
from fademon_edge.daemon.publisher import Publisher

_MOST_RATE_ERROR = 1e-3  # crystals are within 1e-4; a wrong clock or decimation is off by far more


class WatchedSource:
    """A `Source` that notes what passes through it."""

    def __init__(self, source: Source) -> None:
        self.name, self.formats, self.ring_s = source.name, source.formats, source.ring_s
        self.start, self.stop = source.start, source.stop
        self.faults: list[str] = []
        # For each read that emptied the ring: seconds by the clock, and by the samples.
        self.arrivals: list[tuple[float, float]] = []
        self.lost_samples = 0
        self.longest_wait_s = 0.0
        self._source = source
        self._ends = dict.fromkeys(source.formats, 0)
        self._emptied_s: float | None = None

    def read(self) -> list[Chunk]:
        """The inner source's chunks. Their times of arrival and any loss are noted."""
        chunks = self._source.read()
        now_s = time.monotonic()
        self._emptied_s = self._emptied_s or now_s
        self.longest_wait_s = max(self.longest_wait_s, now_s - self._emptied_s)
        for chunk in chunks:
            self.lost_samples += chunk.position - self._ends[chunk.input]
            self._ends[chunk.input] = end = chunk.position + len(chunk.samples)
            if len(chunk.samples) < MAX_READ_SAMPLES:
                self._emptied_s = now_s
                self.arrivals.append((now_s, end / self.formats[chunk.input].rate_hz))
        return chunks

    def take_faults(self) -> list[str]:
        """Gives nothing: the inner source's faults are kept in `faults`, for the verdict."""
        self.faults += self._source.take_faults()
        return []


def try_daemon(config: Config, source: Source, seconds: float) -> Iterator[Check]:
    """Runs the daemon for `seconds`, and checks the sample rate, the load, the ring and the bus.

    It publishes on a spare loopback port, and its rules drive no pin.
    """
    network = NetworkConfig("127.0.0.1", 0, None, (), config.network.backlog_s)
    rules = tuple(replace(rule, output=None) for rule in config.rules)
    watched = WatchedSource(source)
    with contextlib.closing(Publisher(network)) as publisher, contextlib.ExitStack() as cleanup:
        daemon = Daemon(replace(config, network=network, rules=rules), watched, publisher)
        cleanup.callback(source.stop)
        source.start()
        began_s, began_cpu_s = time.monotonic(), time.process_time()
        daemon.run(lambda: time.monotonic() - began_s > seconds)
        cpu_share = (time.process_time() - began_cpu_s) / (time.monotonic() - began_s)
        bus = _bus_speed(config)
    yield rate_check(watched.arrivals)
    yield Check("cpu", f"{cpu_share:.0%} of one core").unless(
        cpu_share < BUSY_SHARE, "warn", LIGHTEN
    )
    wait_s, lost = watched.longest_wait_s, watched.lost_samples
    finding = (
        f"it holds {source.ring_s:.2f} s, and waited {wait_s:.3f} s at most; {lost} samples lost"
    )
    yield (
        Check("ring", "; ".join([finding, *watched.faults]))
        .unless(not watched.faults, "FAIL", "stop whatever else uses the FPGA")
        .unless(not lost, "FAIL", LIGHTEN)
        .unless(wait_s < source.ring_s / 2, "warn", LIGHTEN)
    )
    yield bus


def rate_check(arrivals: list[tuple[float, float]]) -> Check:
    """Checks the ADC's rate against Linux's clock, from (clock, stream) seconds of each read.

    Reads are late and never early, so the promptest at each end gives the rate.
    """
    if len(arrivals) < 8:
        return Check(
            "sample rate", "not measured", "warn", "the daemon fell behind, or --seconds is low"
        )
    clock_s, stream_s = np.array(arrivals).T
    late_s, quarter = clock_s - stream_s, len(arrivals) // 4
    first = int(late_s[:quarter].argmin())
    last = len(arrivals) - quarter + int(late_s[-quarter:].argmin())
    span_s = clock_s[last] - clock_s[first]
    error = (stream_s[last] - stream_s[first]) / span_s - 1
    doubt = float(np.median(np.abs(np.diff(late_s)))) / span_s
    finding = f"{1e6 * error:+.0f} ppm against Linux's clock, give or take {1e6 * doubt:.0f}"
    remedy = "the ADC does not run at 125 MHz, so every rate is off: check any external clock"
    return Check("sample rate", finding).unless(
        abs(error) < _MOST_RATE_ERROR + 3 * doubt, "FAIL", remedy
    )


def time_bus(root: Path) -> tuple[float, float]:
    """The seconds that reading a register takes, and the bytes a second copied from the ring."""
    reads, copied = 1000, np.empty(1 << 20, np.uint8)
    with (
        contextlib.closing(Window(root, registers.BASE, registers.SPAN)) as window,
        contextlib.closing(Window(root, *reserved_region(root))) as ring,
    ):
        load = window.loader([registers.DESIGN_ID] * reads)
        read_s = min(timeit.repeat(load, repeat=5, number=1)) / reads
        copy_s = min(timeit.repeat(lambda: ring.copy_ring(0, copied), repeat=3, number=1))
    return read_s, copied.nbytes / copy_s


def _bus_speed(config: Config) -> Check:
    read_s, bytes_per_s = time_bus(config.root)
    speed = bytes_per_s / 1e6
    finding = f"a register takes {1e9 * read_s:.0f} ns; the ring is copied at {speed:.0f} MB/s"
    needed = 2 * registers.RATE_HZ * len(config.links) / 1e6
    return Check("bus", finding).unless(speed > 3 * needed, "warn", "use one link")
