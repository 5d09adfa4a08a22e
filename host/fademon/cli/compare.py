"""`fademon compare`: two records against each other, or many against their conditions."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fademon.cli import asking, options, outputs
from fademon.cli.records import FileRecord, StoredRecord
from fademon.cli.runs import Url, client_of
from fademon.cli.terminal import warn, warn_with_codes
from fademon_protocol.errors import InputError

if TYPE_CHECKING:
    from fademon.analysis import Query
    from fademon.captures import ReadOptions
    from fademon.figures.conditions import Conditions
    from fademon.figures.entries import Entry


@options.with_reading_options
@asking.with_question
@asking.with_targets
def compare(
    names: Annotated[
        list[str],
        typer.Argument(metavar="A B...", help="Recordings, or the numbers of a host's runs."),
    ],
    *,
    question: asking.Asked,
    labels: outputs.Labels = None,
    stated: Annotated[
        list[str] | None,
        typer.Option(
            "--condition",
            metavar="TEXT",
            help='A value for each record, such as "air = 1, 2, 4 L/min"; may repeat.',
        ),
    ] = None,
    against: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="The condition to plot against. Default: each number."),
    ] = None,
    plotted: Annotated[
        list[str] | None,
        typer.Option("--plot", metavar="NAME", help="May repeat. Default: lcr_hz, afd_s, outage."),
    ] = None,
    report: options.Report = None,
    figures: outputs.Figures = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the ratios as JSON; for three or more, the rows.")
    ] = False,
    url: Url = None,
    reading: ReadOptions,
    cutoff: options.Cutoff = None,
    no_filter: options.NoFilter = False,
    filter_shape: options.FilterShape = "sharp",
    volts_per_watt: asking.VoltsPerWatt = None,
    sent_w: asking.Sent = None,
    targets: asking.Asked,
) -> None:
    """Tell whether B differs from A, or tabulate many records."""
    from fademon.analysis import Query
    from fademon.captures import ReadOptions
    from fademon.figures.conditions import conditions_of, quantities
    from fademon.figures.statistics import statistic_named
    from fademon.offline.steps import receiver_of

    if len(names) < 2:
        raise InputError("one record has nothing to be compared with: give two or more")
    query, receiver = Query.of(**question, **targets), receiver_of(volts_per_watt, sent_w)
    filtering = reading, cutoff, no_filter, filter_shape
    runs = _runs(names, url)
    files = [Path(name) for name in names if name not in runs]
    if not files and (
        volts_per_watt or sent_w or filtering != (ReadOptions(), None, False, "sharp")
    ):
        raise InputError(
            "a board has read and filtered runs already: leave out the options for files"
        )
    own: list[dict[str, str]] = [runs[name]["conditions"] if name in runs else {} for name in names]
    conditions = {
        **conditions_of(own),
        **dict(stated_condition(x, len(names)) for x in stated or ()),
    }
    if len({each.partition("=")[0].strip() for each in stated or ()}) < len(stated or ()):
        raise InputError("a --condition is given twice: list all its values in one")
    labels = outputs.checked_labels(labels, len(names))
    if (plotted or against) and not (report or figures):
        raise InputError("--plot and --against draw into --report or --figures: give one of those")
    # Refused now, and not after minutes of counting.
    for name in plotted or ():
        statistic_named(name)
    for name in against or ():
        quantities(name, conditions)
    options.check_report(report, files)
    outputs.check_figures(figures, files)

    entries: list[Entry] = []
    for name, label in zip(names, labels, strict=True):
        if run := runs.get(name):
            entry = _run_entry(run, url, query)
        else:
            record = FileRecord(Path(name), *filtering)
            with record.opened() as capture:
                entry = record.entry(capture, query, receiver)
            if sum(each.name == record.label for each in set(files)) > 1:
                label = label or name  # only their folders tell them apart
        entries.append((label or entry[0], *entry[1:]))
    _print(entries, conditions, as_json)
    if report or figures:
        _warn_of_plots(conditions, bool(against), bool(plotted))
    outputs.write(entries, report, figures, conditions, plotted or (), against or ())


def _runs(names: list[str], url: str | None) -> dict[str, dict[str, Any]]:
    """A number names a run, unless a file has that name."""
    numbers = [x for x in names if re.fullmatch(r"[0-9]{1,18}", x) and not Path(x).is_file()]
    if not numbers:
        return {}
    with client_of(url) as client:
        known = {run["id"]: {"conditions": {}, **run} for run in client.runs()}
    for number in numbers:
        if int(number) not in known:
            raise InputError(
                f"there is no run or file {number}: `fademon runs list` shows the runs"
            )
    return {number: known[int(number)] for number in numbers}


def _run_entry(run: dict[str, Any], url: str | None, query: Query) -> Entry:
    from fademon.figures.entries import stored_settings

    if run["end"] is None:
        warn([f"run {run['id']} is still going, so its figures will change"])
    try:
        summary = StoredRecord(url, run["id"], None, {}).summary(query)
    except InputError as error:
        raise InputError(f"run {run['id']}: {error}") from None
    return run["label"], summary, stored_settings(summary, run["id"], run["notes"], query)


def stated_condition(text: str, count: int) -> tuple[str, list[str]]:
    """A name and each record's value. A unit after the last number holds for the others."""
    from fademon.figures.conditions import is_unit

    name, _, listed = map(str.strip, text.partition("="))
    values = [each.strip() for each in listed.split(";" if ";" in listed else ",")]
    may_be_decimal = ";" not in listed and count == 2 and re.search("[0-9],[0-9]", listed)
    if not name or not listed or len(values) not in (1, count) or may_be_decimal:
        raise InputError(
            f"--condition {text!r} does not give a name and a value for each of {count} records: "
            'write it like "air = 1, 2, 4 L/min", or with ; between values that hold a comma'
        )
    number = r"[-+]?[0-9.,]+(?:[eE][-+]?[0-9]+)?"
    unit = re.fullmatch(f"{number}(.*)", values[-1])
    if (
        unit
        and is_unit(unit[1])
        and all(re.fullmatch(f"(?:{number})?", each) for each in values[:-1])
    ):
        values[:-1] = [each and each + unit[1] for each in values[:-1]]
    return name, values * (count // len(values))


def _print(entries: list[Entry], conditions: Conditions, as_json: bool) -> None:
    from fademon.figures.comparison_table import comparison_of
    from fademon.figures.entries import labelled_summaries
    from fademon.figures.flat_rows import record_rows
    from fademon.study import Study

    labelled = labelled_summaries(entries)
    for label, summary in labelled:
        warn_with_codes(summary.warnings, summary.warning_codes, label)
    if simulated := [label for label, x in labelled if getattr(x, "simulated", False)]:
        warn([f"{', '.join(simulated)}: simulated data"])
    if comparison := comparison_of(labelled):
        print(comparison.to_json() if as_json else comparison)
    elif as_json:
        print(
            json.dumps({"rows": record_rows(labelled, conditions, undefined=None)}, allow_nan=False)
        )
    else:
        print(Study(dict(labelled), conditions))


def _warn_of_plots(conditions: Conditions, is_chosen: bool, is_wanted: bool) -> None:
    from fademon.figures.conditions import lacking_plots, numeric

    if not is_chosen:
        warn(lacking_plots(conditions))
        if is_wanted and not numeric(conditions):
            warn(['no plot, since no numeric condition varies: give --condition "air = 1, 2"'])
