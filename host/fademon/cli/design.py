"""`fademon design`: what a link must be built to withstand, from a recording of it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fademon.cli import options
from fademon.cli.terminal import number, quantity, warn

if TYPE_CHECKING:
    from fademon.analysis.summary import Design, Threshold
    from fademon.captures import ReadOptions

_THRESHOLD_KEYS = {"threshold_db", "outage", "crossings", "knee_s", "run_model", "design"}
_JSON_KEYS: dict[str, Any] = {
    "warnings": True,
    "design": True,
    "thresholds": {"__all__": _THRESHOLD_KEYS},
}


def _target(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


@options.with_reading_options
def design(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The recording.", readable=False)],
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
    packet_rate: Annotated[
        float | None, _target("--packet-rate", "HZ", "For the netem line. Default: 1000.")
    ] = None,
    thresholds: options.Thresholds = None,
    *,
    reading: ReadOptions,
    cutoff: options.Cutoff = None,
    no_filter: options.NoFilter = False,
    filter_shape: options.FilterShape = "sharp",
    model: options.Model = "auto",
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the design fields of the Summary as JSON.")
    ] = False,
) -> None:
    """Size a recorded link: margin, SNR, packets and interleaver."""
    from fademon.analysis import Query
    from fademon.captures import open_capture
    from fademon.cli.count_ahead import count_ahead
    from fademon.offline.steps import summarize_capture
    from fademon_protocol.messages import Receiver

    given: dict[str, Any] = {
        "thresholds_db": thresholds or None,
        "target_outage": outage,
        "target_ber": ber,
        "snr_db": snr,
        "target_pop": pop,
        "fade_share": fade_share,
        "erasure_share": erasure_share,
        "packet_rate_hz": packet_rate,
    }
    query = Query(model=model, **{key: value for key, value in given.items() if value is not None})
    query = replace(query, packets_s=[1 / query.packet_rate_hz])  # so that its loss is exact
    cutoff_hz = options.cutoff_hz(cutoff, no_filter)
    with open_capture(file, reading) as capture:
        run = partial(count_ahead, file.name, capture.samples)
        summary = summarize_capture(capture, query, Receiver(), cutoff_hz, filter_shape, run)
    warn(summary.warnings)
    if as_json:
        print(summary.model_dump_json(include=_JSON_KEYS))
    elif summary.design:
        sections = [_link_lines(summary.design)]
        sections += [_threshold_lines(each, summary.design) for each in summary.thresholds]
        print("\n\n".join("\n".join(f"{a:<16}{b}" for a, b in lines) for lines in sections))


def _link_lines(answers: Design) -> list[tuple[str, str]]:
    def decibels(value: float | None, source: str | None) -> str:
        if value is None:
            return "unknown"
        return f"{value:.2f} dB" + (" (extrapolated from the fit)" if source == "fit" else "")

    margin = decibels(answers.margin_db, answers.margin_source)
    snr = decibels(answers.required_snr_db, answers.snr_source)
    lines = [
        ("margin", f"{margin} for an outage of {answers.target_outage:g}"),
        ("SNR", f"{snr} for a mean BER of {answers.target_ber:g}"),
    ]
    if answers.ber_threshold_db is not None:
        fading = (
            f"outage {number(answers.ber_outage)}, LCR {number(answers.ber_lcr_hz)} /s, "
            f"AFD {quantity(answers.ber_afd_s, 's')}"
        )
        where = f"{answers.ber_threshold_db:.2f} dB at an SNR of {answers.snr_db:.2f} dB"
        lines.append(("BER threshold", f"{where}: {fading}"))
    return lines


def _threshold_lines(threshold: Threshold, targets: Design) -> list[tuple[str, str]]:
    answers, outage = threshold.design, threshold.outage
    heading = f"at {threshold.threshold_db:g} dB"
    if answers is None or outage is None or not threshold.crossings:
        return [(heading, f"outage {number(outage)}; never crossed, so there is nothing to size")]

    packet = quantity(answers.longest_packet_s, "s")
    if answers.longest_packet_s is None:
        packet = "none is short enough" if outage > targets.target_pop else "longer than any seen"
    span = quantity(answers.interleaver_span_s, "s")
    if answers.interleaver_span_s is None:
        span = "too few fades to tell the span"
    span += f" to outlast {100 * targets.fade_share:g} % of fades"
    if targets.erasure_share < 1:
        span += f", with a code that recovers {100 * targets.erasure_share:g} %"
    lines = [
        (heading, f"outage {number(outage)}, {threshold.crossings:.0f} fades"),
        ("  packet", f"{packet} for a packet outage of {targets.target_pop:g}"),
        ("  interleaver", span),
    ]
    if answers.netem:
        rate = f"at {targets.packet_rate_hz:g} packets/s"
        if threshold.run_model and threshold.run_model.two_states_suffice is False:
            rate += "; two states fit this link only roughly"
        lines.append(("  netem", f"{answers.netem.command}  # {rate}"))
    return lines
