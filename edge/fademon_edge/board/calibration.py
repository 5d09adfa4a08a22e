"""The gain, offset and equaliser that the EEPROM holds for each input and range."""

from __future__ import annotations

import contextlib
import struct
from dataclasses import dataclass
from typing import NamedTuple

from fademon_edge.board.registers import FULL_SCALE_COUNTS
from fademon_edge.board.source import BoardError, InputRange

_RECORDS = {"user": 0x0000, "factory": 0x1C00}
_RECORD_BYTES = 0x400
FULL_SCALE_V = {"LV": 1, "HV": 20}
_PERCENT = 2**32 / 100
_EQUALISER_MAGIC = 0xDDCCBBAA
_CLIP_MARGIN_COUNTS = 32  # the equaliser's rounding moves the rails by up to about 20


class Equaliser(NamedTuple):
    """The coefficients of the FPGA's input filter, in the EEPROM's order, not the registers'."""

    aa: int
    bb: int
    pp: int
    kk: int

    @property
    def dc_gain(self) -> float:
        """The filter's gain for a steady input."""
        zero_over_pole = 1 if self.aa == self.bb == 0 else self.bb / (8 * self.aa)
        return self.kk / 2**24 * zero_over_pole / (1 - self.pp / 2**16)


_PASS_THROUGH = Equaliser(0, 0, 0, 0xFFFFFF)
_CLASSIC_DEFAULTS = {
    "LV": Equaliser(0x7D93, 0x437C7, 0x2666, 0xD9999A),
    "HV": Equaliser(0x4205, 0x2F38B, 0x2666, 0xD9999A),
}


@dataclass(frozen=True)
class Calibration:
    """The scale and offset of one input on one range, and where they came from.

    They hold for counts taken after `equaliser`, with the FPGA's own gain and offset neutral.
    """

    volts_per_count: float
    offset_counts: float
    equaliser: Equaliser
    origin: str

    @property
    def clip_counts(self) -> tuple[float, float]:
        """The counts at or past which a sample is clipped, low and high.

        The ADC saturates ahead of the equaliser, and the equaliser again after its gain.
        """
        rail = int(FULL_SCALE_COUNTS * min(1, self.equaliser.dc_gain)) - _CLIP_MARGIN_COUNTS
        return -rail, rail


def read_calibration(eeprom: bytes, number: int, input_range: InputRange) -> Calibration:
    """The calibration of input `number`, from the EEPROM's user record or its factory one.

    Raises BoardError if neither is usable.
    """
    for name, start in _RECORDS.items():
        record = eeprom[start : start + _RECORD_BYTES]
        with contextlib.suppress(LookupError, ZeroDivisionError, struct.error):
            parse = {1: _classic, 5: _universal, 6: _universal}[record[0]]
            gain, offset, equaliser = parse(record, number - 1, input_range)
            if _plausible_gain(gain) and abs(offset) < 2048 and _plausible(equaliser):
                return Calibration(
                    gain * FULL_SCALE_V[input_range] / FULL_SCALE_COUNTS,
                    offset,
                    equaliser,
                    f"EEPROM {name} record, format {record[0]}, {input_range}",
                )
    raise BoardError(
        f"the EEPROM holds no usable calibration for input {number} on {input_range}: "
        "run the board's Calibration app"
    )


def _classic(record: bytes, index: int, input_range: InputRange) -> tuple[float, float, Equaliser]:
    gain_at, offset_at, equaliser_at, base = (
        (16, 24, 60, 20) if input_range == "LV" else (8, 52, 92, 1)
    )
    (stored,) = struct.unpack_from("<I", record, gain_at + 4 * index)
    (offset,) = struct.unpack_from("<i", record, offset_at + 4 * index)
    gain = stored / (base * _PERCENT)
    if not _plausible_gain(gain):  # some old records use another base
        gain = min((stored / (b * _PERCENT) for b in (0.5, 1, 2, 20)), key=lambda g: abs(g - 1))
    if struct.unpack_from("<I", record, 48) != (_EQUALISER_MAGIC,):
        return gain, offset, _CLASSIC_DEFAULTS[input_range]
    return gain, offset, Equaliser(*struct.unpack_from("<4I", record, equaliser_at + 16 * index))


def _universal(
    record: bytes, index: int, input_range: InputRange
) -> tuple[float, float, Equaliser]:
    (count,) = struct.unpack_from("<H", record, 2)
    items = dict(struct.unpack_from("<Hi", record, 8 + 6 * i) for i in range(count))
    gain_id, equaliser_id = (9, 33) if input_range == "LV" else (17, 49)
    gain, offset = items[gain_id + 2 * index] / 2684354, items[gain_id + 2 * index + 1]
    ids = range(equaliser_id + 4 * index, equaliser_id + 4 * index + 4)
    stored = any(i in items for i in ids)
    equaliser = Equaliser(*(items[i] for i in ids)) if stored else _PASS_THROUGH
    if record[0] == 6:  # measured for the FPGA's corrector, which is ahead of the equaliser
        offset *= equaliser.dc_gain
    return gain, offset, equaliser


def _plausible_gain(gain: float) -> bool:
    return 0.5 < gain < 1.5


def _plausible(equaliser: Equaliser) -> bool:
    fits = min(equaliser) >= 0 and max(equaliser) < 2**25 and equaliser.aa < 2**18
    return fits and 0.5 < equaliser.dc_gain < 2
