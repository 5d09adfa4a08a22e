"""Which record a command works on: a file, a named run, or an interval of a link's history."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fademon.cli import options
from fademon.cli.runs import Url, client_of
from fademon.cli.times import unix_s
from fademon.figures.plain_text import quantity
from fademon_protocol.errors import InputError

if TYPE_CHECKING:
    from fademon.analysis import Query
    from fademon.analysis.summary import Summary
    from fademon.captures import Capture, ReadOptions
    from fademon.figures.entries import Entry
    from fademon.monitor.views import LinkSummary
    from fademon.offline.steps import TracedCapture
    from fademon_protocol.messages import Receiver


@dataclass(frozen=True)
class FileRecord:
    """A recording, and how to read and filter it."""

    path: Path
    reading: ReadOptions
    cutoff: str | None
    no_filter: bool
    filter_shape: str

    @property
    def label(self) -> str:
        """What a report calls it."""
        return self.path.name

    def opened(self) -> Capture:
        """The recording, for a `with` block."""
        from fademon.captures import open_capture

        return open_capture(self.path, self.reading)

    def counted(
        self, capture: Capture, query: Query, volts_per_watt: float | None = None
    ) -> AbstractContextManager[TracedCapture]:
        """Counts it under a progress bar."""
        from fademon.cli.count_ahead import count_ahead
        from fademon.offline.steps import traced_capture

        cutoff_hz = options.cutoff_hz(self.cutoff, self.no_filter)
        run = partial(count_ahead, self.path.name, capture.samples)
        return traced_capture(capture, query, cutoff_hz, self.filter_shape, run, volts_per_watt)

    def summary(self, query: Query) -> Summary:
        """Its Summary."""
        from fademon_protocol.messages import Receiver

        with self.opened() as capture:
            return self.entry(capture, query, Receiver())[1]

    def entry(self, capture: Capture, query: Query, receiver: Receiver) -> Entry:
        """Its label, its Summary, and the settings that gave it."""
        from fademon.offline.steps import summarize_traced

        with self.counted(capture, query, receiver.volts_per_watt) as traced:
            summary = summarize_traced(capture, traced, query, receiver)
        chosen = choices(capture)
        given = {k: v for k, v in asdict(self.reading).items() if k not in (*chosen, "rate_hz")}
        given["loss"] = capture.is_loss
        known = {"volts_per_watt": receiver.volts_per_watt, "sent_w": receiver.sent_w}
        return self.label, summary, {**chosen, **given, **asdict(query), **known}


def choices(capture: Capture) -> dict[str, str]:
    """What was read, and where each choice came from."""
    origins = capture.origins
    return {
        "file": f"{capture.name} ({capture.format})",
        "channel": f"{capture.channel} ({origins['channel']})",
        "rate": f"{quantity(capture.rate_hz, 'S/s')} (from {origins['rate']})",
        "unit": f"{capture.unit} (from {origins['unit']})" if capture.unit else "taken as linear",
    }


@dataclass(frozen=True)
class StoredRecord:
    """A named run, or else an interval of a link, on the host at `url`."""

    url: str | None
    run: int | None
    link: str | None
    interval: dict[str, float | None]  # as the API takes it

    @property
    def label(self) -> str:
        """What a report calls it."""
        return self.link or f"run {self.run}"

    def summary(self, query: Query) -> LinkSummary:
        """Its Summary."""
        from fademon.monitor.views import LinkSummary

        # In the API, what may repeat is named in the singular.
        asked = {re.sub(r"^(threshold|packet)s_", r"\1_", k): v for k, v in asdict(query).items()}
        with client_of(self.url) as client:
            if self.run is not None:
                summary = LinkSummary(**client.run_summary(self.run, **asked))
            else:
                summary = LinkSummary(**client.summary(self.link or "", **self.interval, **asked))
        absolute = [each for each in summary.thresholds if each.as_asked[1] != "dB"]
        if len(absolute) != len(query.thresholds_dbm) + len(query.thresholds_v):
            raise InputError("that host is too old for thresholds in dBm or volts: upgrade it")
        return summary

    def save_trace(self, path: Path) -> None:
        """Writes every step of its trace, in the format that the file's name asks for."""
        with client_of(self.url) as client:
            client.save_trace(path, link=self.link, run=self.run, **self.interval)

    def why_trace_is_missing(self) -> str | None:
        """Why some of it has no trace; None if all has."""
        with client_of(self.url) as client:
            if self.run is not None:
                missing: str | None = client.run_trace(self.run)["missing"]
            else:
                missing = client.trace(self.link or "", **self.interval)["missing"]
        return missing


Record = FileRecord | StoredRecord


def with_record_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the argument and the flags that name a record, in place of `record`.

    That parameter then receives the Record.
    """
    return options.with_reading_options(options.with_flags_of(_chosen_record, "record", command))


def _chosen_record(
    *,
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="FILE", help="A recording; or give --run or --link.", readable=False
        ),
    ] = None,
    run: Annotated[
        int | None, typer.Option("--run", metavar="RUN", help="A host's named run, by its number.")
    ] = None,
    link: Annotated[
        str | None, typer.Option("--link", metavar="NAME", help="An interval of a host's link.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="TIME",
            help="Such as 2026-03-01T14:30, in local time; or Unix seconds.",
        ),
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="Default: the latest block.")
    ] = None,
    window_s: Annotated[
        float | None,
        typer.Option("--window", metavar="SECONDS", help="Up to --to, in place of --from."),
    ] = None,
    url: Url = None,
    reading: ReadOptions,
    cutoff: options.Cutoff = None,
    no_filter: options.NoFilter = False,
    filter_shape: options.FilterShape = "sharp",
) -> Record:
    from fademon.captures import ReadOptions

    filtering = reading, cutoff, no_filter, filter_shape
    if [file, run, link].count(None) != 2:
        raise InputError("say which record to use: give one of a FILE, --run and --link")
    if link is None and (start, end, window_s) != (None, None, None):
        raise InputError("--from, --to and --window go with --link: for a file, use --start, --end")
    if file is not None:
        return FileRecord(file, *filtering)
    if filtering != (ReadOptions(), None, False, "sharp"):
        raise InputError(
            "a board has read and filtered that record already: leave out the options for files, "
            "and give a link's interval as --from and --to, or --window"
        )
    if link is not None and start is None and window_s is None:
        raise InputError("say how much of the link to use: give --window or --from")
    times = {"start": unix_s(start), "end": unix_s(end), "window_s": window_s}
    return StoredRecord(url, run, link, times)
