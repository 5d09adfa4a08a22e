"""The gain, offset and equaliser that the EEPROM holds for each input and range."""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass
from typing import NamedTuple

from fademon_edge.board.registers import ADC_RATE_HZ, FULL_SCALE_COUNTS
from fademon_edge.board.source import BoardError, InputFormat, InputRange

RECORDS = {"user": 0x0000, "factory": 0x1C00}  # where each starts in the EEPROM
RECORD_BYTES = 0x400
FULL_SCALE_V = {"LV": 1, "HV": 20}
_PERCENT = 2**32 / 100
_EQUALISER_MAGIC = 0xDDCCBBAA
_LEAST_GAIN, _MOST_GAIN = 0.1, 1.9  # as the vendor's library accepts
_OLD_BASES = (0.5, 1, 2, 20)  # on which format 1 has stored its gains
_SET_GAIN = "`fademon configure --calibration-gain GAIN`"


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

    @property
    def shelf_hz(self) -> tuple[float, float] | None:
        """The zero and the pole of the rise in the input's gain that this filter undoes."""
        if not self.aa:
            return None
        hz_per_radian = ADC_RATE_HZ / (2 * math.pi)
        return self.aa / 2**25 * hz_per_radian, self.bb / 2**28 * hz_per_radian


PASS_THROUGH = Equaliser(0, 0, 0, 0xFFFFFF)
_CLASSIC_DEFAULTS = {
    "LV": Equaliser(0x7D93, 0x437C7, 0x2666, 0xD9999A),
    "HV": Equaliser(0x4205, 0x2F38B, 0x2666, 0xD9999A),
}


@dataclass(frozen=True)
class Calibration:
    """The scale and offset of one input on one range, and where they came from.

    They hold for counts taken after `equaliser`, as the vendor measures them.
    """

    volts_per_count: float
    offset_counts: float
    equaliser: Equaliser
    origin: str
    doubt: str | None = None  # why the scale may be wrong, and how to settle that

    def for_adc_codes(self, rate_hz: float) -> InputFormat:
        """How to read samples that have passed no equaliser, so that software does its work."""
        gain = self.equaliser.dc_gain
        return InputFormat(
            rate_hz,
            volts_per_count=self.volts_per_count * gain,
            offset_counts=self.offset_counts / gain,
            clip_counts=None,
            calibration=self.origin,
            shelf_hz=self.equaliser.shelf_hz,
            doubt=self.doubt,
        )


class _Entry(NamedTuple):
    """What one record holds for one input on one range."""

    gain: float  # as the record's format defines it
    offset_counts: float
    equaliser: Equaliser
    other_gains: tuple[float, ...] = ()  # what the same bytes mean in an old record


class _UnusableError(Exception):
    """A record that cannot be used. Its text follows the words 'the user record'."""


def read_calibration(
    eeprom: bytes, number: int, input_range: InputRange, set_gain: float | None = None
) -> Calibration:
    """The calibration of input `number`, from the EEPROM's user record or its factory one.

    `set_gain` takes the place of the record's gain. Without it, and with no usable record, this
    raises BoardError.
    """
    volts_per_count = FULL_SCALE_V[input_range] / FULL_SCALE_COUNTS
    flaws: list[str] = []
    for name, start in RECORDS.items():
        record = eeprom[start : start + RECORD_BYTES]
        try:
            entry = _entry(record, number - 1, input_range)
            gain, choice = (set_gain, None) if set_gain else _choose_gain(entry)
        except _UnusableError as flaw:
            flaws.append(f"the {name} record {flaw}")
            continue
        origin = f"EEPROM {name} record, format {record[0]}, {input_range}"
        reasons = [f"{flaw}, so the {name} one was taken, with gain {gain:.4g}" for flaw in flaws]
        reasons += [choice] if choice else []
        doubt = None
        if set_gain:
            origin = f"gain {gain:g} as configured, the rest from the {origin}"
        elif reasons:
            doubt = (
                f"input {number}'s calibration is in doubt, as {', and '.join(reasons)}: "
                f"check a steady level with a voltmeter, and set the right gain with {_SET_GAIN}. "
                "Only volts and watts depend on it"
            )
        return Calibration(
            gain * volts_per_count, entry.offset_counts, entry.equaliser, origin, doubt
        )
    if set_gain:
        origin = f"gain {set_gain:g} as configured, with no EEPROM record, {input_range}"
        return Calibration(set_gain * volts_per_count, 0, PASS_THROUGH, origin)
    raise BoardError(
        f"the EEPROM holds no usable calibration for input {number} on {input_range}, as "
        f"{' and '.join(flaws)}: run the board's Calibration app, or set the link's "
        "calibration_gain"
    )


