"""The dashboard's styles and scripts, gathered for a page that can load nothing."""

from __future__ import annotations

import importlib.resources
import re

_STYLES = ("theme.css", "panels.css", "readings.css")
_MODULES = (
    "dom.js",
    "notes.js",
    "theme.js",
    "download.js",
    "local-time.js",
    "plot-style.js",
    "legend.js",
    "plot.js",
)


def plotly_script() -> bytes:
    """The minified plotly.js that the plotly package carries."""
    return (importlib.resources.files("plotly") / "package_data" / "plotly.min.js").read_bytes()


def styles() -> str:
    """The report's CSS: the dashboard's theme, panels and readings, and then its own."""
    return "".join(_read(f"static/{name}") for name in _STYLES) + _read("report/report.css")


def script() -> str:
    """The report's JavaScript: its modules joined into one, each after those that it imports."""
    joined = "".join(_read(f"static/{name}") for name in _MODULES) + _read("report/report.js")
    return re.sub(r"^import [^;]*;\n", "", joined, flags=re.MULTILINE)


def _read(path: str) -> str:
    return importlib.resources.files("fademon").joinpath(path).read_text(encoding="utf-8")
