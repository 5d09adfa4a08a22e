"""`fademon channel`: draw a channel of any length from a record, for a link simulator."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fademon.cli import options, records
from fademon.cli.terminal import warn, warn_with_codes
from fademon.figures.plain_text import number, printable, quantity, table
from fademon.figures.warning_words import UNLIT, explained
from fademon_protocol.errors import InputError

if TYPE_CHECKING:
    from fademon.analysis import Query
    from fademon.analysis.summary import Summary, Threshold
    from fademon.analysis.traced import RecordTrace
    from fademon.offline.drawn_channel import ChannelOrder, DrawnChannel

_LEAST_STEPS_A_PACKET = 10
_TOLERANCE = 0.1
_BRIEF_STEPS = 2
_EVEN_ROUNDS = 10  # from so many on, a part of one round cannot move a figure by the tolerance


@records.with_record_options
def channel(
    record: records.Record,
    *,
    seconds: Annotated[float, typer.Option("--seconds", metavar="S", help="The channel's length.")],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="OUT", help="A .npy, .csv or .mat.", readable=False),
    ],
    seed: Annotated[int, typer.Option("--seed", metavar="N", help="Picks the order.")] = 0,
    out_rate: Annotated[
        float, typer.Option("--out-rate", metavar="HZ", help="Samples a second to write.")
    ] = 1000.0,
    thresholds: options.Thresholds = None,
    packet: Annotated[
        float | None,
        typer.Option(
            "--packet",
            metavar="SECONDS",
            help="For the check. Default: 0.01, or 10 slower samples.",
        ),
    ] = None,
) -> None:
    """Draw a channel of any length from a record, for a simulator."""
    from fademon.analysis import Query
    from fademon.offline.drawn_channel import ChannelOrder, write_channel

    order = ChannelOrder(output, seconds, out_rate, seed)
    query = Query(thresholds or Query.thresholds_db, [] if packet is None else [packet])
    if isinstance(record, records.FileRecord):
        options.protect([record.path], [output])
        source = _of_file(record, query, out_rate)
    else:
        source = _of_history(record, _with_packet(query, out_rate))
    with source as (summary, trace, mean):
        warn_with_codes(summary.warnings, summary.warning_codes)
        packet_s = summary.thresholds[0].pop[0].packet_s
        drawn = write_channel(trace, mean, order, query.thresholds_db, packet_s)
    _report(order, drawn, summary, trace.step_s)


def _with_packet(query: Query, rate_hz: float) -> Query:
    """A packet of fewer samples would be a tenth shorter or more than it is meant to be."""
    packet_s = _LEAST_STEPS_A_PACKET / min(rate_hz, 1000)
    return replace(query, packets_s=query.packets_s or [packet_s])


@contextmanager
def _of_file(
    record: records.FileRecord, query: Query, out_rate_hz: float
) -> Iterator[tuple[Summary, RecordTrace, float]]:
    from fademon.offline.steps import summarize_traced
    from fademon_protocol.messages import Receiver

    with record.opened() as capture:
        query = _with_packet(query, min(out_rate_hz, capture.require_rate()))
        with record.counted(capture, query) as traced:
            summary = _lit(summarize_traced(capture, traced, query, Receiver()))
            yield summary, traced.whole_trace(), traced.counted.plan.mean


@contextmanager
def _of_history(
    record: records.StoredRecord, query: Query
) -> Iterator[tuple[Summary, RecordTrace, float]]:
    from fademon.monitor.views import LinkSummary
    from fademon.offline.trace_files import read_trace

    summary = _lit(record.summary(query))
    assert isinstance(summary, LinkSummary) and summary.design and summary.mean
    no_trace = InputError(f"no channel can be drawn: {explained('no_trace')}")
    if (step_s := summary.design.trace_step_s) is None:
        raise no_trace
    # Just what the Summary covers, though the link goes on, or its settings changed on the way.
    covered = replace(record, run=None, link=summary.link, interval=dict(summary.interval))
    with tempfile.TemporaryDirectory(prefix="fademon-") as folder:
        covered.save_trace(path := Path(folder) / "trace.npy")
        trace = read_trace(path, step_s)
        if not trace.covers(summary.observed_s):
            raise no_trace
        yield summary, trace, summary.mean


def _lit(summary: Summary) -> Summary:
    for code in set(summary.warning_codes) & set(UNLIT):
        raise InputError(f"no channel can be drawn: {explained(code)}")
    return summary


def _report(order: ChannelOrder, drawn: DrawnChannel, source: Summary, step_s: float) -> None:
    packet = quantity(source.thresholds[0].pop[0].packet_s, "s")
    names = ("outage", "LCR (1/s)", f"{packet} packet outage")
    rows = [["threshold", *(cell for name in names for cell in (name, "source"))]]
    differing: dict[str, list[str]] = {}
    for threshold, found in zip(source.thresholds, drawn.statistics, strict=True):
        wanted = threshold.outage, threshold.lcr_hz, threshold.pop[0].empirical
        pairs = list(zip(found, wanted, strict=True))
        at = f"{threshold.threshold_db:g} dB"
        rows.append([at, *(number(value) for pair in pairs for value in pair)])
        if any(a is not None and b and abs(a / b - 1) > _TOLERANCE for a, b in pairs):
            differing.setdefault(_why_it_differs(order, source, threshold, step_s), []).append(at)

    ratio = (source.minimum or 0) / (source.mean or 1)
    depth = f"{10 * math.log10(ratio):.1f} dB" if ratio > 0 else "the dark level"
    print(
        f"{printable(str(order.path))}: {order.seconds:g} s at {quantity(order.rate_hz, 'S/s')}, "
        f"from {source.observed_s:.4g} s in stretches of about {quantity(drawn.stretch_s, 's')}",
        table(rows),
        f"It holds no fade deeper than the source did ({depth}).",
        "Rarer fades than the source shows need a longer record, not a longer channel.",
        sep="\n",
    )
    warn(
        f"at {', '.join(at)} it is over 10 % from the source: {why}"
        for why, at in differing.items()
    )


def _why_it_differs(
    order: ChannelOrder, source: Summary, threshold: Threshold, step_s: float
) -> str:
    if "noise" in threshold.warning_codes:
        return "the source counts noise as fades, and the trace leaves most out; filter it more"
    if order.rate_hz * step_s < 0.99:
        return "fades pass between its samples; raise --out-rate"
    if threshold.afd_s and threshold.afd_s < _BRIEF_STEPS * step_s:
        return (
            f"its fades last {quantity(threshold.afd_s, 's')} on average, and each takes whole "
            f"steps of {quantity(step_s, 's')} or is missed; do not rely on it there"
        )
    if order.seconds < _EVEN_ROUNDS * source.observed_s:
        return "it holds some of the source's fades more often than others; raise --seconds"
    return "the source's gaps cut its fades, or a packet is too few samples long; check both"
