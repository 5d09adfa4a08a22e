"""The board in a file from `fademon doctor --report`, for the emulator to stand in for."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from fademon.board_report import read_report
from fademon.simulation.frontend import FrontEnd, eeprom_image
from fademon.simulation.input_path import rounding_loss
from fademon.simulation.noise import Samples
from fademon.simulation.settings import BoardSettings
from fademon.simulation.system_files import EEPROM
from fademon_edge.board.calibration import FULL_SCALE_V, RECORDS
from fademon_edge.board.identity import parse_identity
from fademon_edge.board.registers import FULL_SCALE_COUNTS, RATE_HZ
from fademon_edge.dark import KEPT_AT
from fademon_edge.deploy.layout import CONFIG
from fademon_protocol.errors import FademonError, InputError


class ReportedBoard:
    """A report's board: its OS, its files, and its samples, looped.

    A driver that reads it gets the report's counts exactly. An input with no samples reads zero.
    """

    def __init__(self, path: str) -> None:
        self._report, samples = read_report(Path(path))
        snapshots = self._report.snapshots
        if any(snapshot.rate_hz != RATE_HZ for snapshot in snapshots):
            raise InputError(
                f"{path} is from a board with the FPGA core, which is not emulated: "
                "unzip it, and give its samples to `fademon analyze`"
            )
        try:
            self._tables = self._reported_tables() or self._tables_from_streams()
            inputs = {link["name"]: link["input"] for link in self._tables["links"]}
            self._snapshots = {inputs[snapshot.link]: snapshot for snapshot in snapshots}
        except (LookupError, TypeError):
            raise InputError(f"{path} is damaged, in its settings: ask for it again") from None
        self._counts = dict(zip(self._snapshots, samples, strict=True))

    def settings(self, given: BoardSettings) -> BoardSettings:
        """Those settings, on the emulated OS release that is nearest to the board's."""
        banner = (self._report.system or {}).get("banner", "")
        try:
            identity = parse_identity(bytes.fromhex(self._report.eeprom or ""), banner)
        except (FademonError, ValueError):
            return given
        version, _, build = (identity.os_version or given.profile).partition("-")
        if version >= "2.07":
            profile = "3.00" if version >= "3" else "2.07"
        else:
            profile = "2.00" if build.isdigit() and int(build) < 30 else "2.05"
        return replace(given, profile=profile, model=identity.model)

    def files(self, given: BoardSettings) -> dict[str, bytes]:
        """The board's EEPROM, settings and dark level, by their paths under its root."""
        tables = {key: table for key, table in self._tables.items() if key != "fade_pin"}
        tables |= {"source": "stock", "root": "../..", "network": {"listen": "127.0.0.1"}}
        files = {CONFIG: tomlkit.dumps(tables).encode()}
        if self._reported_tables():
            eeprom = bytearray.fromhex(self._report.eeprom or "")
            if isinstance(dark := (self._report.board or {}).get("dark"), dict):
                files[KEPT_AT] = json.dumps(dark).encode()
        else:  # the links' own gains and dark levels take the records' place
            eeprom = bytearray(eeprom_image(given))
            for start in RECORDS.values():
                eeprom[start] = 0xFF
        return files | {EEPROM: bytes(eeprom)}

    def front_end(self, number: int) -> FrontEnd:
        """The scale that the board's own driver used for that input."""
        if snapshot := self._snapshots.get(number):
            return FrontEnd(abs(snapshot.volts_per_count), snapshot.offset_counts)
        return FrontEnd(1 / FULL_SCALE_COUNTS, 0)

    def volts(self, number: int, position: int, count: int) -> Samples:
        """Volts at the input that the FPGA's rounding turns into the report's counts."""
        if number not in self._counts:
            return np.zeros(count, np.float32)
        counts = self._counts[number].take(np.arange(position, position + count), mode="wrap")
        codes = counts + rounding_loss(counts)
        scale = self.front_end(number)
        return np.asarray((codes - scale.zero_code) * scale.volts_per_code, np.float32)

    def _reported_tables(self) -> dict[str, Any] | None:
        tables = (self._report.board or {}).get("settings")
        return tables if isinstance(tables, dict) and self._report.eeprom else None

    def _tables_from_streams(self) -> dict[str, Any]:
        """For a board that could not be logged in to, or is too old to tell its settings."""
        tables: dict[str, Any] = {"links": []}
        for number, snapshot in enumerate(self._report.snapshots, start=1):
            stream, step_v = self._report.streams[snapshot.link], abs(snapshot.volts_per_count)
            jumpers = "HV" if stream["health"][-1]["calibration"].endswith("HV") else "LV"
            invert = snapshot.volts_per_count < 0
            dark_v = -snapshot.dark_v if invert else snapshot.dark_v
            link = {
                "name": snapshot.link,
                "input": number,
                "range": jumpers,
                "invert": invert,
                "calibration_gain": step_v * FULL_SCALE_COUNTS / FULL_SCALE_V[jumpers],
                "dark_v": dark_v + snapshot.offset_counts * step_v,
            }
            tables["links"].append(link)
            tables["filter"] = {"cutoff_hz": stream["cutoff_hz"], "shape": stream["filter_shape"]}
        return tables
