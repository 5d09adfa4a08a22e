"""The registers of the stock (v0.94) bitstream that fademon uses, as byte offsets from BASE."""

from __future__ import annotations

from typing import NamedTuple

BASE = 0x4000_0000  # physical address
SPAN = 0x11_0000  # the housekeeping slot and the oscilloscope's registers

ADC_RATE_HZ = 125_000_000
DECIMATION_RATIO = 50
RATE_HZ = ADC_RATE_HZ / DECIMATION_RATIO
FULL_SCALE_COUNTS = 8192
# Counts at or past these are clipped. Noise and rounding keep a mean a little off the ADC's rails.
CLIP_COUNTS = (-8187, 8187)
WORD_BYTES = 8  # the DDR writer stores four int16 samples at a time
STARTUP_SAMPLES = 8  # the first two after arming can be stale; dropped as whole words
SETTLE_S = 0.3  # after a load; a read before then may never be answered, which hangs the board
UNLOCKED = 0xDEAD_BEEF  # what every register reads without the ADC clock, from OS 2.07

# Housekeeping
DESIGN_ID = 0x00
STOCK_DESIGN_ID = 1  # in the low four bits
LOOPBACK = 0x0C  # 1 replaces the ADC by the DAC
PIN_DIRECTION = {"p": 0x10, "n": 0x14}  # a bit for each DIO pin, 1 for output
PIN_OUTPUT = {"p": 0x18, "n": 0x1C}
LEDS = 0x30

# Oscilloscope
_SCOPE = 0x10_0000
CONTROL = _SCOPE + 0x00  # takes ARM and RESET; bit 0 reads 1 while running
ARM = 1
RESET = 2
TRIGGER_SOURCE = _SCOPE + 0x04  # must stay 0: a trigger ends the recording
TRIGGER_SOURCE_BITS = 0xF  # the bits above show the trigger lock, and input 2
DECIMATION = _SCOPE + 0x14
AVERAGING = _SCOPE + 0x28
SAMPLE_COUNT = _SCOPE + 0x2C  # since arming
SATURATED = 0xFFFF_FFFF  # where SAMPLE_COUNT sticks, after 28.6 minutes
WRITER_STATE = _SCOPE + 0x88
TRIGGER_UNLOCK = _SCOPE + 0x94  # from OS 2.00-30 any trigger sets a lock, which only this clears
EQUALISER_BYPASS = _SCOPE + 0x98  # from OS 2.07; a bit for each input
UNIT_GAIN = 0x8000


class InputRegisters(NamedTuple):
    """The byte offsets of one input's registers."""

    aa: int  # the equaliser's four coefficients
    bb: int
    kk: int
    pp: int
    ring_first: int  # physical address
    ring_last: int  # physical address of the last word
    trigger_delay: int
    enable: int
    pointer: int  # physical address of the next word to be written
    offset: int  # from OS 2.07
    gain: int  # from OS 2.07


INPUTS = {
    1: InputRegisters(
        *(
            _SCOPE + at
            for at in (0x30, 0x34, 0x38, 0x3C, 0x50, 0x54, 0x58, 0x5C, 0x64, 0x200, 0x204)
        )
    ),
    2: InputRegisters(
        *(
            _SCOPE + at
            for at in (0x40, 0x44, 0x48, 0x4C, 0x70, 0x74, 0x78, 0x7C, 0x84, 0x208, 0x20C)
        )
    ),
}
WRITING = {1: 1 << 0, 2: 1 << 16}  # bits of WRITER_STATE, by input
