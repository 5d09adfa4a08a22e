"""A Summary's design answers as plain text."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from fademon.figures import design_words, replay_words
from fademon.figures.plain_text import marked, number, quantity, table, to_digits
from fademon.figures.precision import estimate
from fademon.figures.summary_text import threshold_text
from fademon.figures.warning_words import UNLIT, explained, of_measured, on_answer

if TYPE_CHECKING:
    from fademon.analysis.summary import Design, Summary, Threshold

_SPANS_SHOWN = (0, 2, 5, 8, 11, 14, 17, 20, 23)  # of a curve: 1, 3, 10, 30 steps and so on


def design_text(summary: Summary) -> str:
    """The answers for the whole link and then for each threshold, or why there are none."""
    if not summary.design:
        return " ".join(f"no answers: {explained(x)}" for x in summary.warning_codes if x in UNLIT)
    sections = [_link_lines(summary.design, summary.warning_codes)]
    sections += [_threshold_lines(each, summary.design) for each in summary.thresholds]
    return "\n\n".join("\n".join(f"{a:<15} {b}" for a, b in lines) for lines in sections)


def _withheld(code: str) -> str:
    return f"withheld: {explained(code)} [{code}]"


def _source(source: str | None) -> str:
    return " (extrapolated from the fit)" if source == "fit" else ""


def _link_lines(answers: Design, codes: list[str]) -> list[tuple[str, str]]:
    lines = [*_margin_lines(answers, codes), *_bit_error_lines(answers, codes)]
    return [(label, text.replace("\N{MINUS SIGN}", "-")) for label, text in lines]


def _margin_lines(answers: Design, codes: list[str]) -> Iterator[tuple[str, str]]:
    if code := answers.withheld.get("margin_db"):
        yield "margin", _withheld(code)
        return
    margin = "unknown" if answers.margin_db is None else design_words.margin_text(answers)
    margin += f"{_source(answers.margin_source)} for an outage of {answers.target_outage:g}"
    yield "margin", marked(margin, on_answer(answers.margin_source, codes))
    if interval := design_words.margin_interval_text(answers):
        yield "  95 % interval", interval
    if margins := design_words.dark_margins_text(answers):
        error = design_words.dark_error_text(answers)
        yield "  dark level", f"{margins}, if it is off by {error} of the mean"


def _bit_error_lines(answers: Design, codes: list[str]) -> Iterator[tuple[str, str]]:
    if code := answers.withheld.get("required_snr_db"):
        yield "SNR", _withheld(code)
    else:
        snr = "unknown" if answers.required_snr_db is None else f"{answers.required_snr_db:z.1f} dB"
        snr += f"{_source(answers.snr_source)} for a mean BER of {answers.target_ber:g}"
        yield "SNR", marked(snr, on_answer(answers.snr_source, codes))
    if design_words.ber_threshold_withheld(answers):
        yield "BER threshold", "withheld with the SNR; give --snr to choose one"
    elif answers.ber_threshold_db is not None:
        where = f"{answers.ber_threshold_db:z.1f} dB at an SNR of {answers.snr_db:z.1f} dB"
        where += f": outage {number(answers.ber_outage)}"
        if code := answers.withheld.get("ber_lcr_hz"):
            yield "BER threshold", where
            yield "  LCR and AFD", _withheld(code)
        else:
            rates = f"LCR {number(answers.ber_lcr_hz)} /s, AFD {quantity(answers.ber_afd_s, 's')}"
            yield "BER threshold", f"{where}, {rates}"


def _threshold_lines(threshold: Threshold, targets: Design) -> list[tuple[str, str]]:
    answers, outage = threshold.design, threshold.outage
    heading, codes = f"at {threshold_text(threshold)}", of_measured(threshold.warning_codes)
    counted = f"outage {estimate(to_digits, outage, threshold.outage_ci).value}"
    fades = (heading, marked(f"{counted}, {threshold.crossings or 0:.0f} fades", codes))
    if answers and answers.withheld:
        if answers.code_withheld in (None, answers.withheld) and not threshold.code_curve:
            return [fades, ("  every answer", _withheld(answers.withheld))]
        return [
            fades,
            *_code_lines(threshold, targets),
            ("  all others", _withheld(answers.withheld)),
        ]
    if answers is None or outage is None or not threshold.crossings:
        return [(heading, f"{counted}; never crossed, so there is nothing to size")]

    packet = quantity(answers.longest_packet_s, "s")
    if answers.longest_packet_s is None:
        packet = "none is short enough" if outage > targets.target_pop else "longer than any seen"
    span = quantity(answers.interleaver_span_s, "s")
    if answers.interleaver_span_s is None:
        span = "too few fades to tell the span"
    span += f" to outlast {100 * targets.fade_share:g} % of fades, one at a time"
    if targets.erasure_share < 1:
        span += f", with a code that recovers {100 * targets.erasure_share:g} %"
    lines = [
        fades,
        ("  packet", f"{packet} for a packet outage of {targets.target_pop:g}"),
        ("  lone fade", span),
        *_code_lines(threshold, targets),
        *_arq_lines(threshold, targets),
    ]
    if answers.netem:
        rate = f"at {targets.packet_rate_hz:g} packets/s"
        if threshold.run_model and threshold.run_model.two_states_suffice is False:
            rate += "; two states fit this link only roughly"
        lines.append(("  netem", f"{answers.netem.command}  # {rate}"))
    return lines


def _seconds(value_s: float | None) -> str:
    return quantity(value_s, "s")


def _code_lines(threshold: Threshold, targets: Design) -> Iterator[tuple[str, str]]:
    answers, curve = threshold.design, threshold.code_curve
    if answers and answers.code_withheld:
        yield "  interleaver", _withheld(answers.code_withheld)
    elif answers and answers.code_span_s:
        span = replay_words.span_text(answers.code_span_s, targets, _seconds)
        loss = f"{100 * (targets.codeword_loss or 0):g} %"
        yield (
            "  interleaver",
            f"{span} to lose {loss} of codewords, with {replay_words.code_text(targets)}",
        )
        remedy = "; give --erasure-share for your own code" * (targets.erasure_share == 1)
        yield "", f"by replay, {replay_words.fades_text(answers.code_fades)}{remedy}"
        if step := replay_words.step_text(answers, targets, _seconds):
            yield "", step
    if curve is None:
        return
    rates = {"7/8": curve.loss_rate_7_8, "3/4": curve.loss_rate_3_4, "1/2": curve.loss_rate_1_2}
    shown = [at for at in _SPANS_SHOWN if at < len(curve.span_s) and curve.loss_rate_7_8[at]]
    rows = [["loss at a span of", *(_seconds(curve.span_s[at]) for at in shown)]]
    rows += [
        [f"code rate {name}", *(number(losses[at]) for at in shown)]
        for name, losses in rates.items()
    ]
    if shown:
        yield from (("", row) for row in table(rows).splitlines())


def _arq_lines(threshold: Threshold, targets: Design) -> Iterator[tuple[str, str]]:
    best, curve = threshold.design and threshold.design.arq, threshold.arq_curve
    if best and best.withheld:
        yield "  ARQ", _withheld(best.withheld)
    elif best and curve:
        packet = replay_words.span_text(best.packet_s, targets, _seconds)
        overhead = f"{_seconds(targets.overhead_s)} of it overhead"
        yield (
            "  ARQ",
            f"throughput {number(best.throughput)} at best, with a packet of {packet}, {overhead}",
        )
        yield "", f"delay from first sending: {replay_words.delay_text(best, _seconds)}"
        rows = [["packet", "throughput", "median delay", "99th percentile", "longest"]]
        columns = (
            curve.packet_s,
            curve.throughput,
            curve.median_delay_s,
            curve.p99_delay_s,
            curve.longest_delay_s,
        )
        for packet_s, throughput, *delays_s in zip(*columns, strict=True):
            rows.append([_seconds(packet_s), number(throughput), *map(_seconds, delays_s)])
        yield from (("", row) for row in table(rows).splitlines())
