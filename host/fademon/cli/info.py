"""`fademon info`: what a recording holds, and how it will be read."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from fademon.cli import reading
from fademon.cli.terminal import printable, warn


def info(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The recording.", readable=False)],
    rate: reading.Rate = None,
    channel: reading.Channel = None,
    unit: reading.Unit = None,
    dark: reading.Dark = None,
    invert: reading.Invert = False,
    missing: reading.Missing = None,
    start: reading.Start = None,
    end: reading.End = None,
    raw_type: reading.RawType = None,
    decimal: reading.Decimal = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show a recording's channels, rate, unit and range of values."""
    from fademon.captures import ReadOptions, open_capture
    from fademon.captures.survey import survey

    options = ReadOptions(rate, channel, unit, dark, invert, missing, start, end, raw_type, decimal)
    with open_capture(file, options) as capture:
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
