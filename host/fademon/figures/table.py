"""A table of finished text, which the report and the dashboard each lay out."""

from __future__ import annotations

from dataclasses import dataclass, field

from fademon.figures.notes import Note


@dataclass(frozen=True)
class Row:
    """One row of a table, as finished text."""

    cells: list[str]
    hint: str = ""  # explains the first cell
    is_code: bool = False  # the other cells are commands
    marks: dict[int, list[str]] = field(default_factory=dict)  # warnings' codes, by cell

    def after(self, label: str) -> Row:
        """The row with one more cell, at its start."""
        return Row([label, *self.cells], marks={at + 1: codes for at, codes in self.marks.items()})


@dataclass(frozen=True)
class Table:
    """A table of finished text, with its title and its caption."""

    name: str
    title: str
    caption: str
    head: list[str]  # empty where the rows explain themselves
    rows: list[Row]
    text_columns: int = 1  # the rest hold numbers, and align to the right
    notes: list[Note] = field(default_factory=list)  # on the marks, and on the table as a whole
