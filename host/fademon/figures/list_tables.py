"""Tables with a row for each threshold, packet length or fit."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from fademon.analysis.summary import Component, Fit, Summary, Threshold
from fademon.analysis.summary.curves import Durations
from fademon.distribution_models import MODELS
from fademon.figures.facts import threshold_cell
from fademon.figures.labelled import Labelled
from fademon.figures.ladder_words import plateau_lack
from fademon.figures.notes import Place, explanations, placed_causes
from fademon.figures.numbers import (
    UNDEFINED,
    bare,
    decibels,
    number,
    percent,
    quantity,
    seconds,
)
from fademon.figures.precision import bracketed, estimate
from fademon.figures.table import Row, Table
from fademon.figures.terms import MODEL_REASONS, TERMS
from fademon.figures.warning_words import Topic, bearing_on, of_channel, of_measured

_VERDICTS = {True: "yes", False: "no", None: "too few runs"}
_MODELLED_CELLS = (4, 5, 8, 9)  # those of A1 and A2, in the table of thresholds
FIT_DIGITS = 5
A2_DIGITS = 12  # A2 is the gap between two CDFs that agree to five digits, or more in a deep fade


def list_tables(labelled: Labelled) -> list[Table]:
    """The tables of thresholds, figures without noise, packet outage, runs, fits and models."""

    def table(
        name: str,
        title: str,
        caption: str,
        head: str,
        rows_of: Callable[[Summary], Iterator[Row]],
        topic: Topic,
        text_columns: int = 1,
    ) -> Table:
        side_by_side = len(labelled) > 1
        rows = [
            row.after("" if index else label) if side_by_side else row
            for label, summary in labelled
            for index, row in enumerate(rows_of(summary))
        ]
        marked = [code for row in rows for codes in row.marks.values() for code in codes]
        notes = explanations(marked) + placed_causes(
            (code, Place(label if side_by_side else ""))
            for label, summary in labelled
            for code in bearing_on(topic, summary.warning_codes)
            if code not in marked
        )
        columns = ["Record"] * side_by_side + head.split("|")
        return Table(name, title, caption, columns, rows, text_columns + side_by_side, notes)

    return [
        table(
            "thresholds",
            "Fades at each threshold",
            f"LCR is the fade rate and AFD the average fade duration. {TERMS['approaches']} "
            "Brackets hold 95 % intervals, and ± the deviation over blocks.",
            "Threshold|Outage|LCR (1/s)|±|LCR, A1|LCR, A2|AFD|±|AFD, A1|AFD, A2",
            _thresholds,
            "rates",
        ),
        table(
            "channel",
            "Fades without noise",
            "The channel's own LCR and AFD, read at the cutoff where the fade rate has its "
            "plateau. Brackets hold 95 % intervals.",
            "Threshold|LCR (1/s)|AFD|Plateau|LCR as counted",
            _channel,
            "rates",
        ),
        table(
            "packets",
            "Packet outage",
            f"{TERMS['pop']} {TERMS['run models']}",
            "Threshold|Packet|Measured|Markov|Multistate",
            _packets,
            "packets",
            text_columns=2,
        ),
        table(
            "runs",
            "Fades and good runs",
            "Lengths that 50, 90 and 99 % do not exceed. Packets longer than the knee meet 10 % "
            "more fades than the outage suggests. Two states suffice where Markov is within 0.01.",
            "Threshold|Fades: 50, 90, 99 %|Good runs: 50, 90, 99 %|Knee|Two states suffice",
            _runs,
            "rates",
        ),
        table(
            "fits",
            "Fitted distributions",
            "Each line is a generalized Gamma (GG) of weight W with CDF P(d/p, (I/a)^p). MSE is "
            "the mean squared error, and tail error the worst in the lowest tenth of the samples. "
            "A2 is the CDF less the max-pair CDF, times the counting rate: it needs every digit.",
            "Fitted to|W|a|d|p|MSE|Tail error",
            _fits,
            "fits",
        ),
        table(
            "models",
            "Models compared",
            "Each by maximum likelihood, best first. BIC weighs the fit against the number of "
            "parameters; lower is better. CDF error is the largest gap from the measured CDF. "
            "The automatic choice is between the paper's two models, so another may lead.",
            "Model|BIC|CDF error|Tail error",
            _models,
            "fits",
        ),
    ]


def _row(threshold: Threshold, codes: list[str], *cells: str) -> Row:
    """A row that starts with the threshold, which carries the codes where a phone shows them."""
    return Row([threshold_cell(threshold), *cells], marks={0: codes} if codes else {})


def _thresholds(summary: Summary) -> Iterator[Row]:
    for each in summary.thresholds:
        row = _row(
            each,
            of_measured(each.warning_codes),
            bracketed(percent, each.outage, each.outage_ci),
            bracketed(bare, each.lcr_hz, each.lcr_ci_hz),
            bare(each.lcr_std_hz, 2),
            *map(number, (each.lcr_a1_hz, each.lcr_a2_hz)),
            bracketed(seconds, each.afd_s, each.afd_ci_s),
            seconds(each.afd_std_s, 2),
            *map(seconds, (each.afd_a1_s, each.afd_a2_s)),
        )
        if "unreached" in each.warning_codes:
            row.marks.update({index: ["unreached"] for index in _MODELLED_CELLS})
        yield row


def _channel(summary: Summary) -> Iterator[Row]:
    for each in summary.thresholds:
        plateau = quantity(each.plateau_cutoff_hz, "Hz")
        if each.plateau_cutoff_hz is None:
            plateau = plateau_lack(each) or UNDEFINED
            plateau += "" if each.lcr_channel_hz is None else "\nwhite noise subtracted"
        row = _row(
            each,
            of_channel(each.warning_codes),
            bracketed(bare, each.lcr_channel_hz, each.lcr_channel_ci_hz),
            bracketed(seconds, each.afd_channel_s, each.afd_channel_ci_s),
            plateau,
            estimate(bare, each.lcr_hz, each.lcr_ci_hz).value,
        )
        if "noise" in each.warning_codes:
            row.marks[len(row.cells) - 1] = ["noise"]
        yield row


def _packets(summary: Summary) -> Iterator[Row]:
    for each in summary.thresholds:
        for pop in each.pop:
            shares = map(percent, (pop.empirical, pop.markov, pop.multistate))
            yield _row(each, of_measured(each.warning_codes), seconds(pop.packet_s), *shares)


def _runs(summary: Summary) -> Iterator[Row]:
    for each in summary.thresholds:
        verdict = _VERDICTS[each.run_model.two_states_suffice if each.run_model else None]
        yield _row(
            each,
            of_measured(each.warning_codes),
            _quantiles(each.fades),
            _quantiles(each.interfades),
            seconds(each.knee_s),
            UNDEFINED if each.outage is None else verdict,
        )


def _quantiles(runs: Durations | None) -> str:
    if runs is None:
        return UNDEFINED
    return ", ".join(quantity(length_s, "s") for length_s in (runs.p50_s, runs.p90_s, runs.p99_s))


def _fits(summary: Summary) -> Iterator[Row]:
    if fits := summary.fits:
        by_likelihood = fits.method == "likelihood"  # which then gives A2 its CDF
        yield from fit_rows("PDF (A1)", fits.pdf, FIT_DIGITS)
        yield from fit_rows("CDF (A2)", fits.cdf, A2_DIGITS)
        yield from fit_rows("Max-pair CDF (A2)", fits.max_pair, A2_DIGITS)
        yield from fit_rows(
            "Likelihood", fits.likelihood, A2_DIGITS if by_likelihood else FIT_DIGITS
        )


def fit_rows(name: str, fit: Fit, digits: int) -> Iterator[Row]:
    """A row for each component: the name, W, three parameters, the MSE and the tail error."""
    if fit.failure:
        yield Row([f"{name}\nfailed: {fit.failure}", *[UNDEFINED] * 6])
    for index, part in enumerate(fit.components):
        errors = ["", ""] if index else [number(fit.mse), decibels(fit.tail_error_db)]
        weight = "1" if part.weight == 1 else bare(part.weight, digits)
        yield Row(["" if index else name, weight, *_parameters(part, digits), *errors])


def _parameters(part: Component, digits: int) -> list[str]:
    """The cells under a, d and p. Other kinds of component name their own parameters there."""
    if part.alpha is not None:
        named = {"alpha": part.alpha, "beta": part.beta, "mean": part.mean}
        first, *others = (f"{name} {bare(value, digits)}" for name, value in named.items())
        return [f"{first}\n(gamma-gamma)", *others]
    if part.a is None and part.d is None:
        mean, deviation = bare(part.log_mean, digits), bare(part.log_std, digits)
        return [f"ln I: mean {mean}", f"deviation {deviation}", "(log-normal)"]
    return [bare(value, digits) for value in (part.a, part.d, part.p)]


def _models(summary: Summary) -> Iterator[Row]:
    if (fits := summary.fits) is None:
        return
    for fit in fits.candidates:
        name = MODELS[fit.model].label
        if fit.model == fits.model:
            name += f" (in use)\n{MODEL_REASONS.get(fits.reason or '', '')}".rstrip()
        name += f"\nfailed: {fit.failure}" if fit.failure else ""
        errors = number(fit.cdf_error), decibels(fit.tail_error_db)
        yield Row([name, number(fit.bic, digits=4), *errors])
