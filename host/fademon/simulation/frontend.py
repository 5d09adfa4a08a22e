"""The emulated board's imperfect analogue inputs, and the EEPROM that describes them.

This is written apart from the driver's calibration code, so that each checks the other.
"""

from __future__ import annotations

import struct
from typing import NamedTuple

import numpy as np

from fademon.simulation.input_path import HIGHEST_CODE, LOWEST_CODE, Correction, rounding_loss
from fademon.simulation.noise import Samples
from fademon.simulation.settings import BoardSettings
from fademon_protocol.errors import InputError


class FrontEnd(NamedTuple):
    """How one input turns volts into the ADC's codes. It is flat at every frequency."""

    volts_per_code: float
    zero_code: float

    def codes(self, volts: Samples) -> Samples:
        """The mean of the ADC's codes over each sample, which noise makes a fraction."""
        codes = volts * np.float32(1 / self.volts_per_code) + np.float32(self.zero_code)
        return codes.clip(LOWEST_CODE, HIGHEST_CODE)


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


def front_end(settings: BoardSettings, number: int) -> FrontEnd:
    """The analogue input of that number, on the board that the settings describe."""
    unit = _units(settings)[number, settings.jumpers]
    equalised = unit.equaliser.dc_gain
    zero_count = unit.offset if settings.calibration_format == 6 else unit.offset / equalised
    # A calibration records what zero volts reads as, after the FPGA has rounded it.
    zero_code = zero_count + float(rounding_loss(np.array([zero_count]))[0])
    return FrontEnd(settings.full_scale_v * unit.gain * equalised / 8192, zero_code)


def vendor_equaliser(settings: BoardSettings, number: int) -> Correction:
    """The coefficients that the vendor's programs load for that input."""
    return _UNITS[number, settings.jumpers].equaliser


def eeprom_image(settings: BoardSettings) -> bytes:
    """The emulated board's whole EEPROM: its calibration records and its model."""
    image = bytearray(b"\xff" * 0x2000)
    version = settings.calibration_format
    units = _units(settings)
    record = _classic_record(units) if version == 1 else _universal_record(units, version)
    environment = f"ethaddr=00:26:32:f0:00:00\0hw_rev={settings.model}\0serial=0\0\0".encode()
    for start, content in ((0, record), (0x1804, environment), (0x1C00, record)):
        image[start : start + len(content)] = content
    return bytes(image)


def _units(settings: BoardSettings) -> dict[tuple[int, str], _Unit]:
    if (gain := settings.eeprom_gain) is None:
        return _UNITS
    if not 0.01 <= gain <= 4:
        raise InputError(f"the EEPROM's gain is {gain:g}: give a number from 0.01 to 4")
    return {key: unit._replace(gain=gain) for key, unit in _UNITS.items()}


def _classic_record(units: dict[tuple[int, str], _Unit]) -> bytes:
    low, high = ([units[n, jumpers] for n in (1, 2)] for jumpers in ("LV", "HV"))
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


def _universal_record(units: dict[tuple[int, str], _Unit], version: int) -> bytes:
    items: list[tuple[int, int]] = []
    for unit, gain_id, aa_id in zip(units.values(), (9, 11, 17, 19), (33, 37, 49, 53), strict=True):
        items += enumerate((round(unit.gain * 2684354), unit.offset), gain_id)
        items += enumerate(unit.equaliser[:4], aa_id)
    header = struct.pack("<BxH4x", version, len(items))
    return header + b"".join(struct.pack("<Hi", *item) for item in items)
