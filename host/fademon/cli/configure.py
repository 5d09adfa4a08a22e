"""`fademon configure`: a board's settings, from this computer."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Annotated, Any

import typer

from fademon.cli.deploy import BoardName, say, say_links_and_next_step
from fademon_edge.operating_system import IS_WINDOWS, split_command
from fademon_protocol.errors import FademonError, InputError


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


def configure(
    board: BoardName = None,
    link: Annotated[
        str | None, _option("--link", "NAME", "The link to change, if there are two.")
    ] = None,
    name: Annotated[str | None, _option("--name", "NAME", "The link's new name.")] = None,
    input_number: Annotated[int | None, _option("--input", "1|2", "Its input.")] = None,
    input_range: Annotated[
        str | None, _option("--range", "LV|HV", "As its jumpers are set: 1 V or 20 V.")
    ] = None,
    invert: Annotated[
        bool | None, typer.Option("--invert/--no-invert", help="More light gives a lower voltage.")
    ] = None,
    volts_per_watt: Annotated[
        float | None, _option("--volts-per-watt", "GAIN", "The detector's gain; gives dBm.")
    ] = None,
    calibration_gain: Annotated[
        float | None, _option("--calibration-gain", "GAIN", "In place of the EEPROM's.")
    ] = None,
    cutoff_hz: Annotated[float | None, _option("--cutoff", "HZ", "The filter's cutoff.")] = None,
    assignments: Annotated[
        list[str] | None, _option("--set", "TABLE.KEY=VALUE", "Any setting. May be repeated.")
    ] = None,
    removals: Annotated[
        list[str] | None, _option("--unset", "TABLE.KEY", "Back to its default. May be repeated.")
    ] = None,
    edit: Annotated[bool, typer.Option("--edit", help="Open the file in $EDITOR.")] = False,
    file: Annotated[Path | None, _option("--file", "FILE", "Replace the file by this one.")] = None,
) -> None:
    """Show a board's settings, or change them and restart its monitor.

    New settings are checked first. If the monitor does not come up with them, the old ones are
    put back.
    """
    from fademon.boards import find_board
    from fademon.remote.configuring import apply_settings, read_settings
    from fademon.remote.facts import logged_in_to_monitor
    from fademon.remote.settings_text import parse_assignment
    from fademon_protocol.toml_tables import read_toml_text

    named = {
        "links.name": name,
        "links.input": input_number,
        "links.range": input_range,
        "links.invert": invert,
        "links.volts_per_watt": volts_per_watt,
        "links.calibration_gain": calibration_gain,
        "filter.cutoff_hz": cutoff_hz,
    }
    pairs: list[tuple[str, Any]] = [pair for pair in named.items() if pair[1] is not None]
    pairs += [*map(parse_assignment, assignments or ()), *((key, None) for key in removals or ())]
    changes = dict(pairs)
    if len(changes) < len(pairs):
        raise InputError("one setting is given twice: give each once")
    if file and changes:
        raise InputError("--file replaces every setting: put the other options' values in it")
    given = read_toml_text(file) if file else None

    target = find_board(board)
    with logged_in_to_monitor(target) as ssh:
        old = read_settings(ssh)
        if not (changes or edit or file):
            for line in old.lines():
                say(line)
            if old.problem:
                raise InputError(f"{old.problem}. Mend that with --edit")
            return
        text = old.text if given is None else given
        if changes:
            text = old.changed(changes, link)
        draft = _edited(text) if edit else None
        try:
            text = read_toml_text(draft) if draft else text
            links = None if text == old.text else apply_settings(ssh, target, old, text, say)
        except FademonError as error:
            if draft is None:
                raise
            raise type(error)(f"{error}. To go on with your edit: --edit --file {draft}") from None
        if draft:
            shutil.rmtree(draft.parent)
    if links is None:
        say("those are the present settings, so nothing was changed")
    else:
        say("the monitor runs with the new settings")
        say_links_and_next_step(target, links)


def _edited(text: str) -> Path:
    """A new file with the text, once the user's editor has closed it."""
    usual = "notepad" if IS_WINDOWS else "nano" if shutil.which("nano") else "vi"
    editor = os.environ.get("VISUAL") or os.environ.get("EDITOR") or usual
    draft = Path(tempfile.mkdtemp(prefix="fademon-")) / "edge.toml"
    draft.write_text(text, encoding="utf-8", newline="")
    try:
        status = subprocess.call([*split_command(editor), draft])
    except (OSError, ValueError):
        shutil.rmtree(draft.parent)
        raise InputError(f"cannot run the editor {editor!r}: name another in EDITOR") from None
    if status:
        raise FademonError(
            f"the editor ended with status {status}, so nothing was changed. "
            f"To go on with your edit: --edit --file {draft}"
        )
    return draft
