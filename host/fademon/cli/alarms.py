"""`fademon alarms test`: see that a notification reaches every target."""

from __future__ import annotations

import dataclasses
import json
from pathlib import Path
from typing import Annotated, Any

import typer

from fademon.cli.runs import Url, client_of
from fademon.figures.plain_text import printable
from fademon_protocol.errors import FademonError, InputError

alarms = typer.Typer(help="Check that alarms reach people.", rich_markup_mode=None)


@alarms.command("test")
def test_targets(
    config: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Send from here, to this configuration's targets. By default a running host "
            "sends, to its own.",
            readable=False,
        ),
    ] = None,
    url: Url = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Send a test through every target, and show each result."""
    if config and url:
        raise InputError("give --config to send from here, or --url to have a host send; not both")
    results = _sent_from_here(config) if config else _sent_by_host(url)
    if not results:
        raise InputError("no target is set: add a [[delivery.notify]] table to the configuration")
    if as_json:
        print(json.dumps(results, indent=2))
    else:
        for result in results:
            outcome = "delivered" if result["delivered"] else f"FAILED: {result['problem']}"
            print(printable(f"{result['name']}: {outcome}"))
    if failed := sum(not result["delivered"] for result in results):
        raise FademonError(
            f"{failed} of {len(results)} targets failed: check them under [delivery]"
        )


def _sent_from_here(config: Path) -> list[dict[str, Any]]:
    from fademon.alarms.delivery.outbox import send_test
    from fademon.monitor.config import read_config

    return [dataclasses.asdict(result) for result in send_test(read_config(config).delivery)]


def _sent_by_host(url: str | None) -> list[dict[str, Any]]:
    with client_of(url) as client:
        return client.test_alarms()
