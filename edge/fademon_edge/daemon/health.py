"""Watches the daemon's own load, and says what its owner should see to."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterable

from fademon_edge.board.registers import FULL_SCALE_COUNTS
from fademon_edge.board.source import Source
from fademon_edge.daemon.link import BoardLink
from fademon_edge.kernels.paths import path_name
from fademon_edge.operating_system import own_memory_bytes
from fademon_protocol import __version__
from fademon_protocol.messages import HealthMessage

_FAULTS_KEPT = 5
_NEAR_ZERO_COUNTS = 32  # beyond that, the 2 counts lost at code 0 move a threshold under 0.3 dB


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
                memory_bytes=own_memory_bytes(),
                faults=tuple(self.faults),
                notices=notices_of(link, self._source.name),
                step_v=link.format.volts_per_count,
                ceiling_v=(FULL_SCALE_COUNTS - _dark_code(link)) * link.format.volts_per_count,
                dark_uncertainty_v=link.settings.dark_uncertainty_v,
                dark_date=link.settings.dark_date,
            )
            for link in links
        ]


def notices_of(link: BoardLink, source_name: str) -> tuple[str, ...]:
    """What may make a link's figures wrong until its owner acts. Each is 'cause: remedy'."""
    notices = [link.format.doubt, link.settings.dark_notice]
    is_dark_known = link.settings.dark_v is not None
    if source_name == "stock" and is_dark_known and -_NEAR_ZERO_COUNTS < _dark_code(link) < 2:
        shift_mv = 1e3 * _NEAR_ZERO_COUNTS * link.format.volts_per_count
        notices.append(
            "deep fades pass the converter's code 0, where the stock FPGA's rounding moves them by "
            f"2 counts: shift the detector's offset by {shift_mv:.0f} mV or use the other input, "
            "and run `fademon dark`"
        )
    return tuple(filter(None, notices))


def _dark_code(link: BoardLink) -> float:
    """The converter's code with no light, signed so that light raises it."""
    form = link.format
    code = form.offset_counts + (link.settings.dark_v or 0.0) / form.volts_per_count
    return -code if link.settings.invert else code
