"""The parts of a Summary that come from replay, with what the record cannot support withheld."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fademon.analysis.query import Query
from fademon.analysis.replay import arq, codes
from fademon.analysis.replay.erasures import LENGTHS, Erasures
from fademon.analysis.summary import Arq
from fademon.analysis.summary.curves import ArqCurve, CodeCurve, WaveformCurve
from fademon.analysis.traced import RecordTrace
from fademon_protocol.grid import Floats

# By column of a CodeCurve: what an ideal code of that rate recovers.
_CODES = {"loss_rate_7_8": 1 / 8, "loss_rate_3_4": 1 / 4, "loss_rate_1_2": 1 / 2}
_LEAST_FADES = 5
_MOST_STEPS_UNASKED = 2**20  # longer records take seconds to replay
_LEAST_PACKETS = 100
_LEAST_TURNS = 10
_LEAST_THROUGHPUT = 0.05  # of the best, at which the curve ends
_WAVEFORM_DIGITS = 4


class CodeAnswers(NamedTuple):
    """The span for the code asked about, or the code of the reason why there is none."""

    curve: CodeCurve | None = None
    span_s: float | None = None
    fades: int | None = None
    withheld: str | None = None


class ArqAnswers(NamedTuple):
    """The best packet length for ARQ, and the curve that it was read from."""

    best: Arq | None = None
    curve: ArqCurve | None = None


def obstacle(trace: RecordTrace | None, observed_s: float, query: Query) -> str | None:
    """The code of the reason why a record of that length is not replayed, if there is one."""
    if trace is None or not trace.covers(observed_s):
        return "no_trace"
    is_asked = query.erasure_share < 1 or query.round_trip_s is not None
    return None if is_asked or trace.observed_steps <= _MOST_STEPS_UNASKED else "not_replayed"


def waveform(trace: RecordTrace | None, mean: float) -> WaveformCurve | None:
    """The record's outline over its mean; None if none of it is traced."""
    if trace is None or not trace.observed_steps:
        return None
    outline = trace.outline
    return WaveformCurve.of(
        time_s=outline.times_s.round(9),
        minimum=_rounded(outline.minima / mean),
        mean=_rounded(outline.means / mean),
        maximum=_rounded(outline.maxima / mean),
    )


def _rounded(values: Floats) -> list[float]:
    return [float(f"{value:.{_WAVEFORM_DIGITS}g}") for value in values.tolist()]


def code_answers(erasures: Erasures, outage: float, query: Query) -> CodeAnswers:
    """Codeword loss against span, and the span that meets the query's target.

    A record of N steps holds N / n independent codewords of n steps, so it cannot show a loss
    under n / N.
    """
    share, target, steps = query.erasure_share, query.codeword_loss, erasures.observed_steps
    spans, losses = codes.loss_curves(erasures, [share, *_CODES.values()])
    shown = np.where(losses * steps >= spans, losses, np.nan)
    columns = dict(zip(("loss", *_CODES), shown, strict=True))
    curve = CodeCurve.of(span_s=spans * erasures.step_s, **columns)

    span = codes.shortest_span(erasures, share, target, spans, losses[0])
    if span is None:
        return CodeAnswers(curve, withheld="weak_code" if outage >= share else "few_fades")
    fades = codes.independent_fades(erasures, share, max(span - 1, 1))
    if fades < _LEAST_FADES or target * steps < span:
        return CodeAnswers(curve, fades=fades, withheld="few_fades")
    return CodeAnswers(curve, span * erasures.step_s, fades)


def arq_answers(erasures: Erasures, round_trip_s: float, overhead_s: float) -> ArqAnswers:
    """Throughput and delay against packet length, and the length with the most throughput."""
    rows: list[tuple[float, float, float, float]] = []
    most = 0.0
    for steps in LENGTHS:
        packet_s, slots = steps * erasures.step_s, erasures.observed_steps // steps
        turn = arq.slots_a_turn(packet_s, round_trip_s)
        if slots < max(_LEAST_PACKETS, _LEAST_TURNS * turn):
            break
        if packet_s <= overhead_s:
            continue
        sent = arq.transfer(erasures, steps, turn)
        throughput = sent.arrived / sent.slots * (1 - overhead_s / packet_s)
        median_s, p99_s = (
            (_supported_wait(sent, share) + 1) * packet_s + round_trip_s / 2
            for share in (0.5, 0.99)
        )
        rows.append((packet_s, throughput, median_s, p99_s))
        most = max(most, throughput)
        if throughput <= _LEAST_THROUGHPUT * most:
            break
    if not rows:
        return ArqAnswers(Arq(withheld="too_short"))
    names = ("packet_s", "throughput", "median_delay_s", "p99_delay_s")
    best = max(rows, key=lambda row: row[1])
    return ArqAnswers(
        Arq.of(**dict(zip(names, best, strict=True))),
        ArqCurve.of(**dict(zip(names, zip(*rows, strict=True), strict=True))),
    )


def _supported_wait(sent: arq.Transfer, share: float) -> float:
    """NaN unless the record lasts ten such waits, and its share beyond the quantile one."""
    wait = sent.wait_slots(share)
    return wait if wait <= min(1 - share, 1 / _LEAST_TURNS) * sent.slots else math.nan
