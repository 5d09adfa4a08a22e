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
_LEAST_FADES_FOR_ARQ = 10
_LEAST_FADING_SEEN = 0.8
_MOST_STEPS_UNASKED = 2**21  # over all thresholds; more take seconds to replay
_LEAST_PACKETS = 100
_LEAST_TURNS = 10
_LEAST_THROUGHPUT = 0.05  # of the best, at which the curve ends
_WAVEFORM_DIGITS = 4


class CodeAnswers(NamedTuple):
    """The span for the code asked about, or the code of the reason why there is none."""

    curve: CodeCurve | None = None
    estimated_share: float | None = None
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
    asked = query.erasure_share, query.codeword_loss, query.round_trip_s
    is_asked = asked != (Query.erasure_share, Query.codeword_loss, Query.round_trip_s)
    steps = trace.observed_steps * len(query.thresholds_db)
    return None if is_asked or steps <= _MOST_STEPS_UNASKED else "not_replayed"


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


def code_answers(erasures: Erasures, query: Query) -> CodeAnswers:
    """Codeword loss against span, and the span that meets the query's target.

    A record of N steps holds N / n independent codewords of n steps, so it cannot show a loss
    under n / N. Codewords avoid gaps, so they may also miss fading that lies among those.
    """
    share, target, steps = query.erasure_share, query.codeword_loss, erasures.observed_steps
    spans, losses, fading_seen = codes.loss_curves(erasures, [share, *_CODES.values()])
    is_fair = fading_seen >= _LEAST_FADING_SEEN
    shown = np.where(is_fair & (losses * steps >= spans), losses, np.nan)
    columns = dict(zip(("loss", *_CODES), shown, strict=True))
    curve = CodeCurve.of(span_s=spans * erasures.step_s, **columns)
    answers = CodeAnswers(curve, erasures.estimated_share)

    span = codes.shortest_span(erasures, share, target, spans, losses[0])
    if span is None:
        return answers._replace(withheld=_why_none_will_do(erasures, share, int(spans[-1])))
    # If one step will do, no shorter span fails, and every fade bears that out.
    fades = codes.independent_fades(erasures, *((share, span - 1) if span > 1 else (0, 1)))
    if fades < _LEAST_FADES or target * steps < span:
        return answers._replace(fades=fades, withheld="few_fades")
    if not is_fair[np.searchsorted(spans, span)]:
        return answers._replace(withheld="gaps")
    return answers._replace(span_s=span * erasures.step_s, fades=fades)


def _why_none_will_do(erasures: Erasures, erasure_share: float, longest: int) -> str:
    if erasures.outage >= erasure_share or longest == LENGTHS[-1]:
        return "weak_code"
    would_fit_unbroken = 2 * LENGTHS[LENGTHS.index(longest) + 1] <= erasures.observed_steps
    return "gaps" if would_fit_unbroken else "few_fades"


def arq_answers(
    erasures: Erasures, fades: float, round_trip_s: float, overhead_s: float
) -> ArqAnswers:
    """Throughput and delay against packet length, and the length with the most throughput."""
    if fades < _LEAST_FADES_FOR_ARQ:
        return ArqAnswers(Arq(withheld="few_fades"))
    rows: list[tuple[float, ...]] = []
    for steps in LENGTHS:
        packet_s, slots = steps * erasures.step_s, erasures.observed_steps // steps
        turn = arq.slots_a_turn(packet_s, round_trip_s)
        if slots < max(_LEAST_PACKETS, _LEAST_TURNS * turn):
            break
        if packet_s <= overhead_s:
            continue
        sent = arq.transfer(erasures, steps, turn)
        throughput = sent.arrived / sent.slots * (1 - overhead_s / packet_s)
        waits = _supported_wait(sent, 0.5), _supported_wait(sent, 0.99), sent.longest_wait
        rows.append((packet_s, throughput, *((w + 1) * packet_s + round_trip_s / 2 for w in waits)))
        if throughput <= _LEAST_THROUGHPUT * max(row[1] for row in rows):
            break
    if not rows:
        return ArqAnswers(Arq(withheld="few_packets"))
    names = ("packet_s", "throughput", "median_delay_s", "p99_delay_s", "longest_delay_s")
    best = max(rows, key=lambda row: row[1])
    return ArqAnswers(
        Arq.of(**dict(zip(names, best, strict=True))),
        ArqCurve.of(**dict(zip(names, zip(*rows, strict=True), strict=True))),
    )


def _supported_wait(sent: arq.Transfer, share: float) -> float:
    """NaN unless the record lasts ten such waits, and its share beyond the quantile one."""
    wait = sent.wait_slots(share)
    return wait if wait <= min(1 - share, 1 / _LEAST_TURNS) * sent.slots else math.nan
