"""Which board, OS and bitstream this is, and whether fademon can use them."""

from __future__ import annotations

import re
import time
from dataclasses import dataclass
from pathlib import Path

from fademon_edge.board import registers
from fademon_edge.board.memory import NotReadyError, Window
from fademon_edge.board.source import BoardError

_EEPROM = "sys/bus/i2c/devices/0-0050/eeprom"
BOOT_ENVIRONMENT = slice(0x1804, 0x1C00)
_OS_VERSION = "opt/redpitaya/version.txt"
_LOADED_DESIGN = "tmp/loaded_fpga.inf"
_FPGA_STATE = "sys/class/fpga_manager/fpga0/state"
_LOAD_PATIENCE_S = 2
_LOAD_STOCK = "close the board's web apps and run /opt/redpitaya/sbin/overlay.sh v0.94"

_REFUSED_MODELS = {
    r"122-16": "its inputs are AC-coupled, so it cannot measure a power level",
    r"250-12": "its bitstream and input ranges are different",
    r"125-10": "its 10-bit ADC is too coarse for deep fades",
    r"65-16|_TI_|_LL_": "it has a different ADC",
}
_SUPPORTED_MODELS = r"STEM_(125-14|14_B)_"


@dataclass(frozen=True)
class Identity:
    """A board's model and its release of Red Pitaya OS."""

    model: str  # hw_rev, such as STEM_125-14_v1.1
    os_version: str | None  # such as 2.07-48; OS 2.04 and 2.05 call themselves 2.00

    def require_supported(self) -> None:
        """Raises BoardError, with the reason, if fademon cannot use this model or this OS."""
        for pattern, reason in _REFUSED_MODELS.items():
            if re.search(pattern, self.model):
                raise BoardError(f"{self.model} is not supported, as {reason}: use a 125-14")
        if not re.match(_SUPPORTED_MODELS, self.model):
            raise BoardError(f"the model {self.model!r} is unknown: use a STEMlab 125-14")
        if self.os_version and not self.os_version.startswith(("2.", "3.")):
            raise BoardError(
                f"Red Pitaya OS {self.os_version} is not supported, as its Python and its "
                "bitstream differ: write OS 2 or 3 to the SD card"
            )


def read_eeprom(root: Path) -> bytes:
    """The whole EEPROM of the board under `root`, or BoardError."""
    try:
        return (root / _EEPROM).read_bytes()
    except OSError as error:
        raise BoardError(
            f"cannot read {root / _EEPROM} ({error.strerror}): run as root on a Red Pitaya"
        ) from None


def identify(root: Path, eeprom: bytes) -> Identity:
    """The identity of the board under `root`, whose EEPROM has been read."""
    return parse_identity(eeprom, _text(root / _OS_VERSION) or "")


def parse_identity(eeprom: bytes, banner: str) -> Identity:
    """A board's identity, from its EEPROM and `banner`, the text of its OS's version file."""
    model = re.search(rb"(?:^|\0)hw_rev=([ -~]+)", eeprom[BOOT_ENVIRONMENT])
    if model is None:
        raise BoardError("the EEPROM names no model: restore hw_rev with fw_setenv")
    version, build = re.search(r"Version: *(\d+\.\d+)", banner), re.search(r"Build: *(\d+)", banner)
    os_version = "-".join(found[1] for found in (version, build) if found) if version else None
    return Identity(model[1].decode(), os_version)


def loaded_design(root: Path) -> str | None:
    """The FPGA's design, by the note that the vendor's loader leaves; None if there is none.

    Ubuntu clears old files from /tmp, so a healthy board may well have none.
    """
    return _text(root / _LOADED_DESIGN)


def require_stock_name(root: Path) -> None:
    """Raises BoardError if the vendor's loader last loaded a design other than the stock one.

    The loader's note is the only thing that tells apart designs derived from the stock one.
    """
    design = loaded_design(root)
    if design and not design.startswith("v0.94"):
        raise BoardError(f"the FPGA holds a foreign bitstream, {design!r}: {_LOAD_STOCK}")


def require_stock_housekeeping(root: Path, window: Window) -> None:
    """Raises BoardError unless the FPGA is loaded, has its clock, and gives the stock id.

    It asks Linux first, because touching an FPGA that is being loaded can hang the board.
    """
    state = _text(root / _FPGA_STATE)
    if state not in (None, "operating"):
        raise NotReadyError(f"the FPGA is not loaded (its state is {state!r}): {_LOAD_STOCK}")
    design_id = window.load(registers.DESIGN_ID)
    if design_id == registers.UNLOCKED:
        raise NotReadyError("the ADC clock is unlocked: check the power and any external clock")
    if design_id & 0xF != registers.STOCK_DESIGN_ID:
        raise BoardError(f"the FPGA holds a foreign bitstream, id {design_id:#x}: {_LOAD_STOCK}")


def wait_out_load(root: Path) -> None:
    """Gives a load of the FPGA a moment to end, and then the new design's bus time to wake."""
    deadline_s = time.monotonic() + _LOAD_PATIENCE_S
    while _text(root / _FPGA_STATE) not in (None, "operating") and time.monotonic() < deadline_s:
        time.sleep(0.05)
    time.sleep(registers.SETTLE_S)


def _text(path: Path) -> str | None:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return None
