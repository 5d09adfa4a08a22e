"""/metrics, for Prometheus. docs/reference/prometheus.md lists them."""

import asyncio
import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import get_args

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse, Response
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from fademon.alarms.link_engine import LOSS_OF_LIGHT
from fademon.alarms.views import FOLLOWS_FROM
from fademon.monitor.history.latest_fades import Fades, latest_fades
from fademon.monitor.service import Monitor
from fademon.monitor.views import LinkStatus
from fademon.web.parameters import TheMonitor
from fademon_protocol.alarms import State

# The metric's name, then the field that it shows and its help.
_FIGURES = {
    "mean_volts": ("mean_v", "Mean level above dark."),
    "received_watts": ("received_w", "Mean optical power."),
    "scintillation_index": ("scintillation_index", "Variance over squared mean."),
    "observed_ratio": ("observed_share", "Share of the window that was observed."),
}
_FADES = {
    "lcr_hertz": ("lcr_hz", "Upward crossings of the threshold for each second observed."),
    "lcr_channel_hertz": ("lcr_channel_hz", "The same without the crossings that noise adds."),
    "afd_seconds": ("afd_s", "Average fade duration."),
    "outage_ratio": ("outage", "Share of samples at or below the threshold; 1 in the dark."),
}
_HEALTH = {
    "board_cpu_ratio": ("cpu_share", "The daemon's use of one core."),
    "board_memory_bytes": ("memory_bytes", "The daemon's resident memory."),
    "ring_headroom_ratio": ("ring_headroom", "Least share of the ring left free."),
}
_TOTALS = {
    "blocks": "Blocks taken in.",
    "lost_blocks": "Blocks missed that could not be fetched again.",
    "lost_samples": "Input samples that the board lost.",
    "clipped_samples": "Input samples at the converter's limits.",
}
_SCRAPE_TIMEOUT_S = 10.0  # Prometheus's default
_WAITING_SHARE = 0.7  # of that, for the workers; the rest is for writing the answer

Samples = Iterable[tuple[list[str], float | None]]

router = APIRouter(tags=["metrics"])


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(monitor: TheMonitor, request: Request) -> Response:
    """Every metric, as Prometheus text. A statistic that is undefined or stale is left out."""
    config = monitor.config
    thresholds_db = _distinct([config.overview.threshold_db, *config.metrics.thresholds_db])
    packets_s = _distinct(config.metrics.packets_s)
    counted = await latest_fades(
        monitor.history,
        monitor.store,
        [link for link in monitor.links.all() if link.state == "live"],
        window_s=config.overview.window_s,
        thresholds_db=thresholds_db,
        packets_s=packets_s,
        patience_s=_WAITING_SHARE * _timeout_s(request),
    )
    registry = CollectorRegistry()
    registry.register(_Collector(monitor, counted, thresholds_db, packets_s))
    ProcessCollector(registry=registry)
    text = await asyncio.to_thread(generate_latest, registry)
    return Response(text, media_type="text/plain; version=0.0.4")


def _timeout_s(request: Request) -> float:
    """After this long the scraper gives up, and takes the host to be down."""
    with contextlib.suppress(KeyError, ValueError):
        if 0 < (told_s := float(request.headers["x-prometheus-scrape-timeout-seconds"])) <= 3600:
            return told_s
    return _SCRAPE_TIMEOUT_S


def _label(number: float) -> str:
    return f"{number:g}"


def _distinct(numbers: Iterable[float]) -> list[float]:
    """The first number with each label, since a series may appear only once."""
    by_label: dict[str, float] = {}
    for number in numbers:
        by_label.setdefault(_label(number), number)
    return list(by_label.values())


