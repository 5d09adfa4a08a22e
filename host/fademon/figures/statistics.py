"""The statistics that can be set side by side, or plotted against a condition."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from fademon.figures.figure import Axis
from fademon.figures.numbers import bare, per_second, percent, seconds
from fademon.figures.precision import Interval, Show
from fademon.figures.warning_words import (
    Topic,
    bearing_on,
    of_channel,
    of_measured,
    of_outage,
)
from fademon_protocol.errors import InputError

if TYPE_CHECKING:
    from fademon.analysis.summary import Summary, Threshold

    Reader = Callable[[Summary, Threshold], tuple[float | None, Interval]]


class Statistic(NamedTuple):
    """How to read one number from a Summary, and how to show it."""

    label: str
    axis: Axis
    read: Reader  # the value and its 95 % interval
    topic: Topic  # chooses the record's warnings that bear on it
    own_codes: Callable[[list[str]], list[str]] | None = (
        None  # None: it is the same at any threshold
    )
    show: Show = bare

    def codes(self, summary: Summary, threshold: Threshold) -> list[str]:
        """The codes of the warnings that bear on it there."""
        own = self.own_codes(threshold.warning_codes) if self.own_codes else []
        return list(dict.fromkeys([*own, *bearing_on(self.topic, summary.warning_codes)]))


def _reader(value: str, interval: str = "") -> Reader:
    """Each is a path of fields, from the summary or the threshold. Any part may be None."""

    def follow(path: str, summary: Summary, threshold: Threshold) -> object:
        start, *names = path.split(".")
        part: object = {"summary": summary, "threshold": threshold}.get(start)
        for name in names:
            part = getattr(part, name) if part else None
        return part

    return lambda *where: (follow(value, *where), follow(interval, *where))  # type: ignore[return-value]


def _first_packet(summary: Summary, threshold: Threshold) -> tuple[float | None, Interval]:
    return threshold.pop[0].empirical if threshold.pop else None, None


_LCR = Axis("Level crossing rate (1/s)", "from zero")
_AFD = Axis("Average fade duration", "from zero", "s")

STATISTICS = {
    "lcr_hz": Statistic(
        "LCR",
        _LCR,
        _reader("threshold.lcr_hz", "threshold.lcr_ci_hz"),
        "rates",
        of_measured,
        per_second,
    ),
    "afd_s": Statistic(
        "AFD", _AFD, _reader("threshold.afd_s", "threshold.afd_ci_s"), "rates", of_measured, seconds
    ),
    "outage": Statistic(
        "Outage",
        Axis("Outage (fraction of time)", "from zero"),
        _reader("threshold.outage", "threshold.outage_ci"),
        "rates",
        of_outage,
        percent,
    ),
    "lcr_channel_hz": Statistic(
        "LCR without noise",
        Axis("LCR without noise (1/s)", "from zero"),
        _reader("threshold.lcr_channel_hz", "threshold.lcr_channel_ci_hz"),
        "rates",
        of_channel,
        per_second,
    ),
    "afd_channel_s": Statistic(
        "AFD without noise",
        Axis("AFD without noise", "from zero", "s"),
        _reader("threshold.afd_channel_s", "threshold.afd_channel_ci_s"),
        "rates",
        of_channel,
        seconds,
    ),
    "packet_outage": Statistic(
        "Packet outage",
        Axis("Packet outage (fraction)", "from zero"),
        _first_packet,
        "packets",
        of_measured,
    ),
    "code_span_s": Statistic(
        "Interleaver span",
        Axis("Interleaver span", "from zero", "s"),
        _reader("threshold.design.code_span_s"),
        "design",
        of_measured,
    ),
    "scintillation_index": Statistic(
        "Scintillation index",
        Axis("Scintillation index (no unit)", "from zero"),
        _reader("summary.scintillation_index"),
        "scintillation",
    ),
    "coherence_time_s": Statistic(
        "Coherence time",
        Axis("Coherence time", "from zero", "s"),
        _reader("summary.dynamics.coherence_time_s"),
        "spectrum",
    ),
    "mean": Statistic(
        "Mean level", Axis("Mean level", "from zero"), _reader("summary.mean"), "level"
    ),
    "received_w": Statistic(
        "Received power",
        Axis("Received power", "from zero", "W"),
        _reader("summary.received_w"),
        "level",
    ),
    "path_loss_db": Statistic(
        "Path loss", Axis("Path loss (dB)"), _reader("summary.path_loss_db"), "level"
    ),
    "margin_db": Statistic(
        "Margin",
        Axis("Margin (dB)"),
        _reader("summary.design.margin_db", "summary.design.margin_ci_db"),
        "design",
    ),
    "required_snr_db": Statistic(
        "Required SNR",
        Axis("Required SNR (dB)"),
        _reader("summary.design.required_snr_db"),
        "design",
    ),
}
USUAL_STATISTICS = ("lcr_hz", "afd_s", "outage")


def statistic_named(name: str) -> Statistic:
    """The statistic with that name. Raises InputError."""
    if name not in STATISTICS:
        raise InputError(f"there is no statistic {name!r}: choose from {', '.join(STATISTICS)}")
    return STATISTICS[name]
