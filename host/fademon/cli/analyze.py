"""`fademon analyze`: fade statistics of recordings."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fademon.cli import asking, options, outputs
from fademon.cli.design_text import design_text
from fademon.cli.records import FileRecord, choices
from fademon.cli.rehearsal_text import rehearsal_text
from fademon.cli.terminal import progress_bar, warn_with_codes
from fademon.figures.plain_text import printable
from fademon.figures.summary_text import summary_text

if TYPE_CHECKING:
    from fademon.captures import Capture, ReadOptions


@options.with_reading_options
@asking.with_question
@asking.with_targets
def analyze(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Recordings.", readable=False)
    ],
    *,
    reading: ReadOptions,
    cutoff: options.Cutoff = None,
    no_filter: options.NoFilter = False,
    filter_shape: options.FilterShape = "sharp",
    question: asking.Asked,
    volts_per_watt: asking.VoltsPerWatt = None,
    sent_w: asking.Sent = None,
    targets: asking.Asked,
    rules_file: Annotated[
        Path | None,
        typer.Option(
            "--rules",
            metavar="FILE.toml",
            help="Show when these alarm rules would have fired.",
            readable=False,
        ),
    ] = None,
    labels: outputs.Labels = None,
    report: options.Report = None,
    figures: outputs.Figures = None,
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
    from fademon.offline.rehearsal import load_rules, rehearse
    from fademon.offline.steps import receiver_of

    query = Query.of(**question, **targets)
    receiver = receiver_of(volts_per_watt, sent_w)
    cutoff_hz = options.cutoff_hz(cutoff, no_filter)
    rules = load_rules(rules_file) if rules_file else ()
    labels = outputs.checked_labels(labels, len(files))
    options.check_report(report, files)
    outputs.check_figures(figures, files)
    if curves:
        from fademon.report.files import curve_paths

        options.protect(files, curve_paths(curves))
    results: list[dict[str, Any]] = []
    entries = []
    for file, label in zip(files, labels, strict=True):
        alarms = []
        record = FileRecord(file, reading, cutoff, no_filter, filter_shape)
        with record.opened() as capture:
            name, summary, settings = record.entry(capture, query, receiver)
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
            if any(target is not None for target in targets.values()):
                print(f"\n{design_text(summary)}")
            if rules_file:
                print(rehearsal_text(alarms))
        entries.append((label or name, summary, settings))
        results.append(summary.to_dict())
        if rules_file:
            results[-1]["alarms"] = [asdict(each) for each in alarms]
    if as_json:
        print(json.dumps(results if len(files) > 1 else results[0], allow_nan=False))
    outputs.write(entries, report, figures, conditions={})
    if curves:
        from fademon.report import write_curves

        write_curves(curves, entries)


def _choices_text(capture: Capture) -> str:
    return "\n".join(f"{label:<15}{printable(text)}" for label, text in choices(capture).items())
