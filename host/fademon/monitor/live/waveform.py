"""Joins a link's latest envelope messages into one waveform."""

from __future__ import annotations

import math

from fademon.monitor.link_clock import microseconds
from fademon.monitor.live.link import Link
from fademon.monitor.views import Envelope
from fademon_protocol.messages import EnvelopeMessage
from fademon_protocol.wire import decode_payload


def latest_envelope(link: Link, window_s: float) -> Envelope:
    """The range of the link's signal over its last `window_s` seconds, against Unix time."""
    points: list[tuple[float, float, float]] = []  # seconds since the boot, minimum, maximum
    for payload in reversed(list(link.envelopes)):
        message = decode_payload(EnvelopeMessage, payload)
        times_s = [message.start_s + index * message.step_s for index in range(len(message.minima))]
        earlier = list(zip(times_s, message.minima.tolist(), message.maxima.tolist(), strict=True))
        if points and earlier and points[0][0] - times_s[-1] > 1.5 * message.step_s:
            earlier.append((times_s[-1] + message.step_s, math.nan, math.nan))  # breaks the line
        points[:0] = earlier
        if points and points[-1][0] - points[0][0] >= window_s:
            break
    if not points:
        return Envelope(time=[], minimum_v=[], maximum_v=[])
    last_s = points[-1][0]
    last_us = link.clock.origin_us + microseconds(last_s)
    boot_time = link.clock.wall_span(last_us, last_us)[0] - last_s
    points = [point for point in points if last_s - point[0] < window_s - 1e-9]
    return Envelope(
        time=[round(boot_time + time_s, 6) for time_s, _, _ in points],
        minimum_v=[minimum for _, minimum, _ in points],
        maximum_v=[maximum for _, _, maximum in points],
    )
