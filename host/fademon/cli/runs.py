"""`fademon runs`: start, stop and compare named measurements on a running host."""

from __future__ import annotations

import json
import sys
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fademon.cli.terminal import mark_key, marked, printable, to_digits, warn_with_codes
from fademon.figures.precision import estimate
from fademon.figures.warning_words import bearing_on, of_channel, of_measured, of_outage
from fademon_protocol.errors import InputError

if TYPE_CHECKING:
    from fademon.client import Client

Url = Annotated[
    str | None,
    typer.Option(
        "--url", metavar="URL", help="The host; by default FADEMON_URL, or http://127.0.0.1:8000."
    ),
]
Thresholds = Annotated[
    list[float] | None,
    typer.Option("--threshold", metavar="DB", help="Relative to the mean; may repeat."),
]
_AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
_RunId = Annotated[int, typer.Argument(metavar="RUN", help="Its number in the list.")]

# A row's name, the fields of its value and its interval, and which warnings bear on it.
_COMPARED = (
    ("outage", "outage", "outage_ci", of_outage),
    ("LCR (Hz)", "lcr_hz", "lcr_ci_hz", of_measured),
    ("AFD (s)", "afd_s", "afd_ci_s", of_measured),
    ("LCR without noise (Hz)", "lcr_channel_hz", "lcr_channel_ci_hz", of_channel),
    ("AFD without noise (s)", "afd_channel_s", "afd_channel_ci_s", of_channel),
)

runs = typer.Typer(
    help="Start, stop and compare named measurements on a running host.", rich_markup_mode=None
)


def client_of(url: str | None) -> Client:
    """A client for the host at that address; by default FADEMON_URL, or this computer."""
    from fademon.client import Client

    return Client(url)


@runs.callback(invoke_without_command=True)
def _list_by_default(context: typer.Context, url: Url = None, as_json: _AsJson = False) -> None:
    context.obj = url
    if context.invoked_subcommand is None:
        list_runs(context, url, as_json)


@runs.command("list")
def list_runs(context: typer.Context, url: Url = None, as_json: _AsJson = False) -> None:
    """Show all runs. This is what `fademon runs` alone does."""
    with client_of(url or context.obj) as client:
        found = client.runs()
    if as_json:
        print(json.dumps(found, indent=2))
    elif found:
        _print_table([["run", "link", "started", "length", "label", "notes"], *map(_row, found)])
    else:
        print('no runs yet: start one with `fademon runs start "tap water"`', file=sys.stderr)


@runs.command()
def start(
    context: typer.Context,
    label: Annotated[str, typer.Argument(metavar="LABEL", help='Such as "tap, large bubbles".')],
    notes: Annotated[str, typer.Option(metavar="TEXT", help="Anything worth recalling.")] = "",
    link: Annotated[str | None, typer.Option(metavar="NAME", help="Needed among several.")] = None,
    url: Url = None,
    as_json: _AsJson = False,
) -> None:
    """Start a run now."""
    with client_of(url or context.obj) as client:
        _tell(client.start_run(label, notes, link), "started", as_json)


@runs.command()
def stop(
    context: typer.Context,
    run: Annotated[
        int | None, typer.Argument(metavar="[RUN]", help="Needed among several.")
    ] = None,
    url: Url = None,
    as_json: _AsJson = False,
) -> None:
    """Stop the run that is going."""
    with client_of(url or context.obj) as client:
        going = [each["id"] for each in client.runs() if each["end"] is None]
        if run is None and not going:
            raise InputError("no run is going: start one with `fademon runs start`")
        if run is None and len(going) > 1:
            raise InputError(f"{len(going)} runs are going: give the number of the one to stop")
        _tell(client.stop_run(going[0] if run is None else run), "stopped", as_json)


@runs.command()
def edit(
    context: typer.Context,
    run: _RunId,
    label: Annotated[str | None, typer.Option(metavar="TEXT", help="The new label.")] = None,
    notes: Annotated[str | None, typer.Option(metavar="TEXT", help="The new notes.")] = None,
    url: Url = None,
    as_json: _AsJson = False,
) -> None:
    """Change a run's label or notes."""
    with client_of(url or context.obj) as client:
        _tell(client.edit_run(run, label, notes), "edited", as_json)


@runs.command()
def delete(context: typer.Context, run: _RunId, url: Url = None) -> None:
    """Delete a run. Its history then expires like any other."""
    with client_of(url or context.obj) as client:
        client.delete_run(run)
    print(f"run {run} deleted")


@runs.command()
def compare(
    context: typer.Context,
    numbers: Annotated[list[int], typer.Argument(metavar="RUN...", help="Their numbers.")],
    thresholds: Thresholds = None,
    url: Url = None,
) -> None:
    """Show runs side by side. `fademon export` gives all their figures."""
    with client_of(url or context.obj) as client:
        measurements = json.loads(client.export(run=numbers, threshold_db=thresholds))
    columns = [_column(measurement) for measurement in measurements]
    _print_table([[name, *(marked(*column[name]) for column in columns)] for name in columns[0]])
    if key := mark_key(code for each in columns for _, codes in each.values() for code in codes):
        print(f"\n{key}")
    for each in measurements:
        summary = each["summary"]
        warn_with_codes(summary["warnings"], summary.get("warning_codes", []), f"run {each['run']}")


def _tell(run: dict[str, Any], what: str, as_json: bool) -> None:
    print(json.dumps(run, indent=2) if as_json else f"run {run['id']} {what} on {run['link']}")


def _row(run: dict[str, Any]) -> list[str]:
    started = f"{datetime.fromtimestamp(run['start']):%Y-%m-%d %H:%M:%S}"
    length = "going" if run["end"] is None else f"{run['end'] - run['start']:.1f} s"
    return [str(run["id"]), run["link"], started, length, run["label"], run["notes"][:60]]


def _column(measurement: dict[str, Any]) -> dict[str, tuple[str, list[str]]]:
    """Each row's text, and the codes that bear on it. An older host sends no codes."""
    summary = measurement["summary"]
    codes = summary.get("warning_codes", [])

    def plain(key: str) -> str:
        return "-" if summary[key] is None else f"{summary[key]:.5g}"

    column: dict[str, tuple[str, list[str]]] = {
        "run": (str(measurement["run"]), []),
        "label": (measurement["label"], []),
        "data": ("simulated" if summary["simulated"] else "measured", []),
        "observed (s)": (plain("observed_s"), bearing_on("input", codes)),
        "mean (V)": (plain("mean"), bearing_on("level", codes)),
        "scintillation index": (plain("scintillation_index"), bearing_on("scintillation", codes)),
    }
    for each in summary["thresholds"]:
        for name, key, interval_key, bearing in _COMPARED:
            text, bounds = estimate(to_digits, each.get(key), each.get(interval_key))
            column[f"{name} at {each['threshold_db']:g} dB"] = (
                text + (f" [{', '.join(bounds)}]" if bounds else ""),
                bearing(each.get("warning_codes", [])),
            )
    return column


def _print_table(rows: list[list[str]]) -> None:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
