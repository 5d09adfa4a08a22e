"""`fademon analyze`: fade statistics of recordings."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fademon.cli import counting, reading, reporting
from fademon.cli.analyze_text import rehearsal_text, summary_text
from fademon.cli.terminal import printable, progress_bar, quantity, warn

if TYPE_CHECKING:
    from fademon.captures import Capture, ReadOptions


def analyze(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Recordings.", readable=False)
    ],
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
    cutoff: counting.Cutoff = None,
    no_filter: counting.NoFilter = False,
    filter_shape: counting.FilterShape = "sharp",
    thresholds: counting.Thresholds = None,
    packets: counting.Packets = None,
    model: counting.Model = "auto",
    method: counting.Method = "least-squares",
    volts_per_watt: Annotated[
        float | None, typer.Option(metavar="V/W", help="The detector's gain, to give power.")
    ] = None,
    sent_w: Annotated[
        float | None, typer.Option("--sent", metavar="WATTS", help="Power sent, to give path loss.")
    ] = None,
    rules_file: Annotated[
        Path | None,
        typer.Option(
            "--rules",
            metavar="FILE.toml",
            help="Show when these alarm rules would have fired.",
            readable=False,
        ),
    ] = None,
    report: reporting.Report = None,
    curves: reporting.Curves = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the Summary as JSON; a list for several files.")
    ] = False,
) -> None:
    """Work out how often and for how long a recorded link fades."""
    from fademon.analysis import Query
    from fademon.captures import ReadOptions, open_capture
    from fademon.cli.summarizing import summarize_capture
    from fademon.offline.receiver import receiver_of
    from fademon.offline.rehearsal import load_rules, rehearse

    options = ReadOptions(rate, channel, unit, dark, invert, missing, start, end, raw_type, decimal)
    query = Query(thresholds or Query.thresholds_db, packets or Query.packets_s, model, method)
    receiver = receiver_of(volts_per_watt, sent_w)
    cutoff_hz = counting.cutoff_hz(cutoff, no_filter)
    rules = load_rules(rules_file) if rules_file else ()
    reporting.protect_recordings(files, report, curves)
    settings = {**asdict(query), "volts_per_watt": volts_per_watt, "sent_w": sent_w}
    results: list[dict[str, Any]] = []
    entries = []
    for file in files:
        alarms = []
        with open_capture(file, options) as capture:
            summary = summarize_capture(
                file.name, capture, query, receiver, cutoff_hz, filter_shape
            )
            if rules:
                with progress_bar(f"{file.name}: rules", 2 * capture.samples) as progress:
                    alarms = rehearse(
                        capture, rules, receiver, cutoff_hz, filter_shape, progress, start
                    )
        warn(f"{file}: {text}" if len(files) > 1 else text for text in summary.warnings)
        if not as_json:
            print("\n" * bool(results) + _choices_text(capture), summary_text(summary), sep="\n")
            if rules_file:
                print(rehearsal_text(alarms))
        entries.append((file.name, summary, _settings(capture, options) | settings))
        results.append(summary.to_dict())
        if rules_file:
            results[-1]["alarms"] = [asdict(each) for each in alarms]
    if as_json:
        print(json.dumps(results if len(files) > 1 else results[0], allow_nan=False))
    reporting.write(entries, report, curves)


def _settings(capture: Capture, options: ReadOptions) -> dict[str, object]:
    choices = _choices(capture)
    given = asdict(options).items()
    return {**choices, **{k: v for k, v in given if k not in (*choices, "rate_hz")}}


def _choices_text(capture: Capture) -> str:
    return "\n".join(f"{label:<15}{printable(text)}" for label, text in _choices(capture).items())


def _choices(capture: Capture) -> dict[str, str]:
    """What was read, and where each choice came from."""
    origins = capture.origins
    return {
        "file": f"{capture.name} ({capture.format})",
        "channel": f"{capture.channel} ({origins['channel']})",
        "rate": f"{quantity(capture.rate_hz, 'S/s')} (from {origins['rate']})",
        "unit": f"{capture.unit} (from {origins['unit']})" if capture.unit else "taken as linear",
    }
