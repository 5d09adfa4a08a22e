"""A link's own time, and how it maps onto the wall clock.

History is ordered and cut into windows by *link time*: microseconds of samples, continued across
the board's restarts. It never steps. The wall clock only labels it, through a list of anchors, so
drift or a step of any clock can move a label but never a sample.
"""

from __future__ import annotations

import bisect
import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fademon_protocol.grid import DEVIATION_BLOCK_S, Floats

# Boots start on the grid of the blocks behind standard deviations, so roll-ups never split those.
_ORIGIN_STEP_US = round(DEVIATION_BLOCK_S * 1e6)
_SETTLING_S = 10.0
_SETTLING_TOLERANCE_S = 0.05
_TOLERANCE_S = 1.0


def microseconds(seconds: float) -> int:
    """Seconds as whole microseconds, the unit of link time."""
    return round(seconds * 1e6)


class Instant(NamedTuple):
    """The host's two clocks, read together."""

    wall_s: float
    steady_s: float

    @staticmethod
    def now() -> Instant:
        """The present instant."""
        return Instant(time.time(), time.monotonic())


class Anchor(NamedTuple):
    """From `start_us` to the next anchor, wall time is link time plus `offset_s`."""

    start_us: int
    offset_s: float


class LinkClock:
    """Maps one link's time, in microseconds, to Unix seconds and back.

    One thread observes; any may read, because the anchors are replaced, never changed.
    """

    def __init__(self, origin_us: int = 0, anchors: Sequence[Anchor] = ()) -> None:
        self.origin_us = origin_us  # the link time of the present boot's first sample
        self._anchors = tuple(anchors)
        self._anchored_s = -math.inf
        # Steady time less link time. Delay only adds to it, so the least seen lately is the truth.
        self._lag_s = self._recent_lag_s = math.inf
        self._recent_since_s = -math.inf
        self._restarted = (0, 0.0)  # link time by the boot before, and steady time, at the restart

    def restart(self, stream_s: float, not_before_us: int, now: Instant) -> Anchor:
        """Place a new boot, `stream_s` old, after all that came before it."""
        self._restarted = (self.now_us(now), now.steady_s)
        return self._place(self._origin_us(stream_s, not_before_us, now), stream_s, now)

    def place_earlier(self, stream_s: float, not_before_us: int, now: Instant) -> Anchor | None:
        """Moves the start of a boot with no block yet earlier, if `stream_s` shows that it was.

        The message that first told of the boot may have been held up. Gives the new anchor, if any.
        """
        origin_us = self._origin_us(stream_s, not_before_us, now)
        return self._place(origin_us, stream_s, now) if origin_us < self.origin_us else None

    def _origin_us(self, stream_s: float, not_before_us: int, now: Instant) -> int:
        link_us, steady_s = self._restarted
        origin_us = max(not_before_us, link_us + microseconds(now.steady_s - steady_s - stream_s))
        return -(-origin_us // _ORIGIN_STEP_US) * _ORIGIN_STEP_US

    def _place(self, origin_us: int, stream_s: float, now: Instant) -> Anchor:
        self.origin_us = origin_us
        self._lag_s = self._recent_lag_s = now.steady_s - self.origin_us / 1e6 - stream_s
        self._recent_since_s = self._anchored_s = now.steady_s
        return self._anchor(self.origin_us, now)

    def observe(self, stream_s: float, now: Instant, queued: bool) -> Anchor | None:
        """Note that the board has reached `stream_s`. Gives the new anchor, if one was needed.

        While messages are `queued`, a lasting delay is the host's own, and no sign of drift.
        """
        link_us = self.origin_us + microseconds(stream_s)
        if not queued and now.steady_s - self._recent_since_s > _SETTLING_S:
            self._lag_s, self._recent_lag_s = self._recent_lag_s, math.inf
            self._recent_since_s = now.steady_s
        self._recent_lag_s = min(self._recent_lag_s, now.steady_s - link_us / 1e6)
        self._lag_s = min(self._lag_s, self._recent_lag_s)

        last = self._anchors[-1]
        error_s = abs(self._offset_s(now) - last.offset_s)
        if now.steady_s - self._anchored_s < _SETTLING_S:
            return self._anchor(last.start_us, now) if error_s > _SETTLING_TOLERANCE_S else None
        if error_s <= _TOLERANCE_S:
            return None
        self._anchored_s = now.steady_s
        return self._anchor(link_us, now)

    def now_us(self, now: Instant) -> int:
        """The link time of this instant, whether or not blocks are coming."""
        if self._lag_s < math.inf:
            return microseconds(now.steady_s - self._lag_s)
        return microseconds(now.wall_s - (self._anchors[-1].offset_s if self._anchors else 0))

    def wall_span(self, start_us: int, end_us: int) -> tuple[float, float]:
        """A span's ends in Unix seconds. An end on an anchor belongs to the stretch before it."""
        return self._wall_s(start_us, start_us), self._wall_s(end_us, max(start_us, end_us - 1))

    def wall_gap(self, start_us: int, end_us: int) -> tuple[float, float]:
        """A gap's ends in Unix seconds: where the data before ends, and the data after starts."""
        start_s = self._wall_s(start_us, start_us - 1)
        return start_s, max(start_s, self._wall_s(end_us, end_us))

    def wall_times(self, times_us: Floats) -> Floats:
        """Many link times in Unix seconds."""
        starts_us, offsets_s = np.array(self._anchors).T
        anchored = np.maximum(np.searchsorted(starts_us, times_us, side="right") - 1, 0)
        return np.asarray(np.round(times_us / 1e6 + offsets_s[anchored], 6))

    def every_link_us(self, wall_s: Floats) -> Floats:
        """The link times of many Unix times, in no order: both, where a time came twice."""
        found, anchors = [], self._anchors
        starts_us = [-math.inf, *(anchor.start_us for anchor in anchors[1:]), math.inf]
        for index, anchor in enumerate(anchors):
            times_us = (wall_s - anchor.offset_s) * 1e6
            # A time that a small correction skipped lies just outside the stretches on either side.
            low_us, high_us = (starts_us[index + side] for side in (0, 1))
            found.append(times_us[(times_us >= low_us) & (times_us < high_us + 2e6 * _TOLERANCE_S)])
        return np.concatenate(found)

    def link_us(self, wall_s: float) -> int:
        """The link time of a Unix time.

        A wall time that came twice means the later one; one that was skipped, the step.
        """
        ceiling_us = 2**62
        for anchor in reversed(self._anchors):
            link_us = microseconds(wall_s - anchor.offset_s)
            if link_us >= anchor.start_us:
                return min(link_us, ceiling_us)
            ceiling_us = anchor.start_us
        return ceiling_us

    def _wall_s(self, link_us: int, anchored_at_us: int) -> float:
        anchors = self._anchors
        index = bisect.bisect_right(anchors, (anchored_at_us, math.inf)) - 1
        return round(link_us / 1e6 + anchors[max(index, 0)].offset_s, 6)

    def _offset_s(self, now: Instant) -> float:
        return self._lag_s + now.wall_s - now.steady_s

    def _anchor(self, start_us: int, now: Instant) -> Anchor:
        anchor = Anchor(start_us, self._offset_s(now))
        self._anchors = (*(each for each in self._anchors if each.start_us < start_us), anchor)
        return anchor
