"""The four tables of Salcedo-Serrano et al., and one of the fades, with a row for each record."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from fademon.analysis.summary import Fit, Fits, Summary
from fademon.figures import design_words
from fademon.figures.conditions import Conditions
from fademon.figures.facts import mean_level, threshold_cell
from fademon.figures.labelled import Labelled
from fademon.figures.list_tables import A2_DIGITS, FIT_DIGITS, fit_rows
from fademon.figures.notes import explanations
from fademon.figures.numbers import UNDEFINED, decibels, number, percent, quantity, seconds
from fademon.figures.precision import bracketed
from fademon.figures.statistics import STATISTICS, USUAL_STATISTICS
from fademon.figures.table import Row, Table
from fademon.figures.warning_words import bearing_on, on_answer
from fademon.paper.latex import Latex, escaped

_FIT_HEAD = [Latex(f"${name}$") for name in "Wadp"] + ["MSE"]
_GG = (
    r"Each line is a generalized Gamma of weight $W$, with CDF $P(d/p, (I/a)^p)$, "
    "unless it names other parameters."
)


def paper_tables(labelled: Labelled, conditions: Conditions) -> list[Table]:
    """The fades at each threshold, and then the paper's tables in its order."""
    return [
        _fades(labelled),
        _power(labelled, conditions),
        _table(
            "pdf-fit",
            "Parameters of the distribution of irradiance behind Approach 1",
            Latex(_GG),
            ["Fitted to", *_FIT_HEAD],
            labelled,
            _a1_fit,
        ),
        _table(
            "cdf-fits",
            Latex(
                "Parameters of the distributions behind Approach 2: of $I$, and of "
                "the larger of two successive samples, $I_M$"
            ),
            Latex(f"{_GG} The LCR is the gap between the two CDFs, so it needs every digit."),
            ["Fitted to", *_FIT_HEAD],
            labelled,
            _a2_fits,
        ),
        _bit_errors(labelled),
    ]


def _table(
    name: str,
    title: str,
    caption: str,
    head: list[str],
    labelled: Labelled,
    rows_of: Callable[[Summary], Iterator[Row]],
    text_columns: int = 1,
) -> Table:
    """The rows of each record after its label. A lone record with no label gets no such column."""
    has_labels = any(label for label, _ in labelled)
    rows = [
        row.after("" if index else label) if has_labels else row
        for label, summary in labelled
        for index, row in enumerate([*rows_of(summary)] or [Row([UNDEFINED] * len(head))])
    ]
    notes = explanations(code for row in rows for codes in row.marks.values() for code in codes)
    columns = ["Record"] * has_labels + head
    return Table(name, title, caption, columns, rows, text_columns + has_labels, notes)


def _marked(*cells: tuple[str, list[str]]) -> Row:
    marks = {index: list(dict.fromkeys(codes)) for index, (_, codes) in enumerate(cells) if codes}
    return Row([text for text, _ in cells], marks=marks)


def _fades(labelled: Labelled) -> Table:
    names = list(USUAL_STATISTICS)
    if any("noise" in summary.warning_codes for _, summary in labelled):
        names += ["lcr_channel_hz"]
    shown = [STATISTICS[name] for name in names]

    def rows(summary: Summary) -> Iterator[Row]:
        for at in summary.thresholds:
            cells = ((bracketed(x.show, *x.read(summary, at)), x.codes(summary, at)) for x in shown)
            asked, _, from_mean = threshold_cell(at).partition("\n")
            yield _marked((asked + f" ({from_mean})" * bool(from_mean), []), *cells)

    title = "Level crossing rate (LCR), average fade duration (AFD) and outage"
    caption = "Decibels are relative to the mean. Brackets hold 95 % confidence intervals."
    return _table("fades", title, caption, ["Threshold", *(x.label for x in shown)], labelled, rows)


