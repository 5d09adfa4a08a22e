"""Turns write pointers that wrap into a position that does not. The FPGA counts no laps."""

from __future__ import annotations

_DRIFT = 1e-3  # between the ADC's clock and Linux's, which NTP may slew by 500 ppm
_COUNT_TOLERANCE = 64  # samples on their way from the counter to the pointer


class LapTracker:
    """Follows rings of one length that were started together. Lengths are in samples.

    A pointer gives the writer's position modulo the ring. The FPGA's sample counter and the clock
    must agree on the laps; once the counter has saturated, the clock decides alone. The writer may
    be up to a quarter of a ring ahead of the clock's schedule, or three quarters behind it.
    """

    def __init__(self, ring: int, rate_hz: float, written: int, now_s: float) -> None:
        self.written = written  # into every ring since arming, as last proven
        self._ring = ring
        self._rate_hz = rate_hz
        self._started_s = now_s - written / rate_hz
        self._seen_s = now_s
        self._indices: list[int] = []

    def scheduled(self, now_s: float) -> int:
        """How many samples the writer should have written by `now_s`, going by the clock."""
        return int((now_s - self._started_s) * self._rate_hz)

    def observe(self, now_s: float, indices: list[int], counted: tuple[int, int] | None) -> bool:
        """Take in the pointers, and say whether they agree with the clock and the counter.

        `counted` is the FPGA's sample count just before and just after the pointers were read,
        or None once it has saturated.
        """
        for index, before in zip(indices, self._indices, strict=False):
            if index == before:  # a pointer at rest has not lapped, whatever the clock says
                return counted is None or abs(counted[0] - self.written) <= _COUNT_TOLERANCE
        ring, scheduled = self._ring, self.scheduled(now_s)
        limit = counted[1] + _COUNT_TOLERANCE if counted else scheduled + ring // 4
        written = min([limit - (limit - index) % ring for index in indices])
        if written < self.written or written < scheduled - 3 * ring // 4:
            return False
        if counted and written < counted[0] - _COUNT_TOLERANCE:
            return False
        if counted or written - self.written < ring:  # a lap by the clock alone must not set it
            # Delays only ever make the writer look late, so the earliest start seen is the best.
            drifted_s = self._started_s + _DRIFT * (now_s - self._seen_s)
            self._started_s = min(drifted_s, now_s - written / self._rate_hz)
            self._seen_s = now_s
        self.written, self._indices = written, indices
        return True
