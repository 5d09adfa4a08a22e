"""Watches the daemon's own load."""

from __future__ import annotations

import mmap
import resource
import time
from collections import deque
from collections.abc import Iterable
from pathlib import Path

from fademon_edge.board.source import Source
from fademon_edge.daemon.link import BoardLink
from fademon_edge.kernels.paths import path_name
from fademon_protocol import __version__
from fademon_protocol.messages import HealthMessage

_FAULTS_KEPT = 5
_STATM = Path("/proc/self/statm")


class HealthMeter:
    """Measures the daemon's use of the processor, of memory and of the ring."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._kernels = path_name()
        self._since_s, self._cpu_since_s = time.monotonic(), time.process_time()
        self._most_unread_s = 0.0
        self.faults: deque[str] = deque(maxlen=_FAULTS_KEPT)

    def note_unread(self, unread_s: float) -> None:
        """Notes how many seconds of samples had piled up in the ring when the daemon came to it."""
        self._most_unread_s = max(self._most_unread_s, unread_s)

    def report(self, links: Iterable[BoardLink], stream_s: float) -> list[HealthMessage]:
        """A health message for each link, covering the time since the last report."""
        now_s, cpu_s = time.monotonic(), time.process_time()
        cpu_share = (cpu_s - self._cpu_since_s) / max(now_s - self._since_s, 1e-3)
        headroom = max(0.0, 1 - self._most_unread_s / self._source.ring_s)
        self._since_s, self._cpu_since_s, self._most_unread_s = now_s, cpu_s, 0.0
        return [
            HealthMessage(
                link.header("health"),
                stream_s=stream_s,
                version=__version__,
                source=self._source.name,
                kernels=self._kernels,
                calibration=link.format.calibration,
                input_samples=link.input_samples,
                lost_samples=link.lost_samples,
                clipped_samples=link.clipped_samples,
                ring_s=self._source.ring_s,
                ring_headroom=headroom,
                backlog_s=len(link.backlog) * link.block_s,
                cpu_share=cpu_share,
                memory_bytes=_own_memory_bytes(),
                faults=tuple(self.faults),
            )
            for link in links
        ]


def _own_memory_bytes() -> int:
    """Resident, less what is mapped: the ring and shared libraries."""
    if _STATM.exists():
        _, resident, mapped = map(int, _STATM.read_bytes().split()[:3])
        return (resident - mapped) * mmap.PAGESIZE
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # macOS: the peak, in bytes
