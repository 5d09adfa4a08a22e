"""What stands behind `print`, `to_frame`, `plot` and the like, for a Summary and a Comparison."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from fademon.analysis.comparison import COMPARED, Comparison, ThresholdRatios
from fademon.analysis.summary import Summary
from fademon.array_files import replacing
from fademon.figures.charts import CHARTS
from fademon.figures.comparison_table import comparison_table, verdict_text
from fademon.figures.drawing import summary_figure
from fademon.figures.fact_tables import fact_tables
from fademon.figures.figure import Figure
from fademon.figures.flat_rows import numbers_of, threshold_rows
from fademon.figures.list_tables import list_tables
from fademon.figures.notes import Note, full_warnings
from fademon.figures.plain_text import LINE_LETTERS, printable, table_text, wrapped
from fademon.figures.summary_text import summary_text
from fademon.figures.table import Table
from fademon.figures.warning_words import WORDS, explained
from fademon.figures.waveforms import record_figure
from fademon.paper.latex import caution_comments, table_latex
from fademon.paper.tables import paper_tables
from fademon.report.markup import Markup, note_list, table_panel, tag
from fademon_protocol.errors import InputError

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

FilePath = str | os.PathLike[str]

_MOST_THRESHOLDS, _MOST_PACKETS = 4, 2  # on one screen
_NOTEBOOK_STYLE = (
    ".fademon small, .fademon .mark { display: block; font-weight: normal }"
    ".fademon .mark, .fademon code { color: #b36b00 } .fademon h3 { margin: 0.8em 0 0 }"
    ".fademon th[scope=row] { text-align: left } .fademon .caption { font-size: 0.9em }"
)


def summary_screen(summary: Summary) -> str:
    """The first few thresholds, and every warning in a line."""
    shown = [
        each.model_copy(update={"pop": each.pop[:_MOST_PACKETS]})
        for each in summary.thresholds[:_MOST_THRESHOLDS]
    ]
    text = summary_text(summary.model_copy(update={"thresholds": shown}))
    lines = [with_other_warnings(text, full_warnings([("", summary)]))]
    if sum(1 + len(x.pop) for x in shown) < sum(1 + len(x.pop) for x in summary.thresholds):
        lines.append("More thresholds or packet lengths are in to_frame().")
    return "\n".join(lines)


def with_other_warnings(text: str, notes: Iterable[Note]) -> str:
    """The text, and a line for each warning that it does not yet explain."""
    for note in notes:
        if note.code not in WORDS:
            text += f"\n! {printable(textwrap.shorten(note.text, 3 * LINE_LETTERS))}"
        elif f"\n! {note.code}:" not in text:
            text += f"\n! {note.code}: {explained(note.code)}"
    return text


def summary_html(summary: Summary) -> str:
    """The warnings, and the tables of fades and of power."""
    labelled = [("", summary)]
    tables = {table.name: table for table in (*fact_tables(labelled), *list_tables(labelled))}
    names = ["thresholds", *["channel"] * ("noise" in summary.warning_codes), "link"]
    return tables_html([tables[name] for name in names], full_warnings(labelled))


def tables_html(tables: Iterable[Table], warnings: Sequence[Note], lead: str = "") -> str:
    """Tables for a notebook's output, after a sentence and the warnings."""
    panels = (table_panel(table, wide=True) for table in tables)
    style = tag("style", Markup(_NOTEBOOK_STYLE))
    parts = [style, tag("p", tag("strong", lead)) if lead else "", note_list(warnings, "warnings")]
    return str(tag("div", *parts, *panels, class_="fademon"))


def summary_frame(summary: Summary) -> pandas.DataFrame:
    """A row of numbers for each threshold."""
    import pandas

    return pandas.DataFrame(threshold_rows(summary))


def summary_plot(summary: Summary, name: str, axes: Axes | None) -> Axes:
    """Draws the figure with that name."""
    names = [*(chart.name for chart in CHARTS), "waveform"]
    if name not in names:
        raise InputError(f"there is no figure {name!r}: choose from {', '.join(names)}")
    if name == "waveform":
        return plotted(record_figure("", summary), axes)
    return plotted(summary_figure(name, [("", summary)]), axes)


def plotted(figure: Figure, axes: Axes | None) -> Axes:
    """Draws a figure in the user's own matplotlib style. Its warnings stand under its title."""
    from fademon.paper.plots import draw, legend

    if axes is None:
        from matplotlib import pyplot

        _, axes = pyplot.subplots(layout="constrained")
    if entries := draw(figure, axes):
        legend(axes, entries)
    if not figure.data:
        blank = textwrap.fill(figure.blank, 50)
        axes.text(0.5, 0.5, blank, ha="center", va="center", transform=axes.transAxes)
    codes = ", ".join(dict.fromkeys(note.code for note in figure.notes))
    axes.set_title(figure.title + f"\nCaution: {codes}" * bool(codes), parse_math=False)
    return axes


def summary_latex(summary: Summary) -> str:
    """The fades, and the paper's four tables."""
    tables = (table_latex(each, each.name) for each in paper_tables([("", summary)], {}))
    return "\n".join(tables) + caution_comments([("", summary)])


def write_summary_mat(summary: Summary, path: FilePath) -> None:
    """Writes the MATLAB file, whole or not at all."""
    from fademon.paper.matlab import as_mat

    content = as_mat([("", summary)], {})
    with replacing(Path(path), len(content), "make room") as file:
        file.write(content)


def comparison_screen(comparison: Comparison) -> str:
    """The verdict in words, the table, and every warning in a line."""
    text = f"{wrapped(verdict_text(comparison))}\n\n{table_text(comparison_table(comparison))}"
    return with_other_warnings(text, map(Note, comparison.warning_codes, comparison.warnings))


def comparison_html(comparison: Comparison) -> str:
    """The verdict in words, the warnings and the table."""
    notes = list(map(Note, comparison.warning_codes, comparison.warnings))
    return tables_html([comparison_table(comparison)], notes, verdict_text(comparison))


def comparison_frame(comparison: Comparison) -> pandas.DataFrame:
    """A row for each threshold."""
    import pandas

    own = {code for each in comparison.thresholds for code in each.warning_codes}
    of_records = [code for code in comparison.warning_codes if code not in own]
    verdicts = [f"{name}_verdict" for name in COMPARED]
    return pandas.DataFrame(
        numbers_of(ThresholdRatios, each)
        | {name: getattr(each, name) for name in verdicts}
        | {"warning_codes": " ".join(dict.fromkeys([*each.warning_codes, *of_records]))}
        for each in comparison.thresholds
    )


def comparison_latex(comparison: Comparison) -> str:
    """The table."""
    labelled = list(zip(comparison.labels, comparison.summaries, strict=True))
    return table_latex(comparison_table(comparison), "comparison") + caution_comments(labelled)
