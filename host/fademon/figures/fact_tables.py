"""Tables with a row for each quantity and a column for each record."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from fademon.analysis.summary import Design, Summary, Threshold, ThresholdDesign
from fademon.distribution_models import MODELS
from fademon.figures import design_words, replay_words
from fademon.figures.facts import Fact, mean_level, received_power, scintillation, unlit_codes
from fademon.figures.labelled import Labelled
from fademon.figures.notes import explanations
from fademon.figures.numbers import UNDEFINED, decibels, number, percent, quantity, setting
from fademon.figures.table import Row, Table
from fademon.figures.terms import SHAPES, TERMS
from fademon.figures.warning_words import bearing_on, of_measured, on_answer

_WITHHELD = "withheld"
_RATE_DIGITS = 6  # A2 is proportional to the counting rate, and readers recompute it


def fact_tables(labelled: Labelled) -> list[Table]:
    """The tables of power, design answers, speed and noise, and what was counted."""
    return [
        _table("link", "Power and scintillation", labelled, _link),
        _table("design", "Design answers", labelled, _design),
        _table("dynamics", "Speed and noise", labelled, _dynamics),
        _table("record", "What was counted", labelled, _record),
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
            any(column[key].is_code for column in columns if key in column),
            {
                index: list(dict.fromkeys(column[key].codes))
                for index, column in enumerate(columns, start=1)
                if key in column and column[key].codes
            },
        )
        for key, fact in known.items()
    ]
    head = ["", *(label for label, _ in labelled)] if len(labelled) > 1 else []
    notes = explanations(code for row in rows for codes in row.marks.values() for code in codes)
    return Table(name, title, "", head, rows, notes=notes)


def _link(summary: Summary) -> Iterator[Fact]:
    yield mean_level(summary)
    yield received_power(summary)
    loss, unlit = decibels(summary.path_loss_db, decimals=2), unlit_codes(summary)
    if summary.path_loss_db is None and not unlit:
        yield Fact("Path loss", loss, "Needs the power sent")
    else:
        codes = bearing_on("level", summary.warning_codes)
        yield Fact("Path loss", loss, "Received over sent power", codes)
    yield scintillation(summary)
    fits = summary.fits
    shape = SHAPES.get(fits.shape or "", UNDEFINED) if fits else UNDEFINED
    yield Fact("Shape", shape, TERMS["shape"], bearing_on("scintillation", summary.warning_codes))
    model = f"{MODELS[fits.model].label}\nby {fits.method.replace('-', ' ')}" if fits else UNDEFINED
    codes = bearing_on("fits", summary.warning_codes)
    yield Fact("Model", model, "Behind A1 and A2; “Models compared” says why", codes)
    if fits:
        errors = percent(fits.a1_error, 2), percent(fits.a2_error, 2)
        yield Fact(
            "Errors of A1 and A2",
            " and ".join(error.replace(" ", "\N{NO-BREAK SPACE}") for error in errors),
            "Median gap from the measured LCR at levels with 400 crossings. "
            "They are on this record's own data, so they promise nothing for another",
        )


def _design(summary: Summary) -> Iterator[Fact]:
    design = summary.design
    if design is None:
        if unlit := unlit_codes(summary):
            yield Fact("Every answer", UNDEFINED, "They all need the link's fades", unlit)
        return
    yield from _margin(design, on_answer(design.margin_source, summary.warning_codes))
    yield from _bit_errors(design, on_answer(design.snr_source, summary.warning_codes))
    for threshold in summary.thresholds:
        yield from _threshold_design(design, threshold)


def _unless(withheld_for: str | None, fact: Fact) -> Fact:
    """The fact, or in its place the code for which it is withheld."""
    return Fact(fact.name, _WITHHELD, fact.hint, [withheld_for]) if withheld_for else fact


def _margin(design: Design, doubts: list[str]) -> Iterator[Fact]:
    text = UNDEFINED if design.margin_db is None else design_words.margin_text(design)
    text += _source(design.margin_source)
    if interval := design_words.margin_interval_text(design):
        text += f"\n95 % interval: {interval}"
    name = f"Margin for {setting(100 * design.target_outage, '%')} outage"
    hint = "How far below the mean the receiver must still work"
    yield _unless(design.withheld.get("margin_db"), Fact(name, text, hint, doubts))
    if margins := design_words.dark_margins_text(design):
        yield Fact(
            f"With the dark level off by {design_words.dark_error_text(design)}",
            margins,
            "The margin, if it is off by that share of the mean either way",
        )


def _bit_errors(design: Design, doubts: list[str]) -> Iterator[Fact]:
    snr = Fact(
        f"SNR for a mean BER of {number(design.target_ber, digits=2)}",
        decibels(design.required_snr_db) + _source(design.snr_source),
        "Signal-to-noise ratio, with a bit error rate of Q(I√(2·SNR))",
        doubts,
    )
    yield _unless(design.withheld.get("required_snr_db"), snr)
    no_threshold = design_words.ber_threshold_withheld(design)
    text = f"{decibels(design.ber_threshold_db)} at an SNR of {decibels(design.snr_db)}"
    hint = "Below this level the bit error rate misses its target"
    yield _unless(no_threshold, Fact("Threshold for that BER", text, hint))
    rates = f"{number(design.ber_lcr_hz, '/s')}, {quantity(design.ber_afd_s, 's')}"
    no_rates = design.withheld.get("ber_lcr_hz")
    there = Fact(
        "Outage, LCR and AFD there",
        f"{percent(design.ber_outage)}, {f'LCR and AFD {_WITHHELD}' if no_rates else rates}",
        "Measured at that threshold",
        [no_rates] if no_rates else [],
    )
    yield _unless(no_threshold, there)


def _threshold_design(design: Design, threshold: Threshold) -> Iterator[Fact]:
    answers, at = threshold.design, f"at {setting(*threshold.as_asked)}"
    if answers is None:
        return
    codes = of_measured(threshold.warning_codes)
    none_or_all = "" if answers.withheld else "; a dash if none or all meet it"
    too_few = "" if answers.withheld else "; a dash if too few were seen"
    packet = Fact(
        f"Longest packet {at}",
        quantity(answers.longest_packet_s, "s"),
        f"For {setting(100 * design.target_pop, '%')} packet outage{none_or_all}",
        codes,
    )
    span = Fact(
        f"Span for one lone fade {at}",
        quantity(answers.interleaver_span_s, "s"),
        f"Outlasts {setting(100 * design.fade_share, '%')} of fades, if each came alone{too_few}",
        codes,
    )
    netem = Fact(
        f"Emulate it {at}",
        answers.netem.command if answers.netem else UNDEFINED,
        f"A loss model for {design.packet_rate_hz:g} packets a second",
        codes,
        is_code=True,
    )
    yield from (_unless(answers.withheld, fact) for fact in (packet, span))
    yield from _replayed(design, answers, at, codes)
    yield _unless(answers.withheld, netem)


def _replayed(
    design: Design, answers: ThresholdDesign, at: str, codes: list[str]
) -> Iterator[Fact]:
    if design.codeword_loss is None:  # from a release with no replay
        return
    text = replay_words.span_text(answers.code_span_s, design, _seconds)
    if answers.code_span_s:
        text += f"\n{replay_words.fades_text(answers.code_fades)}"
        text += f"\n{replay_words.step_text(answers, design, _seconds)}".rstrip()
    loss = setting(100 * design.codeword_loss, "%")
    hint = f"Loses {loss} of codewords in replay, with {replay_words.code_text(design)}"
    yield _unless(answers.code_withheld, Fact(f"Interleaver span {at}", text, hint, codes))
    if arq := answers.arq:
        packet = replay_words.span_text(arq.packet_s, design, _seconds)
        hint = f"Selective repeat, with {setting(design.overhead_s or 0, 's')} of each as overhead"
        text = f"{packet}, for a throughput of {percent(arq.throughput)}"
        yield _unless(arq.withheld, Fact(f"Best packet for ARQ {at}", text, hint, codes))
        round_trip = setting(design.round_trip_s or 0, "s")
        hint = f"From first sending to delivery in order, with a round trip of {round_trip}"
        text = replay_words.delay_text(arq, _seconds)
        yield _unless(arq.withheld, Fact(f"Its delay {at}", text, hint, codes))


def _seconds(value_s: float | None) -> str:
    return quantity(value_s, "s")


def _source(source: str | None) -> str:
    return " (from the fit)" if source == "fit" else ""


def _dynamics(summary: Summary) -> Iterator[Fact]:
    if dynamics := summary.dynamics:
        coherence = quantity(dynamics.coherence_time_s, "s")
        hint = "Lag at which the autocovariance falls to 1/e"
        yield Fact("Coherence time", coherence, hint, bearing_on("spectrum", summary.warning_codes))
        slope = number(dynamics.slope_std_per_s, "/s")
        yield Fact("Slope deviation", slope, "Of irradiance over its mean, from sample to sample")
        check = number(dynamics.spectrum_slope_std_per_s, "/s")
        yield Fact("The same from the spectrum", check, "A check: the two should agree")
    snr = decibels(summary.noise.snr_db if summary.noise else None)
    if summary.noise and summary.noise.source == "bound":
        snr = f"at least {snr}"
    hint = "Mean over RMS noise; a dash if noise cannot be told from the channel"
    yield Fact("Receiver SNR", snr, hint, unlit_codes(summary))


def _record(summary: Summary) -> Iterator[Fact]:
    observed = quantity(summary.observed_s, "s")
    yield Fact("Observed", observed, "Time counted; every rate is per second of this")
    rate = quantity(summary.sample_rate_hz, "S/s")
    yield Fact("Samples", f"{summary.samples:,} at {rate}", "As they came in")
    lost = f"{summary.lost_samples:,} and {summary.clipped_samples:,}"
    hint = "Samples that never came, and those at the input's limit"
    yield Fact("Lost and clipped", lost, hint, bearing_on("input", summary.warning_codes))
    cutoff = f", {quantity(summary.cutoff_hz, 'Hz')}" if summary.cutoff_hz else ""
    yield Fact("Low-pass filter", summary.filter + cutoff, "Its shape and half-power frequency")
    rate_hz = summary.counting_rate_hz
    counting = quantity(rate_hz, "S/s", 3 if float(f"{rate_hz:.3g}") == rate_hz else _RATE_DIGITS)
    yield Fact("Counting rate", counting, "The rate at which fades are counted")
