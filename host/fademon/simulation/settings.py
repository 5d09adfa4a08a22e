"""What an emulated board is, and what it plays."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fademon.simulation.impairments import Impairments
from fademon_edge.board import registers


class Profile(NamedTuple):
    """What differs between releases of Red Pitaya OS."""

    version: str  # as version.txt gives it
    build: int
    ring_node: str
    ring_start: int
    ring_bytes: int
    # From 2.07: gain and offset in the FPGA, averaging off after loading, an equaliser with
    # backlash, and registers that answer even without the ADC clock.
    modern: bool
    eeprom_format: int  # used unless another is asked for
    trigger_lock: int  # the bits that a trigger sets in the trigger source's register


PROFILES = {
    "2.00": Profile("2.00", 18, "buffer@1000000", 0x0100_0000, 2 << 20, False, 1, 0),
    "2.05": Profile("2.00", 37, "buffer@1000000", 0x0100_0000, 2 << 20, False, 1, 0x10),
    "2.07": Profile("2.07", 48, "buffer@1000000", 0x0100_0000, 32 << 20, True, 5, 0x1010),
    # Its RTL is not public. The lock's bit is documented, and the rest is taken from 2.07.
    "3.00": Profile("3.00", 57, "buffer@2000000_b", 0x0200_0000, 32 << 20, True, 6, 0x20),
}

FAULTS = (
    "reload",  # the stock bitstream is loaded again
    "acquire",  # the vendor's tool has run: it leaves its equaliser, and the trigger locked
    "expire",  # the loader's note is cleared from /tmp
    "registers",  # another program halves input 1's equaliser gain
    "rearm",  # another program arms, which clears the sample counter
    "stall",  # the writer hangs until it is reset
    "overflow",  # the writer's FIFO drops 4000 samples
    "foreign",  # another bitstream is loaded, until "mend"
    "unlock",  # the ADC clock is lost, until "mend"
    "bus-error",  # every register access raises SIGBUS, until "mend"
    "mend",  # the stock bitstream is back, freshly loaded
)


class Placement(NamedTuple):
    """Where the board's memory lies in an existing file, such as a virtual machine's RAM."""

    file: str
    file_base: int  # the physical address of the file's first byte
    register_base: int
    ring_start: int
    ring_bytes: int


@dataclass(frozen=True)
class BoardSettings(Impairments):
    """What an emulated board is, and what it plays.

    The signal is `report`, `replay`, `sine_hz` or `ramp` if one is given, and otherwise `scenario`.
    The fields of Impairments are relative to a scenario's mean, whatever the signal.
    """

    scenario: str = "small-tap"
    seed: int = 0  # input 2 takes the next one
    noise_rms: float = 0.0  # relative to a scenario's mean
    sine_hz: float | None = None
    ramp: bool = False
    replay: str | None = None
    replay_options: dict[str, Any] = field(default_factory=dict)  # fields of ReadOptions
    dark_v: float = 0.0  # the detector's output with no light
    jumpers: str = "LV"
    profile: str = "2.07"
    eeprom_format: int | None = None
    model: str = "STEM_125-14_v1.1"
    placement: Placement | None = None
    eeprom_gain: float | None = None  # of every input and range, in place of their own
    report: str | None = None  # from `fademon doctor --report`; it also gives the OS and the files

    @property
    def full_scale_v(self) -> float:
        """The input range that the jumpers give, in volts either side of zero."""
        return {"LV": 1, "HV": 20}[self.jumpers]

    @property
    def calibration_format(self) -> int:
        """The version of the EEPROM's records: the one asked for, or else the profile's."""
        return self.eeprom_format or PROFILES[self.profile].eeprom_format

    @property
    def silence_after_load_s(self) -> float:
        """How long the bus stays in reset after a load, which only one board is known to do."""
        return 0.1 if self.profile == "2.05" and "_4IN" in self.model else 0.0

    def memory(self, root: str) -> Placement:
        """Where the registers and the ring lie: as placed, or else in dev/mem under `root`."""
        profile = PROFILES[self.profile]
        return self.placement or Placement(
            f"{root}/dev/mem", 0, registers.BASE, profile.ring_start, profile.ring_bytes
        )
