"""`fademon analyze`: fade statistics of recordings."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from fademon.cli import asking, options, outputs
from fademon.cli.design_text import design_text
from fademon.cli.records import FileRecord, choices
from fademon.cli.rehearsal_text import rehearsal_text
from fademon.cli.terminal import complain, progress_bar, warn_with_codes
from fademon.figures.plain_text import printable
from fademon.figures.summary_text import summary_text
from fademon_protocol.errors import FademonError, InputError

if TYPE_CHECKING:
    from fademon.analysis import Query
    from fademon.captures import ReadOptions
    from fademon.figures.entries import Entry
    from fademon.offline.rehearsal import Rehearsal
    from fademon_protocol.alarms import Rule
    from fademon_protocol.messages import Receiver


class _Analysed(NamedTuple):
    entry: Entry
    choices: dict[str, str]
    alarms: list[Rehearsal]


@options.with_reading_options
@asking.with_question
@asking.with_targets
def analyze(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Recordings, or folders of them.", readable=False),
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
    from fademon.captures.folders import recordings_in
    from fademon.cli.many_files import each_outcome
    from fademon.offline.rehearsal import load_rules
    from fademon.offline.steps import receiver_of

    query = Query.of(**question, **targets)
    receiver = receiver_of(volts_per_watt, sent_w)
    options.cutoff_hz(cutoff, no_filter)  # so that a bad one is refused once, not for each file
    named, files = files, [file for path in files for file in recordings_in(path)]
    has_folder = files != named
    rules = load_rules(rules_file) if rules_file else ()
    labels = outputs.checked_labels(labels, len(files))
    options.check_report(report, files)
    outputs.check_figures(figures, files)
    if curves:
        from fademon.report.files import curve_paths

        options.protect(files, curve_paths(curves))
    record_of = partial(
        FileRecord, reading=reading, cutoff=cutoff, no_filter=no_filter, filter_shape=filter_shape
    )
    work = partial(_analyse_file, record_of, query, receiver, rules)
    is_several = has_folder or len(files) > 1
    shows_design = any(target is not None for target in targets.values())
    results: list[dict[str, Any]] = []
    entries: list[Entry] = []
    errors = []
    with closing(each_outcome(work, files)) as outcomes:
        for outcome, file, label in zip(outcomes, files, labels, strict=True):
            if isinstance(outcome, FademonError):
                if not is_several:
                    raise outcome
                errors.append(outcome)
                complain(_naming(file, outcome))
                results.append({"file": str(file), "error": str(outcome)})
                continue
            name, summary, settings = outcome.entry
            warn_with_codes(summary.warnings, summary.warning_codes, str(file) * is_several)
            if as_json:
                results.append(({"file": str(file)} if has_folder else {}) | summary.to_dict())
                if rules_file:
                    results[-1]["alarms"] = [asdict(each) for each in outcome.alarms]
            else:
                print("\n" * bool(entries) + _text(outcome, shows_design, bool(rules_file)))
            entries.append((label or name, summary, settings))
    if as_json:
        print(json.dumps(results if is_several else results[0], allow_nan=False))
    if entries:
        outputs.write(entries, report, figures, conditions={})
    if entries and curves:
        from fademon.report import write_curves

        write_curves(curves, entries)
    if errors:
        kind = InputError if all(isinstance(each, InputError) for each in errors) else FademonError
        raise kind(f"{len(errors)} of {len(files)} files could not be analysed: see above for why")


def _analyse_file(
    record_of: Callable[[Path], FileRecord],
    query: Query,
    receiver: Receiver,
    rules: Sequence[Rule],
    file: Path,
) -> _Analysed:
    from fademon.offline.rehearsal import rehearse

    record, alarms = record_of(file), []
    with record.opened() as capture:
        entry = record.entry(capture, query, receiver)
        if rules:
            cutoff_hz = options.cutoff_hz(record.cutoff, record.no_filter)
            used_hz = entry[1].cutoff_hz if cutoff_hz == "auto" else cutoff_hz
            shape, start_s = record.filter_shape, record.reading.start_s
            with progress_bar(f"{file.name}: rules", 2 * capture.samples) as progress:
                alarms = rehearse(capture, rules, receiver, used_hz, shape, progress, start_s)
    return _Analysed(entry, choices(capture), alarms)


def _naming(file: Path, error: FademonError) -> str:
    is_named = str(error).startswith((f"{file}:", f"{file.name}:"))
    return str(error) if is_named else f"{file}: {error}"


def _text(analysed: _Analysed, shows_design: bool, shows_alarms: bool) -> str:
    summary = analysed.entry[1]
    parts = [f"{label:<15}{printable(text)}" for label, text in analysed.choices.items()]
    parts.append(summary_text(summary))
    if shows_design:
        parts.append(f"\n{design_text(summary)}")
    if shows_alarms:
        parts.append(rehearsal_text(analysed.alarms))
    return "\n".join(parts)
