"""Fade statistics over many links' latest windows, at several thresholds, and with no fits.

Workers count them from history when they are asked for. So they cost the ingest thread nothing,
share no state with it, and come from the same blocks as a Summary of that window.
"""

from __future__ import annotations

import asyncio
import contextlib
import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fademon.monitor.history.queries import History, Span, select
from fademon.monitor.live.link import Link
from fademon.monitor.storage.cover import Selection, merge_latest_setup
from fademon.monitor.storage.store import HistoryStore
from fademon_protocol.darkness import has_light
from fademon_protocol.errors import FademonError
from fademon_protocol.grid import packet_samples
from fademon_protocol.run_lengths import window_outages

_LINKS_A_JOB = 10  # about as much work as one summary, so that none waits long behind it


@dataclass(frozen=True)
class Fades:
    """One window's statistics at one threshold, in dB from its mean. None where undefined."""

    threshold_db: float
    outage: float | None = None
    lcr_hz: float | None = None
    afd_s: float | None = None
    lcr_channel_hz: float | None = None
    packet_outages: Mapping[float, float | None] = field(default_factory=dict)  # by packet_s


async def latest_fades(
    history: History,
    store: HistoryStore,
    links: Sequence[Link],
    *,
    window_s: float,
    thresholds_db: Sequence[float],
    packets_s: Sequence[float],
    patience_s: float,
) -> dict[str, list[Fades]]:
    """By link, the Fades at each threshold, or an empty list if its window has no light.

    A link is left out if it cannot be read, or if no worker has counted it within `patience_s`.
    """
    found: dict[str, list[Fades]] = {}
    deadline_s = time.monotonic() + patience_s

    async def count() -> None:
        for first in range(0, len(links), _LINKS_A_JOB):  # one at a time leaves a worker free
            if time.monotonic() > deadline_s:
                return
            spans = (Span.of(link, window_s, None, None) for link in links[first:][:_LINKS_A_JOB])
            selections = [select(store, span) for span in spans]
            with contextlib.suppress(FademonError):
                found.update(await history.in_worker(_count, selections, thresholds_db, packets_s))

    # A late job is not cancelled: it holds its place among those waiting until a worker takes it.
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(asyncio.shield(count()), patience_s)
    return dict(found)


def _count(
    selections: list[Selection], thresholds_db: Sequence[float], packets_s: Sequence[float]
) -> dict[str, list[Fades]]:
    with np.errstate(all="ignore"):
        found = {each.link: _fades_in(each, thresholds_db, packets_s) for each in selections}
    return {link: fades for link, fades in found.items() if fades is not None}


def _fades_in(
    selection: Selection, thresholds_db: Sequence[float], packets_s: Sequence[float]
) -> list[Fades] | None:
    from fademon.analysis.normalised import Normalised  # so that only the workers load SciPy
    from fademon.analysis.nuisances.keying import find_baud

    merged, _ = merge_latest_setup(selection)
    if merged is None:
        return None
    tally, scatter = merged.rollup.tally, merged.rollup.scatter
    if not (tally.counted and scatter):  # every sample was lost, which says nothing of the light
        return [Fades(threshold_db) for threshold_db in thresholds_db]
    signal = Normalised(tally, tally.counted, scatter, tally.counted.total / tally.samples)
    if not has_light(signal.curves, signal.mean, merged.last.read_receiver().dark_noise_v):
        return []

    levels = signal.levels(thresholds_db)
    channel_hz = np.full(len(levels), np.nan)
    if signal.rungs and not find_baud(signal):  # data on the beam has a plateau of its own
        channel_hz = signal.rungs.plateaus(levels).lcr_hz
    windows = [packet_samples(packet_s, signal.rate_hz) for packet_s in packets_s]
    fades = []
    for row, totals in enumerate(signal.curves.totals_at(levels)):
        if totals is None:
            fades.append(Fades(thresholds_db[row]))
            continue
        shares = window_outages(tally, signal.curves, levels[row], windows)
        fades.append(
            Fades(
                thresholds_db[row],
                totals.outage,
                totals.lcr_hz,
                totals.afd_s,
                _defined(channel_hz[row]),
                dict(zip(packets_s, map(_defined, shares), strict=True)),
            )
        )
    return fades


def _defined(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
