"""`fademon info`: what a recording holds, and how it will be read."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fademon.cli import options
from fademon.cli.terminal import warn
from fademon.figures.plain_text import printable

if TYPE_CHECKING:
    from fademon.captures import ReadOptions


@options.with_reading_options
def info(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The recording.", readable=False)],
    *,
    reading: ReadOptions,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show a recording's channels, rate, unit and range of values."""
    from fademon.captures import open_capture
    from fademon.captures.survey import survey

    with open_capture(file, reading) as capture:
        facts = survey(capture)
    warn(facts["warnings"])
    if as_json:
        print(json.dumps(facts, indent=2, allow_nan=False))
        return
    for label, text in _rows(facts):
        print(f"{label:<10}{printable(text)}")


def _rows(facts: dict[str, Any]) -> list[tuple[str, str]]:
    def number(key: str, suffix: str | None) -> str:
        return "unknown" if facts[key] is None else f"{facts[key]:.9g} {suffix or ''}".strip()

    def choice(key: str, text: str | None) -> str:
        origin = facts["origins"][key]
        return f"{text} (from {origin})" if origin else f"not in the file: give --{key}"

    return [
        ("file", f"{facts['file']} ({facts['format']})"),
        ("channels", ", ".join(facts["channels"])),
        ("channel", f"{facts['channel']} ({facts['origins']['channel']})"),
        ("rate", choice("rate", number("sample_rate_hz", "Hz"))),
        ("unit", choice("unit", facts["unit"])),
        ("samples", str(facts["samples"])),
        ("missing", str(facts["missing_samples"])),
        ("duration", number("duration_s", "s")),
        *((key, number(key, facts["unit"])) for key in ("mean", "min", "max")),
    ]
