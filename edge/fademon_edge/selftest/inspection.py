"""What only the board can tell for a report: its registers, its calibration and its timings.

A board that needs a report may fail anywhere, so a part that cannot be had is its error's text.
"""

from __future__ import annotations

import base64
import contextlib
import platform
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from fademon_edge.board import core_registers, registers
from fademon_edge.board.calibration import FULL_SCALE_V, read_calibration
from fademon_edge.board.core import core_is_loaded
from fademon_edge.board.identity import (
    identify,
    read_eeprom,
    require_stock_housekeeping,
    require_stock_name,
)
from fademon_edge.board.memory import Window, reserved_region
from fademon_edge.board.source import Chunk
from fademon_edge.config import Config, load_config, settings_tables
from fademon_edge.dark import kept_darks, with_kept_dark
from fademon_edge.drivers import acquire, open_source
from fademon_edge.selftest.known_answers import check_kernels
from fademon_edge.selftest.suite import versions
from fademon_edge.selftest.trial import time_bus
from fademon_protocol.errors import FademonError

NOT_READ = "not read: "  # opens the text that stands for a part which could not be had

# Reading these has no side effect. Left out is the chip's serial number, at 0x04 and 0x08.
_HOUSEKEEPING = (0x00, *range(0x0C, 0x34, 4), 0x100, 0x104)
_SCOPE = (*range(0x00, 0x9C, 4), *range(0x110, 0x130, 4), *range(0x200, 0x210, 4))
_CORE = range(0x00, 0x68, 4)
_SLEEPS, _SLEEP_S = 200, 0.005


def inspect_board(root: Path, config_path: Path | None, sample_s: float = 0) -> dict[str, Any]:
    """The board's part of a report, ready for JSON. It holds no key.

    With `sample_s` it also acquires that long, which takes the board. Otherwise it only reads.
    """

    def config() -> Config:
        return replace(load_config(config_path), root=root)

    parts: dict[str, Callable[[], Any]] = {
        "software": lambda: f"{versions()}, Linux {platform.release()}",
        "kernels": lambda: check_kernels().finding,
        "settings": lambda: settings_tables(config()),
        "dark": lambda: {number: asdict(dark) for number, dark in kept_darks(root).items()},
        "calibration": lambda: _calibrations(root),
        "reserved_memory": lambda: reserved_region(root)._asdict(),
        "registers": lambda: _registers(root),
        "timings": lambda: _timings(root),
    }
    if sample_s:
        parts["samples"] = lambda: _samples(with_kept_dark(config()), sample_s)
    return {name: _or_error(gather) for name, gather in parts.items()}


def _or_error(gather: Callable[[], Any]) -> Any:
    try:
        return gather()
    except (FademonError, OSError) as error:
        return f"{NOT_READ}{error}"


def _calibrations(root: Path) -> dict[str, Any]:
    eeprom = read_eeprom(root)

    def entry(number: int, jumpers: Any) -> Any:
        return _or_error(lambda: asdict(read_calibration(eeprom, number, jumpers)))

    return {f"input {n}, {jumpers}": entry(n, jumpers) for n in (1, 2) for jumpers in FULL_SCALE_V}


def _require_readable(root: Path) -> None:
    """An address that a foreign or unready design does not answer can hang the board."""
    identify(root, read_eeprom(root)).require_supported()
    require_stock_name(root)
    with contextlib.closing(Window(root, registers.BASE, registers.SPAN)) as window:
        require_stock_housekeeping(root, window)


def _registers(root: Path) -> dict[str, str]:
    _require_readable(root)
    slots = {registers.BASE: _HOUSEKEEPING, registers.BASE + registers.CONTROL: _SCOPE}
    if core_is_loaded(root):
        slots[core_registers.BASE_ADDRESS] = tuple(_CORE)
    values = {}
    for base, offsets in slots.items():
        with contextlib.closing(Window(root, base, 4096)) as window:
            for offset, value in zip(offsets, window.loader(offsets)(), strict=True):
                values[f"{base + offset:#010x}"] = f"{value:#010x}"
    return values


def _timings(root: Path) -> dict[str, float]:
    _require_readable(root)
    read_s, copy_bytes_per_s = time_bus(root)
    late_s = []
    for _ in range(_SLEEPS):
        due_s = time.monotonic() + _SLEEP_S
        time.sleep(_SLEEP_S)
        late_s.append(time.monotonic() - due_s)
    return {
        "register_read_s": read_s,
        "ring_copy_bytes_per_s": copy_bytes_per_s,
        "median_wake_delay_s": float(np.median(late_s)),
        "worst_wake_delay_s": max(late_s),
    }


def _samples(config: Config, seconds: float) -> list[dict[str, Any]]:
    """Each link's samples up to the first gap, with the fields of a raw message."""
    source = open_source(config)
    kept: dict[int, list[Chunk]] = {link.input: [] for link in config.links}
    for chunk in acquire(source, seconds):
        before = kept[chunk.input]
        if not before or chunk.position == before[-1].position + len(before[-1].samples):
            before.append(replace(chunk, samples=chunk.samples.copy()))
    found = []
    for link in config.links:
        form, sign = source.formats[link.input], -1 if link.invert else 1
        samples = np.concatenate([chunk.samples for chunk in kept[link.input]])
        found.append(
            {
                "link": link.name,
                "rate_hz": form.rate_hz,
                "volts_per_count": sign * form.volts_per_count,
                "offset_counts": form.offset_counts,
                "dark_v": sign * (link.dark_v or 0.0),
                "sample_type": samples.dtype.str,
                "samples": base64.b64encode(samples[: round(seconds * form.rate_hz)].data).decode(),
            }
        )
    return found
