"""What spoils a simulated record: the receiver's faults, the room's light, and the pump.

Each field carries its own flag, help and range, from which `fademon simulate` and the emulator
build their options. `fademon --help` loads this module, so it must not import NumPy.
"""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, NamedTuple

from fademon_protocol.errors import InputError


class Option(NamedTuple):
    """How one impairment is asked for on a command line, and the values that it may take."""

    flag: str
    metavar: str
    help: str
    lowest: float
    highest: float


def _option(default: float | None, *option: Any) -> Any:
    return field(default=default, metadata={"option": Option(*option)})


@dataclass(frozen=True, kw_only=True)
class Impairments:
    """The departures of a simulated record from steady fading seen by a perfect receiver.

    All are off by default. Levels are shares of the channel's mean.

    - `shot_rms`: noise with this RMS at the mean, which grows with the root of the light.
    - `bandwidth_hz`: a detector's single pole. It colours thermal and shot noise, and keeps
      their RMS. The light is not filtered.
    - `steps_to_mean`: samples are rounded to this many steps between dark and the mean.
    - `dark_offset`: added to every sample, as a wrong dark level does. It may be negative.
    - `ripple_depth`, `ripple_hz`: the peak and the frequency of a sine that room light adds.
    - `data_baud`: random bits switch the beam between none and twice its light.
    - `pump_start_s`: the channel is calm until this many seconds after the first sample.
    - `bubbles_per_s`: replaces the rate of a `rising-` channel.

    Only the last two change the fades. Raises InputError for a value that is out of range.
    """

    shot_rms: float = _option(
        0.0, "--shot-noise", "RMS", "Shot noise at the mean, relative to the mean.", 0, 1e6
    )
    bandwidth_hz: float | None = _option(
        None, "--bandwidth", "HZ", "The detector's bandwidth, which colours the noise.", 1e-3, 1e12
    )
    steps_to_mean: float | None = _option(
        None, "--steps", "N", "Round to this many steps between dark and the mean.", 1, 1e6
    )
    dark_offset: float = _option(
        0.0, "--dark-offset", "SHARE", "A wrong dark level: adds this share of the mean.", -10, 10
    )
    ripple_depth: float = _option(
        0.0, "--ripple", "SHARE", "Room light: adds a sine whose peak is this share.", 0, 10
    )
    ripple_hz: float = _option(
        100.0, "--ripple-frequency", "HZ", "The frequency of that sine.", 1e-3, 1e9
    )
    data_baud: float | None = _option(
        None, "--data-baud", "BAUD", "Switch the beam on and off with random bits.", 1e-3, 1e12
    )
    pump_start_s: float | None = _option(
        None, "--pump-start", "SECONDS", "Keep the channel calm until this time.", 0, 1e9
    )
    bubbles_per_s: float | None = _option(
        None, "--bubbles", "PER_SECOND", "The rate of bubbles, in a rising- channel.", 0, 2000
    )

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            value = getattr(self, name)
            if value is None and getattr(Impairments, name) is None:
                continue
            if not (isinstance(value, Real) and option.lowest <= float(value) <= option.highest):
                raise InputError(
                    f"{option.flag} ({name}) is {value!r}: "
                    f"give a number from {option.lowest:g} to {option.highest:g}"
                )


OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(Impairments)}
