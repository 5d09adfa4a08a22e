"""`fademon design`: what a link must be built to withstand, from a recording of it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fademon.cli import options, records
from fademon.cli.terminal import marked, number, quantity, table, to_digits, warn_with_codes
from fademon.figures import design_words, replay_words
from fademon.figures.precision import estimate
from fademon.figures.warning_words import UNLIT, explained, of_measured, on_answer

if TYPE_CHECKING:
    from fademon.analysis.summary import Design, Threshold

_THRESHOLD_KEYS = {
    "threshold_db",
    "outage",
    "crossings",
    "knee_s",
    "run_model",
    "code_curve",
    "arq_curve",
    "design",
    "warning_codes",
}
_SPANS_SHOWN = (0, 2, 5, 8, 11, 14, 17, 20, 23)  # of a curve: 1, 3, 10, 30 steps and so on
_JSON_KEYS: dict[str, Any] = {
    "warnings": True,
    "warning_codes": True,
    "design": True,
    "thresholds": {"__all__": _THRESHOLD_KEYS},
}


def _target(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


@records.with_record_options
def design(
    record: records.Record,
    outage: Annotated[
        float | None, _target("--outage", "SHARE", "For the margin. Default: 0.01.")
    ] = None,
    ber: Annotated[float | None, _target("--ber", "SHARE", "Target. Default: 0.0038.")] = None,
    snr: Annotated[
        float | None, _target("--snr", "DB", "Default: the SNR that meets --ber on average.")
    ] = None,
    pop: Annotated[
        float | None, _target("--pop", "SHARE", "Target packet outage. Default: 0.1.")
    ] = None,
    fade_share: Annotated[
        float | None, _target("--fade-share", "SHARE", "Fades to outlast. Default: 0.99.")
    ] = None,
    erasure_share: Annotated[
        float | None, _target("--erasure-share", "SHARE", "What the code recovers. Default: 1.")
    ] = None,
    codeword_loss: Annotated[
        float | None, _target("--codeword-loss", "SHARE", "For the code's span. Default: 0.01.")
    ] = None,
    round_trip: Annotated[
        float | None, _target("--round-trip", "SECONDS", "Replay selective-repeat ARQ with it.")
    ] = None,
    overhead: Annotated[
        float | None, _target("--overhead", "SECONDS", "Of each ARQ packet. Default: 0.0001.")
    ] = None,
    packet_rate: Annotated[
        float | None, _target("--packet-rate", "HZ", "For the netem line. Default: 1000.")
    ] = None,
    dark_error: Annotated[
        float | None,
        _target("--dark-error", "SHARE", "Of the mean, that dark may be off by. Default: 0.005."),
    ] = None,
    thresholds: options.Thresholds = None,
    *,
    model: options.Model = "auto",
    report: options.Report = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the design fields of the Summary as JSON.")
    ] = False,
) -> None:
    """Size a measured link: margin, SNR, packets, code and ARQ."""
    from fademon.analysis import Query

    given: dict[str, Any] = {
        "thresholds_db": thresholds or None,
        "target_outage": outage,
        "target_ber": ber,
        "snr_db": snr,
        "target_pop": pop,
        "fade_share": fade_share,
        "erasure_share": erasure_share,
        "codeword_loss": codeword_loss,
        "round_trip_s": round_trip,
        "overhead_s": overhead,
        "packet_rate_hz": packet_rate,
        "dark_error": dark_error,
    }
    query = Query(model=model, **{key: value for key, value in given.items() if value is not None})
    query = replace(query, packets_s=[1 / query.packet_rate_hz])  # so that its loss is exact
    options.check_report(report, [record.path] if isinstance(record, records.FileRecord) else [])
    summary = record.summary(query)
    warn_with_codes(summary.warnings, summary.warning_codes)
    if as_json:
        print(summary.model_dump_json(include=_JSON_KEYS))
    elif summary.design:
        sections = [_link_lines(summary.design, summary.warning_codes)]
        sections += [_threshold_lines(each, summary.design) for each in summary.thresholds]
        print("\n\n".join("\n".join(f"{a:<16}{b}" for a, b in lines) for lines in sections))
    else:
        print(*(f"no answers: {explained(x)}" for x in summary.warning_codes if x in UNLIT))
    if report:
        from fademon.report import write_report

        write_report(report, [(record.label, summary, asdict(query))])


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
    heading, codes = f"at {threshold.threshold_db:g} dB", of_measured(threshold.warning_codes)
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
