"""Compares the volts that fademon works out from the EEPROM with those of the vendor's tool."""

from __future__ import annotations

import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fademon_edge.board.calibration import FULL_SCALE_V
from fademon_edge.checks import Check
from fademon_edge.config import Config, LinkConfig
from fademon_edge.drivers import acquire, open_source

_TOOL = "opt/redpitaya/bin/acquire"
_ARGUMENTS = ["-e", "-s", "-o", "16384", "1024"]  # the equaliser on, in volts, for 0.13 s
_LEAST_LEVEL = 0.05  # of full scale
_MOST_SCATTER = 0.01  # of the level
_MOST_DIFFERENCE = 0.02  # a missing equaliser makes 0.07


def compare_volts(config: Config) -> Iterator[Check]:
    """For each link, checks fademon's mean voltage against that of the vendor's tool.

    The two cannot acquire at once, so it takes a steady level.
    """
    if not (config.root / _TOOL).exists():
        yield Check("volts", f"there is no /{_TOOL} to compare with", "skip")
        return
    source = open_source(config)
    pieces: dict[int, list[np.ndarray]] = {link.input: [] for link in config.links}
    for chunk in acquire(source, 0.3):
        form = source.formats[chunk.input]
        counts = chunk.samples[::16].astype(np.float64)
        pieces[chunk.input].append((counts - form.offset_counts) * form.volts_per_count)
    for link in config.links:
        yield _compare(config.root, link, np.concatenate(pieces[link.input]))


def _compare(root: Path, link: LinkConfig, volts: np.ndarray) -> Check:
    ours_v = float(volts.mean())
    finding = f"{link.name} reads {ours_v:.4f} V"
    scale_v = FULL_SCALE_V[link.range]
    if abs(ours_v) < _LEAST_LEVEL * scale_v or volts.std() > _MOST_SCATTER * abs(ours_v):
        remedy = f"to compare with the vendor's tool, feed a steady {scale_v / 2:g} V"
        return Check("volts", finding, "skip", remedy)
    try:
        theirs_v = _vendor_mean_v(root, link)
    except (OSError, subprocess.SubprocessError, ValueError, IndexError, ZeroDivisionError):
        return Check("volts", f"{finding}; the vendor's tool failed", "warn", "use a voltmeter")
    return Check("volts", f"{finding}, and {theirs_v:.4f} V by the vendor's tool").unless(
        abs(theirs_v / ours_v - 1) < _MOST_DIFFERENCE,
        "warn",
        "see which a voltmeter agrees with, and report this; figures in dB do not depend on it",
    )


def _vendor_mean_v(root: Path, link: LinkConfig) -> float:
    environment = os.environ | {"LD_LIBRARY_PATH": str(root / "opt/redpitaya/lib")}
    command = [str(root / _TOOL), f"-{link.input}", link.range.lower(), *_ARGUMENTS]
    table = subprocess.check_output(command, env=environment, timeout=20)
    volts = [float(row.split()[link.input - 1]) for row in table.strip().splitlines()]
    return sum(volts) / len(volts)
