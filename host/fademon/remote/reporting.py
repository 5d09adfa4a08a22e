"""Gathers a board's report for a stranger to read, and keeps every key out of it."""

from __future__ import annotations

import base64
import contextlib
import json
import re
import time
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fademon.board_report import BoardReport, Snapshot, pack_report
from fademon.boards import Board
from fademon.remote.doctor import Diagnosis
from fademon.remote.facts import EDGE, Facts
from fademon.remote.listening import Heard, raw_messages
from fademon.remote.ssh import Ssh
from fademon_edge.board.calibration import RECORD_BYTES, RECORDS
from fademon_edge.board.identity import BOOT_ENVIRONMENT
from fademon_edge.checks import check_lines
from fademon_edge.selftest.inspection import NOT_READ
from fademon_edge.systemd import log_command
from fademon_protocol import __version__
from fademon_protocol.errors import FademonError
from fademon_protocol.messages import RawMessage

_SAMPLE_S = 1
_PATIENCE_S = 15
_LOG_LINES = 1000
# A key is 40 characters of Z85. One in two million has no capital; paths and hashes have none.
_Z85_RUN = re.compile(r"[-0-9a-zA-Z.:+=^!/*?&<>()\[\]{}@%$#]{40,}")
# An error in the configuration quotes the value, and may cut a key short.
_QUOTED_SETTING = re.compile(r"((?:allowed_clients|secret_key)\w* is )[^;\n]*")


def write_report(path: Path, diagnosis: Diagnosis) -> list[str]:
    """Writes what a finished diagnosis found, and more. Gives what the report lacks, and why."""
    report = BoardReport(
        made=datetime.now().astimezone().isoformat(timespec="seconds"),
        host_version=__version__,
        streams={name: _stream(heard) for name, heard in diagnosis.links.items()},
    )
    texts = {"doctor.txt": "".join(f"{line}\n" for c in diagnosis.made for line in check_lines(c))}
    snapshots: list[tuple[Snapshot, NDArray[Any]]] = []
    for name in diagnosis.links:
        try:
            snapshots.append(_streamed_snapshot(diagnosis.board, name))
        except FademonError as error:
            report.lacks.append(f"samples of {name}: {error}")
    if diagnosis.ssh and diagnosis.facts:
        _add_system(report, diagnosis.facts)
        texts["log.txt"] = _log(diagnosis.ssh, report)
        snapshots += _inspect(diagnosis.ssh, diagnosis.facts, report, bool(diagnosis.links))
    else:
        report.lacks.append("the system, the registers and the log: they need ssh")
    if not (snapshots or diagnosis.links):
        report.lacks.append("samples: the board gave none")
    report.snapshots = [snapshot for snapshot, _ in snapshots]

    report = BoardReport(**without_keys(report.model_dump()))
    packed = pack_report(report, without_keys(texts), [counts for _, counts in snapshots])
    try:
        with path.open("xb") as file:
            file.write(packed)
    except OSError as error:
        raise FademonError(f"writing {path} failed ({error.strerror}): use another disk") from None
    return report.lacks


def without_keys(value: Any) -> Any:
    """The same text, or dictionaries and lists of it, with all that could be a key blanked out."""
    if isinstance(value, dict):
        return {name: without_keys(inner) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return [without_keys(inner) for inner in value]
    if not isinstance(value, str):
        return value
    text = _QUOTED_SETTING.sub(r"\1[removed]", value)
    return _Z85_RUN.sub(lambda run: run[0] if run[0] == run[0].lower() else "[removed]", text)


def _stream(heard: Heard) -> dict[str, Any]:
    block = heard.blocks[-1]
    return {
        "cutoff_hz": block.tally.settings.cutoff_hz,
        "filter_shape": block.tally.settings.filter_shape,
        "receiver": asdict(block.receiver),
        "health": [asdict(health) for health in heard.reports],
    }


def _streamed_snapshot(board: Board, link: str) -> tuple[Snapshot, NDArray[Any]]:
    """An unbroken second or, from a board that keeps losing samples, the longest stretch."""
    deadline_s = time.monotonic() + _PATIENCE_S
    pieces: list[NDArray[Any]] = []
    longest: list[NDArray[Any]] = []
    last: RawMessage | None = None
    expected = None
    with contextlib.closing(
        raw_messages(board, link, lambda: time.monotonic() > deadline_s)
    ) as raw:
        for last in raw:
            if (last.header.boot, last.position) != expected:
                pieces = []
            pieces.append(np.frombuffer(last.samples, last.sample_type))
            expected = last.header.boot, last.position + len(pieces[-1])
            longest = max(longest, pieces, key=_length)
            if _length(longest) >= _SAMPLE_S * last.rate_hz:
                break
    if last is None:
        raise FademonError(f"none came in {_PATIENCE_S} s")
    snapshot = Snapshot(
        link=link,
        rate_hz=last.rate_hz,
        volts_per_count=last.volts_per_count,
        offset_counts=last.offset_counts,
        dark_v=last.receiver.dark_v,
    )
    return snapshot, np.concatenate(longest)[: round(_SAMPLE_S * last.rate_hz)]


def _length(pieces: list[NDArray[Any]]) -> int:
    return sum(map(len, pieces))


def _add_system(report: BoardReport, facts: Facts) -> None:
    """Of the EEPROM, the MAC address and the serial number stay behind."""
    report.system = facts.model_dump(exclude={"eeprom"})
    whole = bytes.fromhex(facts.eeprom)
    kept = bytearray(b"\xff" * len(whole))
    for start in RECORDS.values():
        kept[start : start + RECORD_BYTES] = whole[start : start + RECORD_BYTES]
    if model := re.search(rb"hw_rev=[ -~]+\0", whole[BOOT_ENVIRONMENT]):
        kept[BOOT_ENVIRONMENT.start : BOOT_ENVIRONMENT.start + len(model[0])] = model[0]
    report.eeprom = kept.hex()


def _log(ssh: Ssh, report: BoardReport) -> str:
    try:
        return ssh.run(*log_command(_LOG_LINES), doing="reading the log")
    except FademonError as error:
        report.lacks.append(f"the log: {error}")
        return ""


def _inspect(
    ssh: Ssh, facts: Facts, report: BoardReport, is_streaming: bool
) -> list[tuple[Snapshot, NDArray[Any]]]:
    """A service that does not stream may keep reloading the FPGA, so it is stopped meanwhile."""
    command = [EDGE, "inspect", *([] if is_streaming else [f"--seconds={_SAMPLE_S}"])]
    try:
        facts.require_current_monitor()
        for line in ssh.lines(*command, doing="inspecting"):
            with contextlib.suppress(ValueError):
                report.board = dict(json.loads(line)) if line.startswith("{") else report.board
    except FademonError as error:
        if report.board is None:  # otherwise only the service failed to start again, as before
            report.lacks.append(f"the registers, the settings and the timings: {error}")
    parts = report.board or {}
    report.lacks += [
        f"the {name}: {part.removeprefix(NOT_READ)}"
        for name, part in parts.items()
        if isinstance(part, str) and part.startswith(NOT_READ)
    ]
    taken = parts.pop("samples", None)
    return [
        (Snapshot(**entry), np.frombuffer(base64.b64decode(entry["samples"]), entry["sample_type"]))
        for entry in (taken if isinstance(taken, list) else ())
    ]
