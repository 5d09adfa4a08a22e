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
    modern: bool  # 2.07 on: gain and offset in the FPGA, and averaging off after loading
    eeprom_format: int  # used unless another is asked for


PROFILES = {
    "2.05": Profile("2.00", 37, "buffer@1000000", 0x0100_0000, 2 << 20, False, 1),
    "2.07": Profile("2.07", 48, "buffer@1000000", 0x0100_0000, 32 << 20, True, 5),
    "3.00": Profile("3.00", 57, "buffer@2000000_b", 0x0200_0000, 32 << 20, True, 6),
}

FAULTS = (
    "reload",  # the stock bitstream is loaded again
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

    The signal is `replay`, `sine_hz` or `ramp` if one is given, and otherwise `scenario`.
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

    @property
    def full_scale_v(self) -> float:
        """The input range that the jumpers give, in volts either side of zero."""
        return {"LV": 1, "HV": 20}[self.jumpers]

    @property
    def calibration_format(self) -> int:
        """The version of the EEPROM's records: the one asked for, or else the profile's."""
        return self.eeprom_format or PROFILES[self.profile].eeprom_format

    def memory(self, root: str) -> Placement:
        """Where the registers and the ring lie: as placed, or else in dev/mem under `root`."""
        profile = PROFILES[self.profile]
        return self.placement or Placement(
            f"{root}/dev/mem", 0, registers.BASE, profile.ring_start, profile.ring_bytes
        )
