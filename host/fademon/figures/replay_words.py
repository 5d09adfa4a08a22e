"""Words for the answers from replay that the terminal and the pages share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from fademon.figures.notes import Place
from fademon.figures.warning_words import explained

if TYPE_CHECKING:
    from fademon.analysis.summary import Arq, Design, Threshold, ThresholdDesign

Seconds = Callable[[float | None], str]  # writes a time

_FEW_FADES = 10  # the loss on another record may then be near three times the target
_MOSTLY_ESTIMATED = 0.5


def code_text(design: Design) -> str:
    """The code that the spans are for."""
    if design.erasure_share < 1:
        return f"a code that recovers {100 * design.erasure_share:.3g} %"
    return "a code that needs only one symbol"


def is_finest(length_s: float | None, design: Design) -> bool:
    """Whether a length is a single step of the trace, so that a shorter one might do."""
    return bool(length_s and design.trace_step_s and length_s < 1.5 * design.trace_step_s)


def span_text(span_s: float | None, design: Design, seconds: Seconds) -> str:
    """An interleaver's span, or a packet's length, which replay finds in whole steps."""
    return seconds(span_s) + " or less" * is_finest(span_s, design)


def fades_text(fades: int | None) -> str:
    """What a code's span rests on."""
    return f"from {fades} independent fades" + ", so only roughly" * ((fades or 0) < _FEW_FADES)


def step_text(answers: ThresholdDesign, design: Design, seconds: Seconds) -> str:
    """What the trace's step does to this threshold's fades; empty if they are mostly longer."""
    if (answers.code_estimated_share or 0) < _MOSTLY_ESTIMATED:
        return ""
    step = seconds(design.trace_step_s)
    return f"most fades are under or near the {step} step, so their lengths are estimated"


def delay_text(arq: Arq, seconds: Seconds) -> str:
    """The median delay, its 99th percentile and the longest."""
    median, p99 = (
        "too long for this record to show" if delay_s is None else seconds(delay_s)
        for delay_s in (arq.median_delay_s, arq.p99_delay_s)
    )
    return f"median {median}, 99th percentile {p99}, longest {seconds(arq.longest_delay_s)}"


def code_remarks(shown: Iterable[tuple[Place, Threshold]]) -> str:
    """Why some of these thresholds have no curve of codeword loss."""
    return _remarks(t.design.code_withheld for _, t in shown if t.design and not t.code_curve)


def arq_remarks(shown: Iterable[tuple[Place, Threshold]]) -> str:
    """Why some of these thresholds have no curves of ARQ."""
    return _remarks(t.design.arq.withheld for _, t in shown if t.design and t.design.arq)


def _remarks(codes: Iterable[str | None]) -> str:
    return " ".join(f"Withheld: {explained(code)}." for code in dict.fromkeys(codes) if code)
