"""`fademon.Study`: many records, each with its label and its conditions."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fademon.analysis.summary import Summary
from fademon.comparing import as_summary
from fademon.figures.conditions import numeric, varying
from fademon.figures.flat_rows import record_rows
from fademon.figures.labelled import distinct
from fademon.figures.notes import full_warnings
from fademon.figures.plain_text import table_text, wrapped
from fademon.figures.studies import condition_figure, record_tables
from fademon.notebook import plotted, tables_html, with_other_warnings
from fademon.paper.latex import caution_comments, table_latex
from fademon.paper.saving import save_folder
from fademon_protocol.errors import InputError

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes


class Study:
    """Records that were measured under different conditions. Printing it gives a row for each.

    Args:
        summaries: Each record's Summary, under its label.
        conditions: For each condition's name, its value in each record, in order or by label: a
            number, text such as "4 L/min", or None where a record has none.

    Raises:
        InputError: There is no Summary, or a condition has too few or too many values.
    """

    def __init__(
        self,
        summaries: Mapping[str, Summary | dict[str, Any]],
        conditions: Mapping[str, Iterable[str | float | None]] | None = None,
    ) -> None:
        if not isinstance(summaries, Mapping) or not summaries:
            raise InputError('give one or more Summaries by label: {"tap": fademon.analyze(...)}')
        self._labelled = distinct([(str(k), as_summary(v)) for k, v in summaries.items()])
        self._conditions = {
            str(name): _texts(name, values, list(summaries))
            for name, values in (conditions or {}).items()
        }

    def __repr__(self) -> str:
        tables = record_tables(self._labelled, self._conditions)
        text = "\n\n".join(f"{wrapped(table.title)}\n{table_text(table)}" for table in tables)
        return with_other_warnings(text, full_warnings(self._labelled))

    def _repr_html_(self) -> str:
        tables = record_tables(self._labelled, self._conditions)
        return tables_html(tables, full_warnings(self._labelled))

    def to_frame(self) -> pandas.DataFrame:
        """The rows of every Summary's `to_frame`, each after its label and its conditions."""
        import pandas

        frame = pandas.DataFrame(record_rows(self._labelled, self._conditions, math.nan))
        for name in frame.columns[1 : 1 + len(self._conditions)]:
            with suppress(ValueError):  # text stays text
                frame[name] = pandas.to_numeric(frame[name])
        return frame

    def to_latex(self) -> str:
        """For each threshold, a LaTeX table with a row for each record."""
        tables = enumerate(record_tables(self._labelled, self._conditions), start=1)
        latex = (table_latex(table, f"records-{number}") for number, table in tables)
        return "\n".join(latex) + caution_comments(self._labelled)

    def plot(
        self, statistic: str = "lcr_hz", against: str | None = None, ax: Axes | None = None
    ) -> Axes:
        """Draws a statistic against a numeric condition with matplotlib, and returns its Axes.

        Args:
            statistic: "lcr_hz", "afd_s", "outage", or another in docs/reference/comparing.md.
            against: The condition's name. By default the first that is numeric and varies.
            ax: Where to draw. By default a new pyplot figure.

        Raises:
            InputError: There is no such statistic, or the condition is not numbers in one unit.
        """
        if against is None:
            against = next(iter([*numeric(self._conditions), *varying(self._conditions)]), None)
        if against is None:
            raise InputError('no condition varies: give one, such as {"air": [1, 2, 4]}')
        return plotted(condition_figure(self._labelled, self._conditions, statistic, against), ax)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes the figures, tables and methods for a manuscript, as `--figures` does.

        A Summary does not hold how its file was read, so the methods leave that out. Raises
        InputError if the folder cannot be written, or if a file of your own would be replaced.
        """
        from fademon.paper.folder import paper_folder

        files, notes = paper_folder([(*record, {}) for record in self._labelled], self._conditions)
        save_folder(Path(folder), files)
        for note in notes:
            warnings.warn(note, stacklevel=2)


def _texts(name: str, values: Any, labels: list[str]) -> list[str]:
    keys = set(values.keys()) if hasattr(values, "keys") else set()  # a dictionary, or a Series
    if isinstance(values, Mapping) or any(isinstance(key, str) or key in labels for key in keys):
        if unknown := keys - set(labels):
            raise InputError(f"condition {name!r} names {unknown.pop()!r}: use the records' labels")
        return [_text(values.get(label)) for label in labels]
    is_many = isinstance(values, Iterable) and not isinstance(values, str)
    listed = list(values) if is_many else [values]
    if len(listed) != len(labels):
        raise InputError(
            f"condition {name!r} has {len(listed)} values for {len(labels)} records: give each one"
        )
    return [_text(value) for value in listed]


def _text(value: object) -> str:
    if isinstance(value, Real) and not isinstance(value, bool):
        return "" if math.isnan(value) else f"{float(str(value)):.12g}"
    return "" if value is None else str(value).strip()
