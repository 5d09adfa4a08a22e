"""`fademon analyze`: fade statistics of recordings."""

from __future__ import annotations

import json
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fademon.cli import options
from fademon.cli.analyze_text import rehearsal_text, summary_text
from fademon.cli.terminal import printable, progress_bar, quantity, warn_with_codes

if TYPE_CHECKING:
    from fademon.analysis.summary import Summary
    from fademon.captures import Capture, ReadOptions


@options.with_reading_options
def analyze(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Recordings.", readable=False)
    ],
    *,
    reading: ReadOptions,
    cutoff: options.Cutoff = None,
    no_filter: options.NoFilter = False,
    filter_shape: options.FilterShape = "sharp",
    thresholds: options.Thresholds = None,
    packets: options.Packets = None,
    model: options.Model = "auto",
    method: options.Method = "least-squares",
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
    report: options.Report = None,
    curves: Annotated[
        Path | None,
        typer.Option(
            "--curves", metavar="DIR", help="Write each figure's data as CSV.", readable=False
        ),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the Summary as JSON; a list for several files.")
    ] = False,
) -> None:
    """Work out how often and for how long a recorded link fades."""
    from fademon.analysis import Query
    from fademon.captures import open_capture
    from fademon.cli.count_ahead import count_ahead
    from fademon.offline.rehearsal import load_rules, rehearse
    from fademon.offline.steps import receiver_of, summarize_capture

    query = Query(thresholds or Query.thresholds_db, packets or Query.packets_s, model, method)
    receiver = receiver_of(volts_per_watt, sent_w)
    cutoff_hz = options.cutoff_hz(cutoff, no_filter)
    rules = load_rules(rules_file) if rules_file else ()
    options.check_report(report, files)
    if curves:
        from fademon.report.files import curve_paths

        options.protect(files, curve_paths(curves))
    settings = {**asdict(query), "volts_per_watt": volts_per_watt, "sent_w": sent_w}
    results: list[dict[str, Any]] = []
    entries = []
    for file in files:
        alarms = []
        with open_capture(file, reading) as capture:
            run = partial(count_ahead, file.name, capture.samples)
            summary = summarize_capture(capture, query, receiver, cutoff_hz, filter_shape, run)
            if rules:
                used_hz = summary.cutoff_hz if cutoff_hz == "auto" else cutoff_hz
                with progress_bar(f"{file.name}: rules", 2 * capture.samples) as progress:
                    alarms = rehearse(
                        capture, rules, receiver, used_hz, filter_shape, progress, reading.start_s
                    )
        warn_with_codes(
            summary.warnings, summary.warning_codes, str(file) if len(files) > 1 else ""
        )
        if not as_json:
            print("\n" * bool(results) + _choices_text(capture), summary_text(summary), sep="\n")
            if rules_file:
                print(rehearsal_text(alarms))
        entries.append((file.name, summary, _settings(capture, reading) | settings))
        results.append(summary.to_dict())
        if rules_file:
            results[-1]["alarms"] = [asdict(each) for each in alarms]
    if as_json:
        print(json.dumps(results if len(files) > 1 else results[0], allow_nan=False))
    _write_files(entries, report, curves)


def _settings(capture: Capture, reading: ReadOptions) -> dict[str, object]:
    choices = _choices(capture)
    given = asdict(reading).items()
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


def _write_files(
    entries: list[tuple[str, Summary, dict[str, object]]], report: Path | None, curves: Path | None
) -> None:
    if report:
        from fademon.report import write_report

        write_report(report, entries)
    if curves:
        from fademon.report import write_curves

        write_curves(curves, entries)
