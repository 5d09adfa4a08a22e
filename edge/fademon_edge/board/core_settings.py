"""Turns rates and volts into the core's register values."""

from __future__ import annotations

import math
from dataclasses import dataclass

from fademon_edge.board import core_registers as reg
from fademon_edge.board.registers import ADC_RATE_HZ
from fademon_edge.board.source import InputFormat
from fademon_protocol.errors import InputError

_LOWEST_RATE_HZ = ADC_RATE_HZ / 2**reg.RATIO_BITS
_HIGHEST_RATE_HZ = 500e3  # the ring then lasts 16 ms, and each sample costs a bus read
_LEAST_OVERSAMPLING = 8  # keeps what folds onto the cutoff 67 dB down


@dataclass(frozen=True)
class FadePin:
    """When the core raises its fade pin. Levels are volts above dark, as for that input's link."""

    input: int
    threshold_v: float
    hysteresis_v: float = 0.0
    dark_v: float = 0.0  # at the input, whatever the polarity
    invert: bool = False


def decimation_ratio(count_rate_hz: float, cutoff_hz: float) -> int:
    """ADC samples for each of the core's.

    It goes straight to the counting rate if it can, else to a multiple that software divides.
    """
    least_hz = max(_LOWEST_RATE_HZ, _LEAST_OVERSAMPLING * cutoff_hz)
    rate_hz = count_rate_hz * math.ceil(least_hz / count_rate_hz)
    if rate_hz > _HIGHEST_RATE_HZ:
        raise InputError(
            f"the core would have to run at {rate_hz:g} Hz, above its {_HIGHEST_RATE_HZ:g} Hz: "
            'lower count_rate_hz or cutoff_hz, or set source = "stock"'
        )
    return math.floor(ADC_RATE_HZ / rate_hz)


def steps_per_count(ratio: int) -> float:
    """The core's output steps for each ADC count, at that decimation ratio.

    The core scales by powers of two alone, and leaves the rest to software.
    """
    unused = ratio / (1 << (ratio - 1).bit_length())
    return unused**reg.CIC_ORDER * (1 << (reg.SAMPLE_BITS - reg.ADC_BITS))


def pin_registers(pin: FadePin, form: InputFormat, ratio: int) -> dict[int, int]:
    """The values, by register offset, that make the core drive the fade pin so."""
    sign = -1 if pin.invert else 1
    dark_counts = form.offset_counts + pin.dark_v / form.volts_per_count

    def level(volts: float) -> int:
        counts = sign * dark_counts + volts / form.volts_per_count
        if abs(counts) >= (1 << reg.ADC_BITS - 1) - 1:
            raise InputError(
                f"the fade pin's level of {volts:g} V above dark is outside the range of "
                f"input {pin.input}: lower threshold_v or hysteresis_v"
            )
        return (math.floor(counts * steps_per_count(ratio)) - pin.invert) % 2**32

    return {
        reg.FADE_LEVEL: level(pin.threshold_v),
        reg.CLEAR_LEVEL: level(pin.threshold_v + pin.hysteresis_v),
        reg.PIN: 1 << reg.PIN_DRIVE_BIT
        | (pin.input == 2) << reg.PIN_INPUT_2_BIT
        | pin.invert << reg.PIN_INVERT_BIT,
    }
