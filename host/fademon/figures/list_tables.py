"""Tables with a row for each threshold, packet length or fit."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from fademon.analysis.summary import Component, Fit, Summary
from fademon.analysis.summary.curves import Durations
from fademon.distribution_models import MODELS
from fademon.figures.labelled import Labelled
from fademon.figures.numbers import UNDEFINED, decibels, number, percent, quantity, setting
from fademon.figures.table import Row, Table
from fademon.figures.terms import TERMS

_VERDICTS = {True: "yes", False: "no", None: "too few runs"}


def list_tables(labelled: Labelled) -> list[Table]:
    """The tables of thresholds, packet outage, runs, fits and models."""

    def table(
        name: str,
        title: str,
        caption: str,
        head: str,
        rows_of: Callable[[Summary], Iterator[list[str]]],
        text_columns: int = 1,
    ) -> Table:
        side_by_side = len(labelled) > 1
        rows = [
            Row(["" if index else label] * side_by_side + cells)
            for label, summary in labelled
            for index, cells in enumerate(rows_of(summary))
        ]
        columns = ["Record"] * side_by_side + head.split("|")
        return Table(name, title, caption, columns, rows, text_columns + side_by_side)

    return [
        table(
            "thresholds",
            "Fades at each threshold",
            f"LCR is the fade rate and AFD the average fade duration. {TERMS['approaches']} "
            "Brackets hold 95 % intervals, and ± the deviation over blocks.",
            "Threshold|Outage|LCR (1/s)|±|LCR, A1|LCR, A2|Noise out|AFD|±|AFD, A1|AFD, A2",
            _thresholds,
        ),
        table(
            "packets",
            "Packet outage",
            f"{TERMS['pop']} {TERMS['run models']}",
            "Threshold|Packet|Measured|Markov|Multistate",
            _packets,
            text_columns=2,
        ),
        table(
            "runs",
            "Fades and good runs",
            "Lengths that 50, 90 and 99 % do not exceed. Packets longer than the knee meet 10 % "
            "more fades than the outage suggests. Two states suffice where Markov is within 0.01.",
            "Threshold|Fades: 50, 90, 99 %|Good runs: 50, 90, 99 %|Knee|Two states suffice",
            _runs,
        ),
        table(
            "fits",
            "Fitted distributions",
            "Each line is a generalized Gamma (GG) of weight W with CDF P(d/p, (I/a)^p). MSE is "
            "the mean squared error, and tail error the worst in the lowest tenth of the samples.",
            "Fitted to|W|a|d|p|MSE|Tail error",
            _fits,
        ),
        table(
            "models",
            "Models compared",
            "Each by maximum likelihood, best first. BIC weighs the fit against the number of "
            "parameters; lower is better. CDF error is the largest gap from the measured CDF.",
            "Model|BIC|CDF error|Tail error",
            _models,
        ),
    ]


def _thresholds(summary: Summary) -> Iterator[list[str]]:
    def seconds(value: float | None) -> str:
        return quantity(value, "s")

    for each in summary.thresholds:
        yield [
            setting(each.threshold_db, "dB"),
            _estimate(percent, each.outage, each.outage_ci),
            _estimate(number, each.lcr_hz, each.lcr_ci_hz),
            *map(number, (each.lcr_std_hz, each.lcr_a1_hz, each.lcr_a2_hz, each.lcr_channel_hz)),
            _estimate(seconds, each.afd_s, each.afd_ci_s),
            *map(seconds, (each.afd_std_s, each.afd_a1_s, each.afd_a2_s)),
        ]


def _estimate(
    show: Callable[[float | None], str], value: float | None, interval: list[float] | None
) -> str:
    return show(value) + (f"\n[{show(interval[0])}, {show(interval[1])}]" if interval else "")


def _packets(summary: Summary) -> Iterator[list[str]]:
    for each in summary.thresholds:
        for pop in each.pop:
            shares = map(percent, (pop.empirical, pop.markov, pop.multistate))
            yield [setting(each.threshold_db, "dB"), quantity(pop.packet_s, "s"), *shares]


def _runs(summary: Summary) -> Iterator[list[str]]:
    for each in summary.thresholds:
        yield [
            setting(each.threshold_db, "dB"),
            _quantiles(each.fades),
            _quantiles(each.interfades),
            quantity(each.knee_s, "s"),
            _VERDICTS[each.run_model.two_states_suffice if each.run_model else None],
        ]


def _quantiles(runs: Durations | None) -> str:
    if runs is None:
        return UNDEFINED
    return ", ".join(quantity(length_s, "s") for length_s in (runs.p50_s, runs.p90_s, runs.p99_s))


def _fits(summary: Summary) -> Iterator[list[str]]:
    if fits := summary.fits:
        yield from _fit("PDF (A1)", fits.pdf)
        yield from _fit("CDF (A2)", fits.cdf)
        yield from _fit("Max-pair CDF (A2)", fits.max_pair)
        yield from _fit("Likelihood", fits.likelihood)


def _fit(name: str, fit: Fit) -> Iterator[list[str]]:
    if fit.failure:
        yield [f"{name}\nfailed: {fit.failure}", *[UNDEFINED] * 6]
    for index, component in enumerate(fit.components):
        errors = ["", ""] if index else [number(fit.mse), decibels(fit.tail_error_db)]
        yield ["" if index else name, number(component.weight), *_parameters(component), *errors]


def _parameters(part: Component) -> list[str]:
    if part.a is None and part.d is None:
        logs = f"ln I: mean {number(part.log_mean)}", f"deviation {number(part.log_std)}"
        return [*logs, "(log-normal)"]
    return [number(value, digits=5) for value in (part.a, part.d, part.p)]


def _models(summary: Summary) -> Iterator[list[str]]:
    for fit in summary.fits.candidates if summary.fits else ():
        name = MODELS[fit.model].label + (f"\nfailed: {fit.failure}" if fit.failure else "")
        yield [name, number(fit.bic, digits=4), number(fit.cdf_error), decibels(fit.tail_error_db)]