def _power(labelled: Labelled, conditions: Conditions) -> Table:
    has_power = any(summary.received_w for _, summary in labelled)
    has_loss = any(summary.path_loss_db is not None for _, summary in labelled)
    stated = iter(zip(*conditions.values(), strict=True))

    def rows(summary: Summary) -> Iterator[Row]:
        of_level = bearing_on("level", summary.warning_codes)
        level = quantity(summary.received_w, "W") if has_power else mean_level(summary).text
        yield _marked(
            *((value or UNDEFINED, []) for value in next(stated, ())),
            (level, of_level),
            *[(decibels(summary.path_loss_db, decimals=2), of_level)] * has_loss,
            (
                number(summary.scintillation_index),
                bearing_on("scintillation", summary.warning_codes),
            ),
        )

    power = r"$\overline{P}_\mathrm{rx}$"
    what = f"Mean received optical power {power}" if has_power else "Mean signal level"
    title = Latex(what + ", path loss $L$," * has_loss + r" and scintillation index $\sigma_I^2$")
    head = [
        Latex(power) if has_power else "Mean",
        *[Latex("$L$")] * has_loss,
        Latex(r"$\sigma_I^2$"),
    ]
    return _table("power", title, "", [*conditions, *head], labelled, rows, len(conditions))


def _fit(summary: Summary, name: str, fit: Fit, digits: int) -> Iterator[Row]:
    codes = bearing_on("fits", summary.warning_codes)
    for index, row in enumerate(fit_rows(name, fit, digits)):
        marks = {0: codes} if codes and not index else {}
        yield replace(row, cells=row.cells[:-1], marks=marks)  # the paper has no tail error


def _by_likelihood(fits: Fits) -> bool:
    return fits.method == "likelihood"


def _a1_fit(summary: Summary) -> Iterator[Row]:
    if (fits := summary.fits) and _by_likelihood(fits):
        yield from _fit(summary, "likelihood", fits.likelihood, FIT_DIGITS)
    elif fits:
        yield from _fit(summary, "PDF", fits.pdf, FIT_DIGITS)


def _a2_fits(summary: Summary) -> Iterator[Row]:
    if fits := summary.fits:
        whole = fits.likelihood if _by_likelihood(fits) else fits.cdf
        yield from _fit(summary, Latex("$I$"), whole, A2_DIGITS)
        yield from _fit(summary, Latex("$I_M$"), fits.max_pair, A2_DIGITS)


def _bit_errors(labelled: Labelled) -> Table:
    targets = {summary.design.target_ber for _, summary in labelled if summary.design}
    is_shared = len(targets) == 1

    def rows(summary: Summary) -> Iterator[Row]:
        if (design := summary.design) is None:
            return
        is_required = design.snr_db is None or design.snr_db == design.required_snr_db
        doubts = on_answer(design.snr_source, summary.warning_codes) if is_required else []
        no_threshold = design_words.ber_threshold_withheld(design)
        no_rates = no_threshold or design.withheld.get("ber_lcr_hz")
        of_rates = bearing_on("rates", summary.warning_codes)
        snr = decibels(design.snr_db) + " (fit)" * (is_required and design.snr_source == "fit")

        def unless(code: str | None, text: str, codes: list[str]) -> tuple[str, list[str]]:
            return ("withheld", [code]) if code else (text, codes)

        yield _marked(
            *[(number(design.target_ber, digits=2), [])] * (not is_shared),
            unless(no_threshold, snr, doubts),
            unless(no_threshold, decibels(design.ber_threshold_db), doubts),
            unless(no_threshold, percent(design.ber_outage), of_rates),
            unless(no_rates, number(design.ber_lcr_hz, "/s"), of_rates),
            unless(no_rates, seconds(design.ber_afd_s), of_rates),
        )

    target = (
        f"a BER of {escaped(number(min(targets), digits=2))}" if is_shared else "the target BER"
    )
    threshold = r"$I_\mathrm{th}$"
    title = Latex(f"SNR, the threshold {threshold} for {target}, and the fades past it")
    head = [*["BER"] * (not is_shared), "SNR", Latex(threshold), "Outage", "LCR", "AFD"]
    table = _table("ber", title, "", head, labelled, rows, text_columns=0)
    if any("(fit)" in cell for row in table.rows for cell in row.cells[1:]):
        return replace(table, caption="Fit: extrapolated, as under 10 fades were deep enough.")
    return table
