"""LEDs and digital pins, for alarms that must work without a network."""

from __future__ import annotations

import re
from pathlib import Path

from fademon_edge.board import registers
from fademon_edge.board.identity import require_stock_housekeeping
from fademon_edge.board.memory import Window
from fademon_protocol.errors import InputError


def validate_output(name: str) -> None:
    """Raises InputError unless the name is that of an LED or a pin which a rule may drive."""
    # DIO0 doubles as the trigger, and DIO6 and DIO7 as CAN.
    if not re.fullmatch(r"led[0-7]|dio[1-5]_[pn]", name):
        raise InputError(
            f"there is no output {name!r}: use led0 to led7, dio1_p to dio5_p or dio1_n to dio5_n"
        )


class Outputs:
    """The board's LEDs and digital pins, through the FPGA's registers."""

    def __init__(self, root: Path, register_base: int = registers.BASE) -> None:
        self._root = root
        self._window = Window(root, register_base, registers.SPAN)

    def set(self, name: str, on: bool) -> None:
        """Turns an LED or a pin on or off. Raises BoardError if the FPGA is not usable.

        Reloading the FPGA clears the outputs, so set them again from time to time.
        """
        validate_output(name)
        require_stock_housekeeping(self._root, self._window)
        bit = int(name[3])
        if name.startswith("led"):
            self._set_bit(registers.LEDS, bit, on)
        else:  # the level first, so that the pin never drives an old one
            self._set_bit(registers.PIN_OUTPUT[name[-1]], bit, on)
            self._set_bit(registers.PIN_DIRECTION[name[-1]], bit, True)

    def close(self) -> None:
        """Unmaps the registers, and leaves the outputs as they are."""
        self._window.close()

    def _set_bit(self, offset: int, bit: int, on: bool) -> None:
        self._window.store(offset, self._window.load(offset) & ~(1 << bit) | on << bit)
