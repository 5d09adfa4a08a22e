"""Lays out the report."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Mapping, Sequence

from fademon.figures.conditions import Conditions
from fademon.figures.drawing import figures_side_by_side, summary_figures
from fademon.figures.entries import Entry, labelled_summaries
from fademon.figures.fact_tables import fact_tables
from fademon.figures.figure import Figure
from fademon.figures.labelled import Labelled
from fademon.figures.list_tables import list_tables
from fademon.figures.numbers import UNDEFINED
from fademon.figures.studies import condition_figures
from fademon.figures.table import Row, Table
from fademon.figures.waveforms import record_figure
from fademon.report import assets
from fademon.report.markup import Markup, folded, table_panel, tag
from fademon.report.opening import opening
from fademon_protocol import __version__

_MOST_IN_HEADING = 4
_METHOD = (
    "The method is that of Salcedo-Serrano et al., Second-Order Fade Statistics in Underwater "
    "Optical Wireless Communications in Air-Bubble and Turbidity-Impaired Environments. "
    "Decibels are 10 log10 of irradiance over its mean. A dash marks what is undefined."
)


def render_report(
    entries: Sequence[Entry],
    *,
    conditions: Conditions | None = None,
    statistics: Sequence[str] = (),
    against: Sequence[str] = (),
) -> str:
    """The page that `write_report` writes, as text. It takes the same arguments."""
    labelled, conditions = labelled_summaries(entries), conditions or {}
    is_alone = len(labelled) == 1
    tables = {table.name: table for table in (*fact_tables(labelled), *list_tables(labelled))}
    stated = [{k: v[index] or None for k, v in conditions.items()} for index in range(len(entries))]
    tables["settings"] = _settings(
        labelled, [{**x[2], **own} for x, own in zip(entries, stated, strict=True)]
    )
    figures = {figure.name: _figure(figure) for figure in summary_figures(labelled)}

    def drawn(*names: str) -> list[Markup]:
        return [figures[name] for name in names if name in figures]

    def listed(*names: str, wide: bool = not is_alone) -> list[Markup]:
        return [table_panel(tables[name], wide) for name in names if tables[name].rows]

    waveforms, fades = _waveforms(labelled), listed("thresholds", wide=True)
    plots = list(map(_figure, condition_figures(labelled, conditions, statistics, against)))
    plots += drawn("lcr", "afd")
    if len(plots) % 2:
        plots[0] = tag("div", plots[0], class_="wide")
    shown = opening(labelled, conditions) + (waveforms + plots + fades if is_alone else plots)
    sections = {
        ("Fades", "Each threshold, with A1 and A2"): [] if is_alone else fades,
        ("Waveforms", "Each record against time"): [] if is_alone else waveforms,
        ("Noise and speed", "Fades without noise, the spectrum and the coherence time"): [
            *drawn("ladder", "spectrum"),
            *listed("channel", "dynamics"),
        ],
        ("Distribution", "Power, scintillation, and the fitted models"): [
            *drawn("pdf", "cdf", "outage"),
            *listed("models"),
            *listed("link", "fits", wide=True),
        ],
        ("Packets and durations", "Packet outage, and how long fades and good runs last"): [
            *drawn("packet-outage", "survival", "fade-durations", "interfade-durations"),
            *listed("packets", "runs", wide=True),
        ],
        ("Design", "Margin, SNR, packets, code and ARQ"): [
            *listed("design", wide=True),
            *drawn("codeword-loss", "arq-throughput", "arq-delay"),
        ],
        ("Side by side", "Every figure of each record alone"): _side_by_side(labelled),
        ("Settings", "What was read and counted, and how"): listed("settings", "record"),
    }
    details = [folded(*heading, panels) for heading, panels in sections.items() if panels]
    title = ", ".join(label for label, _ in labelled)
    return _document(title, _body(title, labelled, shown + details))


def _body(title: str, labelled: Labelled, panels: list[Markup]) -> Markup:
    is_simulated = any(getattr(summary, "simulated", False) for _, summary in labelled)
    kind = "Fade statistics, from simulated data" if is_simulated else "Fade statistics"
    heading = title if len(labelled) <= _MOST_IN_HEADING else f"{len(labelled)} records"
    return tag(
        "main",
        tag("header", tag("p", kind), tag("h1", heading), class_="masthead"),
        tag("div", *panels, class_="grid"),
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
    keys = {
        key: None
        for each in settings
        for key, value in each.items()
        if value is not None and _setting(value)
    }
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
