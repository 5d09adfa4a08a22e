"""The emulated board's imperfect analogue inputs, and the EEPROM that describes them.

This is written apart from the driver's calibration code, so that each checks the other.
"""

from __future__ import annotations

import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fademon.simulation.noise import Samples
from fademon.simulation.settings import BoardSettings


class Correction(NamedTuple):
    """What the FPGA does to the ADC's codes. Of the equaliser, only the DC gain is emulated."""

    aa: int
    bb: int
    pp: int
    kk: int
    offset: int = 0
    gain: int = 0x8000

    @property
    def dc_gain(self) -> float:
        """The equaliser's gain for a steady input."""
        z = np.exp(-1e-12j)  # just off DC, where a pole may cancel the zero
        zero, pole = 1 - (1 - self.bb / 2**28) * z, 1 - (1 - self.aa / 2**25) * z
        return float(abs(self.kk / 2**24 * zero / (pole * (1 - self.pp / 2**16 * z))))


class _Unit(NamedTuple):
    gain: float
    offset: int
    equaliser: Correction


# Invented, with equalisers near the vendor's defaults. All differ, so that a mix-up shows.
_UNITS = {
    (1, "LV"): _Unit(1.043, -131, Correction(0x7D93, 0x437C7, 0x2666, 0xD9999A)),
    (2, "LV"): _Unit(1.071, 87, Correction(0x82D5, 0x45EAA, 0x1040, 0xDC0000)),
    (1, "HV"): _Unit(1.112, -58, Correction(0x4205, 0x2F38B, 0x2666, 0xD9999A)),
    (2, "HV"): _Unit(1.094, 203, Correction(0x4300, 0x2F000, 0x2600, 0xD80000)),
}


def to_counts(
    volts: Samples, settings: BoardSettings, number: int, loaded: Correction | None = None
) -> NDArray[np.int16]:
    """The counts that the ring receives for these volts at input `number`.

    `loaded` is the correction in the FPGA; by default, the right one.
    """
    unit = _UNITS[number, settings.jumpers]
    loaded = loaded or unit.equaliser
    equalised = unit.equaliser.dc_gain
    offset = unit.offset if settings.calibration_format == 6 else unit.offset / equalised
    codes = volts * np.float32(8192 / (settings.full_scale_v * unit.gain * equalised))
    for addend, factor in ((offset, 1), (loaded.offset, loaded.gain / 0x8000), (0, loaded.dc_gain)):
        codes += addend
        codes.clip(-8192, 8191, out=codes)
        codes *= factor
    return np.asarray(np.rint(codes).clip(-8192, 8191), np.int16)


def eeprom_image(settings: BoardSettings) -> bytes:
    """The emulated board's whole EEPROM: its calibration records and its model."""
    image = bytearray(b"\xff" * 0x2000)
    version = settings.calibration_format
    record = _classic_record() if version == 1 else _universal_record(version)
    environment = f"ethaddr=00:26:32:f0:00:00\0hw_rev={settings.model}\0serial=0\0\0".encode()
    for start, content in ((0, record), (0x1804, environment), (0x1C00, record)):
        image[start : start + len(content)] = content
    return bytes(image)


def _classic_record() -> bytes:
    low, high = ([_UNITS[n, jumpers] for n in (1, 2)] for jumpers in ("LV", "HV"))
    return struct.pack(
        "<B7x4I2i16xI2i16I",
        1,
        *(round(unit.gain * 42949672) for unit in high),
        *(round(unit.gain * 858993459) for unit in low),
        *(unit.offset for unit in low),
        0xDDCCBBAA,
        *(unit.offset for unit in high),
        *(value for unit in low + high for value in unit.equaliser[:4]),
    )


def _universal_record(version: int) -> bytes:
    items: list[tuple[int, int]] = []
    for unit, gain_id, aa_id in zip(
        _UNITS.values(), (9, 11, 17, 19), (33, 37, 49, 53), strict=True
    ):
        items += enumerate((round(unit.gain * 2684354), unit.offset), gain_id)
        items += enumerate(unit.equaliser[:4], aa_id)
    header = struct.pack("<BxH4x", version, len(items))
    return header + b"".join(struct.pack("<Hi", *item) for item in items)
