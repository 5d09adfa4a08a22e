"""HTML for the report. Every piece of text is escaped on its way in."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape

from fademon.figures.notes import Note
from fademon.figures.table import Row, Table


class Markup(str):
    """Text that is already HTML."""


def tag(name: str, *children: str, **attributes: str) -> Markup:
    """An HTML element.

    Among its attributes, `class_` gives `class`, and `data_x` gives `data-x`.
    """
    listed = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(value)}"'
        for key, value in attributes.items()
        if value
    )
    inner = "".join(child if isinstance(child, Markup) else escape(child) for child in children)
    return Markup(f"<{name}{listed}>{inner}</{name}>")


def folded(title: str, hint: str, panels: Iterable[Markup]) -> Markup:
    """Panels that show only once their title is clicked."""
    heading = tag("summary", tag("h2", title), tag("span", hint, class_="caption"))
    return tag("details", heading, tag("div", *panels, class_="grid"), class_="wide")


def note_list(notes: Iterable[Note], kind: str) -> Markup:
    """Warnings, each after its code, in the same elements as static/notes.js makes."""
    items = (tag("li", *((tag("code", x.code), " ") if x.code else ()), x.text) for x in notes)
    return tag("ul", *items, class_=kind)


def table_panel(table: Table, wide: bool) -> Markup:
    """A table as a panel of the page, in the same elements as static/table.js makes."""
    head = [
        tag("th", text, scope="col", class_=_alignment(table, index))
        for index, text in enumerate(table.head)
    ]
    body = tag("tbody", *(_row(table, row) for row in table.rows))
    grid = tag("table", tag("thead", tag("tr", *head)) if head else "", body)
    return tag(
        "section",
        tag("header", tag("h3", table.title)),
        tag("p", table.caption, class_="caption"),
        tag("div", grid, class_="scrolls", tabindex="0", role="group", aria_label=table.title),
        note_list(table.notes, "cautions"),
        class_="panel wide" if wide else "panel",
        data_table=table.name,
    )


def _row(table: Table, row: Row) -> Markup:
    first, *others = row.cells
    cells = (
        tag(
            "td",
            tag("code", text) if row.is_code else _lines(text),
            *_marks(row, index),
            class_=_alignment(table, index),
        )
        for index, text in enumerate(others, start=1)
    )
    return tag("tr", tag("th", _lines(first, row.hint), *_marks(row, 0), scope="row"), *cells)


def _marks(row: Row, index: int) -> list[Markup]:
    return [tag("span", code, class_="mark") for code in row.marks.get(index, ())]


def _lines(text: str, hint: str = "") -> Markup:
    main, *asides = text.split("\n")
    return tag("span", main, *(tag("small", line) for line in (*asides, hint) if line))


def _alignment(table: Table, index: int) -> str:
    return "number" if index >= table.text_columns else ""