def _choose_gain(entry: _Entry) -> tuple[float, str | None]:
    """The gain and, where the record leaves a real choice, what was chosen and why."""
    others = sorted(filter(_is_accepted, entry.other_gains), key=_distance_from_1)
    if _is_accepted(entry.gain):
        if not others or _distance_from_1(entry.gain) <= _distance_from_1(others[0]):
            return entry.gain, None
        return entry.gain, (
            f"its gain was read as {entry.gain:.4g}, as the vendor's library reads it, while in "
            f"an old record the same bytes mean {others[0]:.4g}"
        )
    outside = f"a gain of {entry.gain:.4g}, outside {_LEAST_GAIN:g} to {_MOST_GAIN:g}"
    if not others:
        raise _UnusableError(f"has {outside}")
    readings = " or ".join(f"{gain:.4g}" for gain in others)
    return others[0], (
        f"it has {outside}, which in an old record means {readings}, and the nearest to 1 was taken"
    )


def _is_accepted(gain: float) -> bool:
    return _LEAST_GAIN <= round(gain, 5) <= _MOST_GAIN  # a stored 0.1 is a hair under it


def _distance_from_1(gain: float) -> float:
    return max(gain, 1 / gain)


def _entry(record: bytes, index: int, input_range: InputRange) -> _Entry:
    if not record or record[0] not in (1, 5, 6):
        raise _UnusableError("is blank or of another model")
    try:
        entry = (_classic if record[0] == 1 else _universal)(record, index, input_range)
        is_sound = abs(entry.offset_counts) < 2048 and _plausible(entry.equaliser)
    except (LookupError, ZeroDivisionError, struct.error):
        is_sound = False
    if not is_sound:
        raise _UnusableError("is damaged")
    return entry


def _classic(record: bytes, index: int, input_range: InputRange) -> _Entry:
    gain_at, offset_at, equaliser_at, base = (
        (16, 24, 60, 20) if input_range == "LV" else (8, 52, 92, 1)
    )
    (stored,) = struct.unpack_from("<I", record, gain_at + 4 * index)
    (offset,) = struct.unpack_from("<i", record, offset_at + 4 * index)
    equaliser = _CLASSIC_DEFAULTS[input_range]
    if struct.unpack_from("<I", record, 48) == (_EQUALISER_MAGIC,):
        equaliser = Equaliser(*struct.unpack_from("<4I", record, equaliser_at + 16 * index))
    others = tuple(stored / (other * _PERCENT) for other in _OLD_BASES if other != base)
    return _Entry(stored / (base * _PERCENT), offset, equaliser, others)


def _universal(record: bytes, index: int, input_range: InputRange) -> _Entry:
    (count,) = struct.unpack_from("<H", record, 2)
    items = dict(struct.unpack_from("<Hi", record, 8 + 6 * i) for i in range(count))
    gain_id, equaliser_id = (9, 33) if input_range == "LV" else (17, 49)
    gain, offset = items[gain_id + 2 * index] / 2684354, items[gain_id + 2 * index + 1]
    ids = range(equaliser_id + 4 * index, equaliser_id + 4 * index + 4)
    stored = any(i in items for i in ids)
    equaliser = Equaliser(*(items[i] for i in ids)) if stored else PASS_THROUGH
    if record[0] == 6:  # measured for the FPGA's corrector, which is ahead of the equaliser
        offset *= equaliser.dc_gain
    return _Entry(gain, offset, equaliser)


def _plausible(equaliser: Equaliser) -> bool:
    fits = min(equaliser) >= 0 and max(equaliser) < 2**25 and equaliser.aa < 2**18
    return fits and 0.5 < equaliser.dc_gain < 2
