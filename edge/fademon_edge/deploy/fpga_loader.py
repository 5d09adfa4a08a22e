"""Loads the FPGA before the daemon starts, and confirms the load."""

from __future__ import annotations

import contextlib
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

from fademon_edge.board import registers
from fademon_edge.board.core import core_is_loaded
from fademon_edge.board.identity import (
    identify,
    loaded_design,
    read_eeprom,
    require_stock_housekeeping,
    require_stock_name,
    wait_out_load,
)
from fademon_edge.board.memory import Window
from fademon_edge.board.source import BoardError
from fademon_edge.systemd import unit_property

_STOCK = "v0.94"
_OVERLAY = "opt/redpitaya/sbin/overlay.sh"
_FPGAUTIL = "opt/redpitaya/bin/fpgautil"
# As in a login shell, which the vendor's tools expect.
_PATH = "/opt/redpitaya/sbin:/opt/redpitaya/bin:/usr/sbin:/usr/bin:/sbin:/bin"
_STARTUP = "redpitaya_startup.service"
_STARTUP_PATIENCE_S = 90
_LOAD_TIMEOUT_S = 60


def load_fpga(root: Path, bitstream: Path | None = None) -> None:
    """Loads the stock design, and then `bitstream` over it. Raises BoardError if that fails.

    overlay.sh takes a custom design differently in each OS release, and in some not at all. This
    way is the same in all, and leaves the stock device tree overlay in place.
    """
    identify(root, read_eeprom(root)).require_supported()
    _wait_for_vendors_startup(root)
    # The window's lock makes sure that no daemon is reading: a reload under one hangs the board.
    with contextlib.closing(Window(root, registers.BASE, registers.SPAN, exclusive=True)) as window:
        _stop_writer(root, window)
        output = _run_loader(root, _OVERLAY, _STOCK)
        if not (loaded_design(root) or "").startswith(_STOCK):
            raise BoardError(f"overlay.sh did not load {_STOCK} ({output}): reboot the board")
        if bitstream:
            _run_loader(root, _FPGAUTIL, "-b", str(bitstream))
        _wait_until(lambda: _holds_stock(root, window), 2)
        require_stock_housekeeping(root, window)
    if bitstream and not core_is_loaded(root):
        raise BoardError(
            "the bitstream holds no fademon core, or did not load: build it with `make bitstream`, "
            "or deploy with BITSTREAM=stock"
        )


def _wait_for_vendors_startup(root: Path) -> None:
    """At boot the vendor's unit loads the FPGA and then reads it. systemd's After= does not wait.

    An owner may have put a program of their own in that unit, so patience runs from its start.
    """

    def has_ended() -> bool:
        return unit_property(root, _STARTUP, "SubState") != "running"

    if not has_ended():
        began_us = unit_property(root, _STARTUP, "ExecMainStartTimestampMonotonic")
        age_s = time.monotonic() - int(began_us) / 1e6 if began_us.isdigit() else 0
        _wait_until(has_ended, _STARTUP_PATIENCE_S - age_s)
    wait_out_load(root)  # it, or a user, may have loaded a moment ago


def _stop_writer(root: Path, window: Window) -> None:
    """A killed daemon leaves it running, and a reload in mid-burst can hang the memory port."""
    if _holds_stock(root, window):
        window.store(registers.CONTROL, registers.RESET)
        busy = registers.ARM | registers.RESET
        _wait_until(lambda: not window.load(registers.CONTROL) & busy, 1)


def _holds_stock(root: Path, window: Window) -> bool:
    try:
        require_stock_name(root)
        require_stock_housekeeping(root, window)
    except BoardError:
        return False
    return True


def _run_loader(root: Path, name: str, *arguments: str) -> str:
    """Returns its last words, once the new design may be read."""
    tool = root / name
    try:
        done = subprocess.run(
            [tool, *arguments],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={"PATH": _PATH, "LD_LIBRARY_PATH": "/opt/redpitaya/lib"},
            timeout=_LOAD_TIMEOUT_S,
        )
    except OSError as error:
        raise BoardError(
            f"cannot run {tool} ({error.strerror}): use Red Pitaya OS 2 or 3"
        ) from None
    except subprocess.TimeoutExpired:
        raise BoardError(f"{tool.name} hung: reboot the board") from None
    output = done.stdout.decode(errors="replace").strip().rpartition("\n")[2] or "it said nothing"
    if done.returncode:
        raise BoardError(f"{tool.name} failed ({output}): reboot the board, and check the file")
    wait_out_load(root)
    return output


def _wait_until(condition: Callable[[], bool], patience_s: float) -> None:
    deadline_s = time.monotonic() + patience_s
    while not condition() and time.monotonic() < deadline_s:
        time.sleep(0.25)
