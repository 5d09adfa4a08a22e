"""Draws the dashboard's figures with matplotlib, so that they can be told apart in grey."""

from __future__ import annotations

import html
import io
import itertools
import math
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib import colors, font_manager, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_pdf import FigureCanvasPdf
from matplotlib.figure import Figure as Sheet
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from fademon.figures.figure import MEASURED_WIDTH, Figure, Json
from fademon.figures.numbers import si_prefix
from fademon_protocol import __version__

COLUMN_INCHES = 3.5  # IEEE's column, and within 2 % of Elsevier's and Nature's
_PLOT_INCHES, _LEGEND_ROW_INCHES = 2.4, 0.14
_LEGEND_LETTERS, _HANDLE_LETTERS = 74, 10  # across the column, and of a line's sample
_POINTS_A_PIXEL = 0.48
_MARKS_A_LINE = 7
_MARKERS = "os^DvPX<>*ph"
_DASHES: dict[str, Any] = {
    "solid": "-",
    "dash": (0, (4, 1.8)),
    "dot": (0, (1, 1.4)),
    "dashdot": (0, (4, 1.4, 1, 1.4)),
    "longdash": (0, (8, 2)),
    "longdashdot": (0, (6, 1.4, 1, 1.4, 1, 1.4)),
}
# The first two come with matplotlib. The others, where installed, hold what those lack.
_FONTS = (
    *("STIXGeneral", "DejaVu Sans", "Noto Serif CJK JP", "Noto Sans CJK JP"),
    *("Arial Unicode MS", "Microsoft YaHei", "WenQuanYi Zen Hei"),
)
_PRINT_STYLE: dict[Any, Any] = {
    "pdf.fonttype": 42,  # embedded as TrueType; publishers refuse Type 3
    "mathtext.fontset": "stix",
    "font.size": 9,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "axes.linewidth": 0.6,
    **{f"{axis}tick.direction": "in" for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
    **{f"{axis}tick.minor.width": 0.4 for axis in "xy"},
}


class Entry(NamedTuple):
    """One entry of a legend."""

    sample: Artist
    name: str


def as_pdf(figure: Figure) -> bytes:
    """The figure as vector PDF, one journal column wide, whatever matplotlib's settings are."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `letters_lacking` tells of those
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({**_PRINT_STYLE, "font.family": _installed_fonts()})
        sheet = Sheet()
        canvas = FigureCanvasPdf(sheet)
        entries = draw(figure, sheet.add_subplot())
        columns = _legend_columns([each.name for each in entries])
        rows = math.ceil(len(entries) / columns)
        sheet.set_size_inches(COLUMN_INCHES, _PLOT_INCHES + rows * _LEGEND_ROW_INCHES)
        if entries:  # above the plot, where it covers no data
            tight = {"borderpad": 0, "labelspacing": 0.25, "columnspacing": 1, "handletextpad": 0.4}
            legend(
                sheet, entries, loc="outside upper center", ncols=columns, frameon=False, **tight
            )
        ConstrainedLayoutEngine().execute(sheet)  # as the sheet's own, it would draw all twice
        file = io.BytesIO()
        about = {"Title": figure.title, "Creator": f"fademon {__version__}", "CreationDate": None}
        canvas.print_figure(file, format="pdf", metadata=about)
    return file.getvalue()


def letters_lacking(text: str) -> str:
    """Those of the text's letters that `as_pdf` has no font for."""
    fonts = [font_manager.get_font(font_manager.findfont(name)) for name in _installed_fonts()]
    lacking = (
        x for x in text if not x.isspace() and not any(f.get_char_index(ord(x)) for f in fonts)
    )
    return "".join(dict.fromkeys(lacking))


def draw(figure: Figure, axes: Axes) -> list[Entry]:
    """Draws the figure on these axes, and returns what its legend should list."""
    traces = [each for each in figure.data if each.get("visible") != "legendonly"]
    scales = [
        _set_up(axes, side, figure.layout[f"{side}axis"], [each[side] for each in traces])
        for side in "xy"
    ]
    # Where the screen has only colour to tell records apart, paper has a mark as well.
    names = dict.fromkeys(x["name"] for x in traces if "meta" in x or "error_y" in x)
    places = {name: place for place, name in enumerate(names)}
    entries = []
    for trace in traces:
        x, y = (_floats(trace[side]) / scale for side, scale in zip("xy", scales, strict=True))
        if "fill" in trace:
            sample = _fill(axes, trace, x, y)
        else:
            sample = _line(axes, trace, x, y, places.get(trace["name"]), len(places))
            if bars := trace.get("error_y"):
                reaches = np.array([_floats(bars[key]) for key in ("arrayminus", "array")])
                axes.errorbar(
                    x,
                    y,
                    reaches / scales[1],
                    fmt="none",
                    color=sample.get_color(),
                    lw=0.7,
                    capsize=2,
                    capthick=0.7,
                )
        if trace.get("showlegend", True):
            entries.append(Entry(sample, html.unescape(trace["name"])))
    for side, scale in zip("xy", scales, strict=True):
        _limit(axes, side, figure.layout[f"{side}axis"], scale)
    axes.grid(color="0.9", linewidth=0.4)
    axes.set_axisbelow(True)
    return entries if len(entries) > 1 else []


def legend(owner: Axes | Sheet, entries: Sequence[Entry], **options: Any) -> Legend:
    """Adds a legend whose names stay text: matplotlib would read `$` and a leading `_`."""
    samples = [each.sample for each in entries]
    added = owner.legend(samples, ["-"] * len(entries), handlelength=2.6, **options)
    for text, entry in zip(added.get_texts(), entries, strict=True):
        text.set(text=entry.name, parse_math=False)
    return added


@cache
def _installed_fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [name for name in _FONTS if name in installed]


def _legend_columns(names: list[str]) -> int:
    """As few rows as fit the width, filled evenly. Matplotlib fills a legend column by column."""
    for rows in range(1, len(names) + 1):
        columns = np.array_split([len(name) for name in names], math.ceil(len(names) / rows))
        if sum(each.max() + _HANDLE_LETTERS for each in columns) <= _LEGEND_LETTERS:
            return len(columns)
    return 1


def _floats(values: Sequence[float | None]) -> Any:
    return np.array(values, dtype=np.float64)


def _set_up(axes: Axes, side: str, layout: Json, columns: list[Sequence[float | None]]) -> float:
    """Gives an axis its title and its scale, and returns the size of the unit that it is in."""
    title, scale = html.unescape(layout["title"]["text"]), 1.0
    is_log = layout.get("type") == "log"
    if unit := layout.get("ticksuffix"):  # on paper the unit stands in the title
        largest = max(map(abs, filter(None, itertools.chain(*columns))), default=1)
        power, prefix = (0, "") if is_log or (unit == "s" and largest >= 1) else si_prefix(largest)
        title, scale = f"{title} ({prefix}{unit})", 10.0**power
    axis: Axis = getattr(axes, f"{side}axis")
    axis.set_label_text(title, parse_math=False)
    if is_log:
        getattr(axes, f"set_{side}scale")("log", nonpositive="mask")
        if "tickvals" in layout:  # too narrow for whole decades
            axis.set_major_locator(ticker.FixedLocator(layout["tickvals"]))
            axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(ticker.NullFormatter())
    return scale


def _limit(axes: Axes, side: str, layout: Json, scale: float) -> None:
    set_limits = getattr(axes, f"set_{side}lim")
    if "range" in layout:
        set_limits(*(10**power for power in layout["range"]))
    elif layout.get("rangemode") == "tozero":
        set_limits(0, None)


def _fill(axes: Axes, trace: Json, x: Any, y: Any) -> Artist:
    red, green, blue, opacity = map(float, trace["fillcolor"].removeprefix("rgba(")[:-1].split(","))
    shade = (red / 255, green / 255, blue / 255, opacity + 0.05)
    ends = np.flatnonzero(np.isnan(x))
    patches = [
        axes.fill(x[start + 1 : end], y[start + 1 : end], color=shade, linewidth=0)[0]
        for start, end in zip([-1, *ends], ends, strict=False)
    ]
    return patches[0] if patches else Line2D([], [], color=shade, linewidth=6)


def _pen(colour: str, width: float) -> dict[str, Any]:
    """The screen's colours are alike in grey, so a fit would vanish on the line that it fits."""
    levels = np.array(colors.to_rgb(colour))
    if width >= MEASURED_WIDTH:
        return {"color": tuple(0.35 + 0.65 * levels), "linewidth": 2.4}
    return {"color": tuple(0.72 * levels), "linewidth": _POINTS_A_PIXEL * width}


def _line(axes: Axes, trace: Json, x: Any, y: Any, place: int | None, places: int) -> Line2D:
    """`place` is that of the trace's record, among so many that need a mark."""
    line, mode = trace["line"], trace["mode"]
    style: dict[str, Any] = {
        **_pen(line["color"], line["width"]),
        "linestyle": _DASHES[line["dash"]] if "lines" in mode else "none",
        "label": html.unescape(trace["name"]).replace("$", r"\$")
        if trace.get("showlegend", True)
        else "_",
        "marker": _MARKERS[(place or 0) % len(_MARKERS)],
        "markersize": 3.6,
        "markeredgewidth": 0.7,
    }
    if trace.get("marker", {}).get("symbol") == "circle-open":
        style |= {"marker": "o", "markersize": 8, "markerfacecolor": "none", "markeredgewidth": 1}
    elif mode == "lines" and place is None:
        style["marker"] = "none"
    elif mode == "lines" and (np.isfinite(x) & (y > 0)).any():  # matplotlib cannot space none
        # Staggered, so that the marks of lines that coincide do not hide each other.
        spacing = 1.3 / _MARKS_A_LINE
        is_model = not trace.get("showlegend", True)
        style["markevery"] = (spacing * ((place or 0) + 0.5 + 0.5 * is_model) / places, spacing)
        if is_model:
            style |= {"markerfacecolor": "white", "markersize": 2.8, "markeredgewidth": 0.5}
    return axes.plot(x, y, **style)[0]
