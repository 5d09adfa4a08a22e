"""Gathers all that a manuscript needs, as the contents of a folder."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from fademon.figures.comparison_table import comparison_of, comparison_table, verdict_text
from fademon.figures.conditions import Conditions
from fademon.figures.csv_text import csv_text
from fademon.figures.drawing import summary_figure, summary_figures
from fademon.figures.entries import Entry, labelled_summaries
from fademon.figures.figure import Figure
from fademon.figures.flat_rows import record_rows
from fademon.figures.labelled import Labelled
from fademon.figures.studies import condition_figures, record_tables
from fademon.figures.table import Table
from fademon.paper.latex import escaped, table_latex
from fademon.paper.matlab import as_mat
from fademon.paper.methods import BIBTEX, methods_latex
from fademon.paper.plots import as_pdf, letters_lacking
from fademon.paper.saving import Folder
from fademon.paper.tables import paper_tables

_OF_EACH_RECORD = ("lcr", "afd", "pdf", "cdf", "packet-outage", "survival")  # the paper's own
_MOST_DRAWN_ALONE = 8
_ROWS_A_PAGE = 55
_PREVIEW = r"""% Everything in this folder, on a few pages.
% Run: pdflatex preview; bibtex preview; pdflatex twice.
\documentclass{article}
\usepackage[hmargin=0.65in,vmargin=0.45in,nofoot]{geometry}
\usepackage{graphicx}
\makeatletter % so that here nothing floats
\newenvironment{held}[2]{\begin{minipage}[t]{#2}\vspace{1em}\def\@captype{#1}}{\end{minipage}}
\renewenvironment{table}[1][]{\par\begin{held}{table}{3.5in}}{\end{held}\par}
\renewenvironment{table*}[1][]{\par\begin{held}{table}{\linewidth}}{\end{held}\par}
\renewenvironment{figure}{\begin{held}{figure}{3.5in}\footnotesize}{\end{held}\hspace{0.1in}}
\makeatother
\pagestyle{empty}
\setlength{\abovecaptionskip}{0pt}
\begin{document}
\section*{Methods}
\input{methods}
@COMPARISON@
\bibliographystyle{unsrt}
\bibliography{references}
\centering
@TABLES@
\clearpage
@FIGURES@
\end{document}
"""


def paper_folder(
    entries: Sequence[Entry],
    conditions: Conditions,
    statistics: Sequence[str] = (),
    against: Sequence[str] = (),
) -> Folder:
    """These records' figures, tables, data and methods; see docs/reference/publishing.md."""
    labelled = labelled_summaries(entries)
    figures = _distinct(
        [*condition_figures(labelled, conditions, statistics, against), *_figures(labelled)]
    )
    drawn = [figure for figure in figures if figure.data]
    tables, verdict = {each.name: each for each in paper_tables(labelled, conditions)}, ""
    if comparison := comparison_of(labelled):
        tables["comparison"], verdict = comparison_table(comparison), verdict_text(comparison)
    elif len(labelled) > 1:
        by_threshold = enumerate(record_tables(labelled, conditions), start=1)
        tables |= {f"records-{number}": table for number, table in by_threshold}
    texts = {
        **{f"{figure.name}.csv": figure.csv for figure in drawn},
        **{f"table-{name}.tex": table_latex(table, name) for name, table in tables.items()},
        "results.csv": _results_csv(labelled, conditions),
        "methods.tex": methods_latex(entries),
        "references.bib": BIBTEX,
        "preview.tex": _preview(drawn, tables, verdict),
    }
    files = {f"{figure.name}.pdf": as_pdf(figure) for figure in drawn}
    # A file's name may hold bytes that are not UTF-8.
    files |= {name: text.encode(errors="replace") for name, text in texts.items()}
    files["results.mat"] = as_mat(labelled, conditions)
    return Folder(files, [*_warnings(figures), *_too_long(tables)])


def _figures(labelled: Labelled) -> Iterator[Figure]:
    yield from summary_figures(labelled)
    if 1 < len(labelled) <= _MOST_DRAWN_ALONE:
        for name in _OF_EACH_RECORD:
            for number, record in enumerate(labelled, start=1):
                alone = summary_figure(name, [record])
                yield replace(alone, name=f"{name}-{number}", title=f"{alone.title}: {record[0]}")


def _distinct(figures: list[Figure]) -> list[Figure]:
    """Two conditions may give one file name."""
    named: dict[str, Figure] = {}
    for figure in figures:
        name = f"{figure.name}-{len(named)}" if figure.name in named else figure.name
        named[name] = replace(figure, name=name)
    return list(named.values())


def _results_csv(labelled: Labelled, conditions: Conditions) -> str:
    rows = record_rows(labelled, conditions, undefined=None)
    return csv_text([rows[0] if rows else ["label"], *(row.values() for row in rows)])


def _preview(figures: list[Figure], tables: dict[str, Table], verdict: str) -> str:
    parts = {
        "COMPARISON": f"\\section*{{Comparison}}\n{escaped(verdict)}" * bool(verdict),
        "TABLES": "\n".join(f"\\input{{table-{name}}}" for name in tables),
        "FIGURES": "\n".join(map(_figure_latex, figures)),
    }
    return re.sub(r"@([A-Z]+)@", lambda slot: parts[slot[1]], _PREVIEW)


def _figure_latex(figure: Figure) -> str:
    cautions = "".join(f" Caution: {note.text}." for note in figure.notes)
    return (
        f"\\begin{{figure}}\n\\centering\n\\includegraphics[width=\\linewidth]{{{figure.name}}}\n"
        f"\\caption{{{escaped(f'{figure.title}. {figure.caption}{cautions}')}}}\n"
        f"\\label{{fig:{figure.name}}}\n\\end{{figure}}"
    )


def _too_long(tables: dict[str, Table]) -> Iterator[str]:
    for name, table in tables.items():
        if len(table.rows) > _ROWS_A_PAGE:
            yield f"table-{name}.tex has {len(table.rows)} rows, and will run off a page: split it"


def _warnings(figures: list[Figure]) -> Iterator[str]:
    blanks: dict[str, list[str]] = {}
    for figure in figures:
        if not figure.data:
            blanks.setdefault(figure.blank, []).append(figure.name)
    yield from (f"no figure of {', '.join(names)}. {why}" for why, names in blanks.items())
    names = [trace["name"] for figure in figures for trace in figure.data]
    names += [figure.layout["xaxis"]["title"]["text"] for figure in figures]
    if lacking := letters_lacking("".join(dict.fromkeys(names))):
        yield f"no font here has {lacking!r}, so the figures show boxes: use other labels"
