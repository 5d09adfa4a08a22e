"""/metrics, for Prometheus. docs/api.md lists them."""

from collections.abc import Iterable, Iterator
from typing import get_args

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse, Response
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from fademon.monitor.service import Monitor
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
    "afd_seconds": ("afd_s", "Average fade duration."),
    "outage_ratio": ("outage", "Share of samples at or below the threshold."),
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

Samples = Iterable[tuple[list[str], float | None]]

router = APIRouter(tags=["metrics"])


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(monitor: TheMonitor) -> Response:
    """Every metric, as Prometheus text. A statistic that is undefined or stale is left out."""
    registry = CollectorRegistry()
    registry.register(_Collector(monitor))
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), media_type="text/plain; version=0.0.4")


class _Collector(Collector):
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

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
        for name, (field, text) in _FADES.items():
            values = (([s.name, f"{s.threshold_db:g}"], getattr(s, field)) for s in live)
            yield _gauge(name, text, ["link", "threshold_db"], values)
        reports = {link.name: link.health for link in links if link.state == "live"}
        for name, (field, text) in _HEALTH.items():
            values = (([link], getattr(r, field, None)) for link, r in reports.items())
            yield _gauge(name, text, ["link"], values)
        for name, text in _TOTALS.items():
            yield _counter(name, text, ["link"], (([k.name], k.totals[name]) for k in links))

    def _alarms(self) -> Iterator[Metric]:
        alarms = self._monitor.alarms.states()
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

    def _host(self) -> Iterator[Metric]:
        store, boards = self._monitor.store, self._monitor.boards()
        up = (([board.name], board.problem is None) for board in boards)
        yield _gauge("board_up", "1 while the board is heard.", ["board"], up)
        dropped = (
            ([board.name, reason], getattr(board, f"{reason}_messages"))
            for board in boards
            for reason in ("malformed", "oversize")
        )
        yield _counter("dropped_messages", "Messages dropped.", ["board", "reason"], dropped)
        for name, text, value in (
            ("storage_up", "1 while history can be written.", store.failure is None),
            ("unstored_bytes", "Blocks held in memory for the disk.", store.unstored_bytes),
            ("undelivered_notifications", "Waiting to go.", self._monitor.alarms.undelivered()),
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
