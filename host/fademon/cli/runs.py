"""`fademon runs`: start, stop and compare named measurements on a running host."""

from __future__ import annotations

import json
import sys
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fademon.cli.run_wait import time_left, wait_out
from fademon.cli.terminal import warn_with_codes
from fademon.cli.times import unix_s
from fademon.figures.plain_text import mark_key, marked, printable, to_digits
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
_Label = Annotated[str, typer.Argument(metavar="LABEL", help='Such as "tap, large bubbles".')]
_Notes = Annotated[str, typer.Option(metavar="TEXT", help="Anything worth recalling.")]
_Link = Annotated[str | None, typer.Option(metavar="NAME", help="Needed among several.")]
_Conditions = Annotated[
    list[str] | None,
    typer.Option("--condition", metavar="NAME=VALUE", help='Such as "air = 4 L/min"; may repeat.'),
]
_GoingRun = Annotated[int | None, typer.Argument(metavar="[RUN]", help="Needed among several.")]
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
        _print_table(_listed(found))
    else:
        print('no runs yet: start one with `fademon runs start "tap water"`', file=sys.stderr)


@runs.command()
def start(
    context: typer.Context,
    label: _Label,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="End by itself after so long.")
    ] = None,
    waits: Annotated[
        bool, typer.Option("--wait", help="Return only when it is over; needs --seconds.")
    ] = False,
    conditions: _Conditions = None,
    notes: _Notes = "",
    link: _Link = None,
    url: Url = None,
    as_json: _AsJson = False,
) -> None:
    """Start a run now."""
    if waits and seconds is None:
        raise InputError("--wait needs a run that ends by itself: give --seconds too")
    with client_of(url or context.obj) as client:
        run = client.start_run(label, notes, link, seconds=seconds, conditions=_named(conditions))
        if not (waits and as_json):  # which prints one run, as it ended
            _tell(run, "started", as_json, f", for {run['planned_s']:g} s" if seconds else "")
        if waits:
            _tell(wait_out(client, run["id"]), "ended", as_json)


@runs.command()
def wait(
    context: typer.Context, run: _GoingRun = None, url: Url = None, as_json: _AsJson = False
) -> None:
    """Wait until the run that is going is over. Ctrl-C leaves it going."""
    with client_of(url or context.obj) as client:
        _tell(wait_out(client, _going(client, run, "wait for")), "ended", as_json)


@runs.command()
def stop(
    context: typer.Context, run: _GoingRun = None, url: Url = None, as_json: _AsJson = False
) -> None:
    """Stop the run that is going."""
    with client_of(url or context.obj) as client:
        _tell(client.stop_run(_going(client, run, "stop")), "stopped", as_json)


@runs.command()
def save(
    context: typer.Context,
    label: _Label,
    since: Annotated[
        str | None,
        typer.Option(
            "--from",
            "--start",
            metavar="TIME",
            help="Such as 2026-03-01T14:30, in local time; or Unix seconds.",
        ),
    ] = None,
    until: Annotated[
        str | None, typer.Option("--to", "--end", metavar="TIME", help="Default: the latest block.")
    ] = None,
    window: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Up to --to, in place of --from.")
    ] = None,
    widen: Annotated[
        bool, typer.Option("--widen", help="Take whole roll-ups where finer history has expired.")
    ] = False,
    conditions: _Conditions = None,
    notes: _Notes = "",
    link: _Link = None,
    url: Url = None,
    as_json: _AsJson = False,
) -> None:
    """Keep a past stretch of history as a run."""
    if (since is None) == (window is None):
        raise InputError("say where the stretch begins: give either --from or --window")
    with client_of(url or context.obj) as client:
        run = client.save_run(
            label,
            notes,
            link,
            start=unix_s(since),
            end=unix_s(until),
            window_s=window,
            conditions=_named(conditions),
            widen=widen,
        )
    _tell(run, "saved", as_json, f": {_length(run)} from {_started(run)}")


@runs.command()
def edit(
    context: typer.Context,
    run: _RunId,
    label: Annotated[str | None, typer.Option(metavar="TEXT", help="The new label.")] = None,
    notes: Annotated[str | None, typer.Option(metavar="TEXT", help="The new notes.")] = None,
    conditions: _Conditions = None,
    removed: Annotated[
        list[str] | None, typer.Option("--remove-condition", metavar="NAME", help="May repeat.")
    ] = None,
    url: Url = None,
    as_json: _AsJson = False,
) -> None:
    """Change a run's label, notes or conditions. Those that are not named stay."""
    with client_of(url or context.obj) as client:
        changed = None
        if conditions or removed:
            changed = _without(client.run(run), removed or []) | _named(conditions)
        _tell(client.edit_run(run, label, notes, conditions=changed), "edited", as_json)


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
    if len(measurements) == 2:
        from fademon.comparing import compare as compare_records

        a, b = measurements
        print(f"\n{compare_records(a['summary'], b['summary'], labels=(a['label'], b['label']))}")


def _going(client: Client, run: int | None, verb: str) -> int:
    """The number that was given, or else that of the only run that is going."""
    going = [each["id"] for each in client.runs() if each["end"] is None] if run is None else [run]
    if not going:
        raise InputError("no run is going: start one with `fademon runs start`")
    if len(going) > 1:
        raise InputError(f"{len(going)} runs are going: give the number of the one to {verb}")
    return int(going[0])


def _named(conditions: list[str] | None) -> dict[str, str]:
    named: dict[str, str] = {}
    for text in conditions or []:
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise InputError(
                f'{text!r} is not a name and a value: write it like --condition "air = 4 L/min"'
            )
        if name in named:
            raise InputError(f"the condition {name!r} is given twice: keep one")
        named[name] = value
    return named


def _without(run: dict[str, Any], names: list[str]) -> dict[str, str]:
    conditions, removed = run.get("conditions", {}), [name.strip() for name in names]
    for name in removed:
        if name not in conditions:
            known = ", ".join(map(repr, conditions)) or "none"
            raise InputError(f"run {run['id']} has no condition {name!r}: it has {known}")
    return {name: value for name, value in conditions.items() if name not in removed}


def _tell(run: dict[str, Any], what: str, as_json: bool, more: str = "") -> None:
    line = f"run {run['id']} {what} on {run['link']}{more}"
    print(json.dumps(run, indent=2) if as_json else line, flush=True)


def _listed(found: list[dict[str, Any]]) -> list[list[str]]:
    """Conditions have a column only where some run has any."""
    has_conditions = any(run.get("conditions") for run in found)
    rows = [
        ["run", "link", "started", "length", "label", *["conditions"] * has_conditions, "notes"]
    ]
    for run in found:
        conditions = "; ".join(map(" = ".join, run.get("conditions", {}).items()))
        about = [str(run["id"]), run["link"], _started(run), _length(run), run["label"]]
        rows.append([*about, *[conditions] * has_conditions, run["notes"][:60]])
    return rows


def _started(run: dict[str, Any]) -> str:
    return f"{datetime.fromtimestamp(run['start']):%Y-%m-%d %H:%M:%S}"


def _length(run: dict[str, Any]) -> str:
    if run["end"] is None:
        return time_left(run)
    length = f"{run['end'] - run['start']:.1f} s"
    if run.get("stopped_early"):
        length += f" of {run['planned_s']:g} s"
    return length + (f", {run['awaited_s']:g} s missing" if run.get("awaited_s") else "")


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
