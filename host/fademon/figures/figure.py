"""A figure as plain plotly JSON, and the look that all figures share.

Backgrounds, grids and fonts depend on the theme, so static/plot.js adds those.
"""

from __future__ import annotations

import html
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

from fademon.figures.notes import Note
from fademon.figures.numbers import quantity

Json = dict[str, Any]

# After Okabe and Ito's colour-blind-safe set, shifted to stand out on white and on near-black.
BLUE, ORANGE, GREEN, PINK, RED, SKY = PALETTE = (
    "#2680d9",
    "#d98c00",
    "#0fa37a",
    "#cc6fa5",
    "#dd5520",
    "#45aec9",
)
GREY = "#848f9c"
MEASURED_WIDTH = 3  # in pixels, of a measured line that has models drawn over it
DASHES = ("solid", "dash", "dashdot", "dot", "longdash", "longdashdot")
NOTHING_TO_DRAW = "Nothing to draw: too little light, fading or time."

_MOST_DECADES = 12
_DECIMALS = {"tickformat": "~g"}
_POWERS = {"exponentformat": "power", "minexponent": 0, "tickfont": {"size": 10.5}}  # drawn larger


@dataclass(frozen=True)
class Figure:
    """A finished plot: its words, its plotly traces and layout, and its data as CSV."""

    name: str  # also of its downloads
    title: str
    caption: str
    data: list[Json]  # empty if there is nothing to draw
    layout: Json
    csv: str
    notes: list[Note] = field(default_factory=list)  # the warnings that bear on it
    blank: str = NOTHING_TO_DRAW  # stands in its place if there is no data


@dataclass(frozen=True)
class Axis:
    """An axis's title, its scale, and how its ticks read."""

    title: str
    scale: Literal["linear", "from zero", "log"] = "linear"
    si_unit: str = ""  # ticks then read 1 ms, 10 ms, so the title names no unit
    powers: bool = False  # ticks then read as powers of ten
    is_snug: bool = False  # a log axis then ends at 1, 2 or 5 times a power of ten

    def layout(self, measured: Iterable[float | None] = ()) -> Json:
        """The axis as plotly JSON.

        A log axis spans only the `measured` values, because a model's tail can fall without end.
        """
        axis: Json = {"title": {"text": self.title}, "hoverformat": ".4~g"}
        if self.si_unit:
            axis |= {"tickformat": "~s", "ticksuffix": self.si_unit, "hoverformat": ".3~s"}
        if self.scale == "from zero":
            axis["rangemode"] = "tozero"
        if self.scale == "log":
            axis = {"type": "log", **(_POWERS if self.powers else _DECIMALS), **axis}
            axis |= self._span(measured)
        return axis

    def _span(self, measured: Iterable[float | None]) -> Json:
        """In whole decades, so that a live axis seldom moves."""
        logs = [math.log10(value) for value in measured if value and value > 0]
        if not logs:
            return {}
        high = math.ceil(max(logs) - 1e-9)
        low = max(min(math.floor(min(logs) + 1e-9), high - 1), high - _MOST_DECADES)
        steps = [step * 10.0**power for power in range(low, high + 1) for step in (1, 2, 5)]
        start, end = _snug(logs, steps) if self.is_snug else (low, high)
        slack = 0.03 * (end - start)
        span: Json = {"range": [start - slack, end + slack]}
        if end - start > (2.5 if self.is_snug else 2) or self.powers:
            return span | {"dtick": 1 if high - low < 8 else 2}
        if self.si_unit and self.is_snug:  # fewer, or their units would collide on a phone
            steps = [step * 10.0**power for power in range(low, high + 1) for step in (1, 3)]
        if self.si_unit:  # plotly leaves the unit off such ticks
            span["ticktext"] = [re.sub(r"(\.0+)? ", "", quantity(x, self.si_unit)) for x in steps]
        return span | {"tickvals": steps}


def _snug(logs: list[float], steps: list[float]) -> tuple[float, float]:
    """The logarithms of the steps about the data. They lie a factor of 4 or more apart."""
    marks = [math.log10(step) for step in (steps[0] / 2, *steps)]
    end = min(mark for mark in marks if mark >= max(logs) - 1e-9)
    # Any closer, and chance would look like a slope.
    below = [mark for mark in marks if mark <= min(min(logs) + 1e-9, end - 0.6)]
    return max(below, default=end - 0.6), end


def plain(text: str) -> str:
    """A user's text, escaped for a plot. Plotly renders some HTML in names."""
    return html.escape(text, quote=False)


def translucent(colour: str, opacity: float) -> str:
    """A #rrggbb colour with an opacity from 0 to 1, as CSS."""
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def line(name: str, x: Any, y: Any, colour: str, dash: str = "solid", width: float = 2) -> Json:
    """A plotly trace that joins the points. `width` is in pixels."""
    style = {"color": colour, "dash": dash, "width": width}
    return {"type": "scatter", "mode": "lines", "name": name, "x": x, "y": y, "line": style}


def rings(name: str, x: Any, y: Any, colour: str) -> Json:
    """A plotly trace that draws a ring about each point, and no line."""
    marker = {"symbol": "circle-open", "size": 15, "color": colour, "line": {"width": 2.5}}
    return line(name, x, y, colour) | {"mode": "markers", "marker": marker, "cliponaxis": False}


def band(name: str, x: Any, low: Any, high: Any, colour: str, opacity: float) -> Json:
    """A plotly trace that fills from `low` to `high`.

    One closed outline for each unbroken stretch, so that the fill never bridges a gap.
    """
    outline: list[tuple[float | None, float | None]] = []
    stretch: list[tuple[float, float, float]] = []
    points: list[tuple[Any, Any, Any]] = [*zip(x, low, high, strict=True), (None, None, None)]
    for point in points:
        if None not in point:
            stretch.append(point)
        elif stretch:
            outline += [(at, top) for at, _, top in stretch]
            outline += [(at, bottom) for at, bottom, _ in reversed(stretch)]
            outline.append((None, None))
            stretch = []
    trace = line(name, [at for at, _ in outline], [y for _, y in outline], colour, width=0)
    return trace | {
        "fill": "toself",
        "fillcolor": translucent(colour, opacity),
        "hoverinfo": "skip",
    }


def upright(x: float) -> Json:
    """A plotly shape: an upright line at a value of x that the user chose."""
    style = {"color": GREY, "width": 1}
    span = {"x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1}
    return {"type": "line", "layer": "below", "line": style, **span}