class _Collector(Collector):
    def __init__(
        self,
        monitor: Monitor,
        counted: dict[str, list[Fades]],
        thresholds_db: list[float],
        packets_s: list[float],
    ) -> None:
        self._monitor, self._counted = monitor, counted
        self._thresholds_db, self._packets_s = thresholds_db, packets_s
        self._alarm_states = monitor.alarms.states()
        self._light_lost_at = {
            alarm.link: alarm.fired_at
            for alarm in self._alarm_states
            if alarm.rule == LOSS_OF_LIGHT and alarm.unresolved
        }

    def collect(self) -> Iterator[Metric]:
        yield from self._links()
        yield from self._alarms()
        yield from self._host()

    def _links(self) -> Iterator[Metric]:
        links = [link for link in self._monitor.links.all() if link.followed]
        statuses = [link.status() for link in links]
        live = [status for status in statuses if status.state == "live"]
        up = (([each.name], each.state == "live") for each in statuses)
        yield _gauge("link_up", "1 while the link's figures are current.", ["link"], up)
        ages = (([each.name], each.age_s) for each in statuses)
        yield _gauge("link_age_seconds", "Since the latest block ended.", ["link"], ages)
        for name, (field, text) in _FIGURES.items():
            yield _gauge(name, text, ["link"], (([s.name], getattr(s, field)) for s in live))
        yield from self._fades(live)
        reports = {link.name: link.health for link in links if link.state == "live"}
        for name, (field, text) in _HEALTH.items():
            values = (([link], getattr(r, field, None)) for link, r in reports.items())
            yield _gauge(name, text, ["link"], values)
        for name, text in _TOTALS.items():
            yield _counter(name, text, ["link"], (([k.name], k.totals[name]) for k in links))

    def _fades(self, live: list[LinkStatus]) -> Iterator[Metric]:
        labels = ["link", "threshold_db"]
        rows = [
            ([status.name, _label(fades.threshold_db)], fades)
            for status in live
            for fades in self._fades_of(status)
        ]
        for name, (field, text) in _FADES.items():
            yield _gauge(name, text, labels, ((key, getattr(fades, field)) for key, fades in rows))
        yield _gauge(
            "packet_outage_ratio",
            "Share of packets that meet a fade; 1 in the dark.",
            [*labels, "packet_s"],
            (
                ([*key, _label(packet_s)], share)
                for key, fades in rows
                for packet_s, share in fades.packet_outages.items()
            ),
        )
        yield _gauge(
            "fades_complete",
            "0 if no worker counted the link in time, which leaves only the overview's figures.",
            ["link"],
            (([status.name], status.name in self._counted) for status in live),
        )

    def _fades_of(self, status: LinkStatus) -> list[Fades]:
        fades = self._counted.get(status.name)
        if fades is None:
            fades = [Fades(status.threshold_db, status.outage, status.lcr_hz, status.afd_s)]
            is_unlit = status.is_unlit
        else:
            is_unlit = not fades
        if is_unlit:
            fades = [Fades(threshold_db) for threshold_db in self._thresholds_db]
        # Stray light has a mean of its own, against which a blocked beam would never fade.
        lost_at = self._light_lost_at.get(status.name)
        if is_unlit or (lost_at is not None and lost_at <= status.end - status.window_s):
            all_lost = dict.fromkeys(self._packets_s, 1.0)
            return [replace(each, outage=1.0, packet_outages=all_lost) for each in fades]
        return fades

    def _alarms(self) -> Iterator[Metric]:
        alarms = self._alarm_states
        labels = ["rule", "link", "severity"]
        yield _gauge(
            "alarm_state",
            "1 for the state that the alarm is in.",
            [*labels, "state"],
            (
                ([alarm.rule, alarm.link, alarm.severity, state], alarm.state == state)
                for alarm in alarms
                for state in get_args(State)
            ),
        )
        yield _gauge(
            "alarm_unresolved",
            "1 from when an alarm fires until good data clears it.",
            labels,
            (([alarm.rule, alarm.link, alarm.severity], alarm.unresolved) for alarm in alarms),
        )
        yield _gauge(
            "alarm_explained",
            "1 while an unresolved alarm follows from another, which speaks for it.",
            labels,
            (
                ([each.rule, each.link, each.severity], (each.held or "").startswith(FOLLOWS_FROM))
                for each in alarms
            ),
        )

    def _host(self) -> Iterator[Metric]:
        store, boards = self._monitor.store, self._monitor.boards()
        up = (([board.name], board.problem is None) for board in boards)
        yield _gauge("board_up", "1 while blocks come from the board.", ["board"], up)
        dropped = (
            ([board.name, reason], getattr(board, f"{reason}_messages"))
            for board in boards
            for reason in ("malformed", "oversize")
        )
        yield _counter("dropped_messages", "Messages dropped.", ["board", "reason"], dropped)
        for name, text, value in (
            ("storage_up", "1 while history can be written.", store.failure is None),
            ("unstored_bytes", "Blocks held in memory for the disk.", store.unstored_bytes),
            (
                "undelivered_notifications",
                "Waiting, refused or lost.",
                self._monitor.alarms.undelivered(),
            ),
        ):
            yield _gauge(name, text, [], [([], value)])


def _gauge(name: str, text: str, labels: list[str], samples: Samples) -> Metric:
    return _filled(GaugeMetricFamily(f"fademon_{name}", text, labels=labels), samples)


def _counter(name: str, text: str, labels: list[str], samples: Samples) -> Metric:
    return _filled(CounterMetricFamily(f"fademon_{name}", text, labels=labels), samples)


def _filled(family: GaugeMetricFamily | CounterMetricFamily, samples: Samples) -> Metric:
    for values, value in samples:
        if value is not None:
            family.add_metric(values, float(value))
    return family
