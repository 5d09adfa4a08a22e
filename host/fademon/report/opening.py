"""What a report opens with: one record's headline figures, or several records compared."""

from __future__ import annotations

from fademon.figures.comparison_table import comparison_of, comparison_table, verdict_text
from fademon.figures.conditions import Conditions
from fademon.figures.facts import Reading, headline
from fademon.figures.labelled import Labelled
from fademon.figures.notes import full_warnings
from fademon.figures.numbers import setting
from fademon.figures.studies import record_tables
from fademon.report.markup import Markup, folded, note_list, table_panel, tag

_MOST_WARNINGS_SHOWN = 4


def opening(labelled: Labelled, conditions: Conditions) -> list[Markup]:
    """The answer, and then the warnings."""
    notes = full_warnings(labelled)
    warnings = note_list(notes, "warnings")
    if len(labelled) == 1:
        return [*_headline(labelled), warnings]
    if len(notes) > _MOST_WARNINGS_SHOWN:  # the table marks what each of them spoils
        codes = ", ".join(dict.fromkeys(note.code for note in notes if note.code))
        warnings = folded(f"{len(notes)} warnings", codes, [warnings])
    if comparison := comparison_of(labelled):
        verdict = tag("p", verdict_text(comparison), class_="finding")
        return [verdict, table_panel(comparison_table(comparison), wide=True), warnings]
    tables = [table_panel(table, wide=True) for table in record_tables(labelled, conditions)]
    others = folded("At the other thresholds", "", tables[1:]) if tables[1:] else Markup()
    return [*tables[:1], warnings, others]


def _headline(labelled: Labelled) -> list[Markup]:
    ((_, summary),) = labelled
    if not summary.thresholds:
        return []
    threshold = summary.thresholds[0].as_asked
    title = f"Fades below {setting(*threshold)}" + " from the mean" * (threshold[1] == "dB")
    readings = tag("dl", *map(_reading, headline(summary)), class_="readings")
    return [tag("section", tag("h3", title), readings, class_="panel wide headline")]


def _reading(reading: Reading) -> Markup:
    """In the same elements as static/widgets.js makes."""
    value, _, unit = reading.text.partition(" ")
    asides = {"interval": reading.interval, "aside": reading.aside, "hint": reading.hint}
    return tag(
        "div",
        tag("dt", reading.name),
        tag("dd", value, tag("span", f" {unit}", class_="unit"), class_="value"),
        *(tag("dd", text, class_=kind) for kind, text in asides.items() if text),
        tag("dd", note_list(reading.notes, "cautions")),
        class_="reading",
        data_reading=reading.name,
    )
