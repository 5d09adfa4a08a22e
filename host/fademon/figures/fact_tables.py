"""Tables with a row for each quantity and a column for each record."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from fademon.analysis.summary import Design, Summary, Threshold
from fademon.distribution_models import MODELS
from fademon.figures.labelled import Labelled
from fademon.figures.numbers import UNDEFINED, decibels, number, percent, quantity, setting
from fademon.figures.table import Row, Table
from fademon.figures.terms import TERMS


class Fact(NamedTuple):
    """One quantity as finished text, with a line that explains it."""

    name: str
    text: str
    hint: str
    is_code: bool = False


def fact_tables(labelled: Labelled) -> list[Table]:
    """The tables of power, design answers, speed and noise, and what was counted."""
    return [
        _table("link", "Power and scintillation", labelled, _link),
        _table("design", "Design answers", labelled, _design),
        _table("dynamics", "Speed and noise", labelled, _dynamics),
        _table("record", "What was counted", labelled, _record),
    ]


def headline(summary: Summary) -> list[Fact]:
    """The few statistics to read from across the room, at the first threshold and packet length."""
    threshold = summary.thresholds[0]
    pop = threshold.pop[0]
    packets = f"{quantity(pop.packet_s, 's')} packets that meet a fade"
    return [
        Fact("Fade rate (LCR)", number(threshold.lcr_hz, "/s"), TERMS["lcr"]),
        Fact("Fade duration (AFD)", quantity(threshold.afd_s, "s"), TERMS["afd"]),
        Fact("Outage", percent(threshold.outage), TERMS["outage"]),
        Fact("Packet outage", percent(pop.empirical), packets),
        _mean(summary) if summary.received_w is None else _power(summary),
        _scintillation(summary),
    ]


def _table(
    name: str, title: str, labelled: Labelled, facts_of: Callable[[Summary], Iterator[Fact]]
) -> Table:
    columns = [{fact.name: fact for fact in facts_of(summary)} for _, summary in labelled]
    known = {key: fact for column in columns for key, fact in column.items()}
    rows = [
        Row(
            [key, *(column[key].text if key in column else UNDEFINED for column in columns)],
            fact.hint,
            fact.is_code,
        )
        for key, fact in known.items()
    ]
    head = ["", *(label for label, _ in labelled)] if len(labelled) > 1 else []
    return Table(name, title, "", head, rows)


def _mean(summary: Summary) -> Fact:
    unit = summary.unit or ""
    show = quantity if unit in ("V", "W") else number
    return Fact("Mean level", show(summary.mean, unit), TERMS["mean"])


def _power(summary: Summary) -> Fact:
    needs = "Needs the detector's volts per watt" if summary.received_w is None else ""
    return Fact("Received power", quantity(summary.received_w, "W"), needs or TERMS["power"])


def _scintillation(summary: Summary) -> Fact:
    return Fact("Scintillation index", number(summary.scintillation_index), TERMS["scintillation"])


def _link(summary: Summary) -> Iterator[Fact]:
    yield _mean(summary)
    yield _power(summary)
    hint = "Needs the power sent" if summary.path_loss_db is None else "Received over sent power"
    yield Fact("Path loss", decibels(summary.path_loss_db), hint)
    yield _scintillation(summary)
    if summary.fits:
        yield Fact("Regime", summary.fits.regime or UNDEFINED, TERMS["regime"])
        model = MODELS[summary.fits.model].label + "\nby " + summary.fits.method.replace("-", " ")
        yield Fact("Model", model, "The distribution behind A1 and A2")
        hint = "Median gap from the measured LCR, at levels with 400 crossings"
        yield Fact("Error of A2", percent(summary.fits.a2_error), hint)


def _design(summary: Summary) -> Iterator[Fact]:
    design = summary.design
    if design is None:
        return
    yield Fact(
        f"Margin for {setting(100 * design.target_outage, '%')} outage",
        _sourced(design.margin_db, design.margin_source),
        "How far below the mean the receiver must still work",
    )
    ber = number(design.target_ber, digits=2)
    yield Fact(
        f"SNR for a mean BER of {ber}",
        _sourced(design.required_snr_db, design.snr_source),
        "Signal-to-noise ratio, with a bit error rate of Q(I√(2·SNR))",
    )
    yield Fact(
        "Threshold for that BER",
        f"{decibels(design.ber_threshold_db)} at an SNR of {decibels(design.snr_db)}",
        "Below this level the bit error rate misses its target",
    )
    there = (percent(design.ber_outage), number(design.ber_lcr_hz, "/s"))
    there_text = ", ".join((*there, quantity(design.ber_afd_s, "s")))
    yield Fact("Outage, LCR and AFD there", there_text, "Measured at that threshold")
    for threshold in summary.thresholds:
        yield from _threshold_design(design, threshold)


def _threshold_design(design: Design, threshold: Threshold) -> Iterator[Fact]:
    answers, at = threshold.design, f"at {setting(threshold.threshold_db, 'dB')}"
    if answers is None:
        return
    yield Fact(
        f"Longest packet {at}",
        quantity(answers.longest_packet_s, "s"),
        f"For {setting(100 * design.target_pop, '%')} packet outage; a dash if none or all meet it",
    )
    yield Fact(
        f"Interleaver span {at}",
        quantity(answers.interleaver_span_s, "s"),
        f"Outlasts {setting(100 * design.fade_share, '%')} of fades; a dash if too few were seen",
    )
    yield Fact(
        f"Emulate it {at}",
        answers.netem.command if answers.netem else UNDEFINED,
        f"A loss model for {design.packet_rate_hz:g} packets a second",
        is_code=True,
    )


def _sourced(value_db: float | None, source: str | None) -> str:
    return decibels(value_db) + (" (from the fit)" if source == "fit" else "")


def _dynamics(summary: Summary) -> Iterator[Fact]:
    if dynamics := summary.dynamics:
        coherence = quantity(dynamics.coherence_time_s, "s")
        yield Fact("Coherence time", coherence, "Lag at which the autocovariance falls to 1/e")
        slope = number(dynamics.slope_std_per_s, "/s")
        yield Fact("Slope deviation", slope, "Of irradiance over its mean, from sample to sample")
        check = number(dynamics.spectrum_slope_std_per_s, "/s")
        yield Fact("The same from the spectrum", check, "A check: the two should agree")
    snr = decibels(summary.noise.snr_db if summary.noise else None)
    if summary.noise and summary.noise.source == "bound":
        snr = f"at least {snr}"
    hint = "Mean over RMS noise; a dash if noise cannot be told from the channel"
    yield Fact("Receiver SNR", snr, hint)


def _record(summary: Summary) -> Iterator[Fact]:
    observed = quantity(summary.observed_s, "s")
    yield Fact("Observed", observed, "Time counted; every rate is per second of this")
    rate = quantity(summary.sample_rate_hz, "S/s")
    yield Fact("Samples", f"{summary.samples:,} at {rate}", "As they came in")
    lost = f"{summary.lost_samples:,} and {summary.clipped_samples:,}"
    yield Fact("Lost and clipped", lost, "Samples that never came, and those at the input's limit")
    cutoff = f", {quantity(summary.cutoff_hz, 'Hz')}" if summary.cutoff_hz else ""
    yield Fact("Low-pass filter", summary.filter + cutoff, "Its shape and half-power frequency")
    counting = quantity(summary.counting_rate_hz, "S/s")
    yield Fact("Counting rate", counting, "The rate at which fades are counted")
