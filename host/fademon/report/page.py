"""Lays out the report."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Mapping, Sequence

from fademon.analysis.summary import Summary
from fademon.figures.drawing import figures_side_by_side, summary_figures
from fademon.figures.fact_tables import fact_tables
from fademon.figures.figure import Figure
from fademon.figures.labelled import Labelled, distinct
from fademon.figures.list_tables import list_tables
from fademon.figures.notes import full_warnings
from fademon.figures.numbers import UNDEFINED
from fademon.figures.table import Row, Table
from fademon.figures.waveforms import record_figure
from fademon.report import assets
from fademon.report.markup import Markup, note_list, table_panel, tag
from fademon_protocol import __version__
from fademon_protocol.errors import InputError

Entry = tuple[str, Summary, Mapping[str, object]]

_METHOD = (
    "The method is that of Salcedo-Serrano et al., Second-Order Fade Statistics in Underwater "
    "Optical Wireless Communications in Air-Bubble and Turbidity-Impaired Environments. "
    "Decibels are 10 log10 of irradiance over its mean. A dash marks what is undefined."
)


def render_report(entries: Sequence[Entry]) -> str:
    """The page that `write_report` writes, as text.

    Each entry is a label, a Summary, and a mapping of the settings to list for it.
    """
    labelled = labelled_summaries(entries)
    tables = {table.name: table for table in (*fact_tables(labelled), *list_tables(labelled))}
    tables["settings"] = _settings(labelled, [settings for _, _, settings in entries])

    def panels(*names: str, wide: bool = len(labelled) > 1) -> list[Markup]:
        return [table_panel(tables[name], wide) for name in names if tables[name].rows]

    sections = {
        "Waveform": _waveforms(labelled),
        "Results": panels("link", "packets") + panels("thresholds", "channel", "runs", wide=True),
        "Figures": [_figure(figure) for figure in summary_figures(labelled)],
        "Side by side": _side_by_side(labelled),
        "Fits": panels("fits", wide=True) + panels("models", "dynamics"),
        "Design": panels("design", wide=True),
        "Settings": panels("settings", "record"),
    }
    title = ", ".join(label for label, _ in labelled)
    return _document(title, _body(title, labelled, {k: v for k, v in sections.items() if v}))


def labelled_summaries(entries: Sequence[Entry]) -> Labelled:
    """The entries' Summaries under distinct labels. Raises InputError if there are none."""
    if not entries:
        raise InputError("there is nothing to report: give at least one Summary")
    return distinct([(label, summary) for label, summary, _ in entries])


def _body(title: str, labelled: Labelled, sections: dict[str, list[Markup]]) -> Markup:
    anchors = {name: name.lower().replace(" ", "-") for name in sections}
    is_simulated = any(getattr(summary, "simulated", False) for _, summary in labelled)
    kind = "Fade statistics, from simulated data" if is_simulated else "Fade statistics"
    return tag(
        "main",
        tag("header", tag("p", kind), tag("h1", title), class_="masthead"),
        tag("nav", *(tag("a", name, href=f"#{anchor}") for name, anchor in anchors.items())),
        note_list(full_warnings(labelled), "warnings"),
        *(
            tag("section", tag("h2", name), tag("div", *panels, class_="grid"), id=anchors[name])
            for name, panels in sections.items()
        ),
        tag("footer", f"Made by fademon {__version__}. {_METHOD}"),
    )


def _figure(figure: Figure, label: str = "") -> Markup:
    content = vars(figure) | ({"title": f"{figure.title}: {label}"} if label else {})
    text = json.dumps(content, default=vars, allow_nan=False, separators=(",", ":"))
    return tag(
        "script", Markup(text.replace("<", "\\u003c")), type="application/json", class_="figure"
    )


def _waveforms(labelled: Labelled) -> list[Markup]:
    figures = (
        _figure(record_figure(label, summary), label if len(labelled) > 1 else "")
        for label, summary in labelled
    )
    return [tag("div", figure, class_="wide") for figure in figures]


def _side_by_side(labelled: Labelled) -> list[Markup]:
    """Each record's figures in full, next to the others' of the same kind."""
    if len(labelled) == 1:
        return []
    labels = [label for label, _ in labelled]
    kinds = figures_side_by_side(labelled)
    return [tag("div", *map(_figure, kind, labels), class_="grid wide") for kind in kinds]


def _settings(labelled: Labelled, settings: list[Mapping[str, object]]) -> Table:
    keys = {key: None for each in settings for key, value in each.items() if value is not None}
    rows = [Row([key, *(_setting(each.get(key)) for each in settings)]) for key in keys]
    head = ["", *(label for label, _ in labelled)] if len(labelled) > 1 else []
    return Table("settings", "Settings used", "", head, rows, text_columns=len(labelled) + 1)


def _setting(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_setting, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (
        UNDEFINED if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
    )


def _document(title: str, body: Markup) -> str:
    plotly, script = assets.plotly_script().decode(), assets.script()
    policy = (
        f"default-src 'none'; script-src {_digest(plotly)} {_digest(script)}; "
        "style-src 'unsafe-inline'; img-src data: blob:"
    )
    head = Markup(
        '<meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<link rel="icon" href="data:,">'
    )
    page = tag(
        "html",
        tag(
            "head", head, tag("title", f"{title} · fademon"), tag("style", Markup(assets.styles()))
        ),
        tag(
            "body",
            body,
            tag("script", Markup(plotly)),
            tag("script", Markup(script), type="module"),
        ),
        lang="en",
    )
    return f"<!doctype html>\n{page}\n"


def _digest(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
