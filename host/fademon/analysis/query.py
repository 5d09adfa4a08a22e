"""What a Summary is asked for."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from fademon.distribution_models import MODEL_CHOICES
from fademon_protocol.errors import InputError

METHODS = ("least-squares", "likelihood")
MOST_VALUES = 255  # thresholds, and packet lengths

# For each number: what users call it, and the open range that it must lie in.
_RANGES = {
    "thresholds_db": ("a threshold in dB", -200, 200),
    "thresholds_dbm": ("a threshold in dBm", -200, 200),
    "thresholds_v": ("a threshold in volts above dark", 0, 1e9),
    "packets_s": ("a packet length in seconds", 0, 1e9),
    "target_ber": ("the target BER", 0, 0.5),
    "snr_db": ("the SNR in dB", -100, 200),
    "target_outage": ("the target outage", 0, 1),
    "target_pop": ("the target packet outage", 0, 1),
    "fade_share": ("the share of fades to outlast", 0, 1),
    "erasure_share": ("the share of erasures that the code mends", 0, math.nextafter(1, 2)),
    "codeword_loss": ("the target codeword loss", 0, 1),
    "round_trip_s": ("the round trip in seconds", math.nextafter(0, -1), 1e6),
    "overhead_s": ("a packet's overhead in seconds", math.nextafter(0, -1), 1e6),
    "packet_rate_hz": ("the packet rate in Hz", 1e-9, 1e12),
    "dark_error": (
        "the dark level's uncertainty, as a share of the mean,",
        math.nextafter(0, -1),
        1,
    ),
}


@dataclass(frozen=True)
class Query:
    """What a Summary is asked for: thresholds, packet lengths, the model and design targets.

    Raises InputError for a value out of range. Sequences are kept as tuples, so a Query can be the
    key of a cache.
    """

    thresholds_db: Sequence[float] = (-3.0, -6.0, -10.0)  # relative to the mean
    packets_s: Sequence[float] = (0.001, 0.01)
    model: str = "auto"
    method: str = "least-squares"
    target_ber: float = 3.8e-3  # the FEC limit that Salcedo-Serrano et al. use
    snr_db: float | None = None  # None: the SNR at which the mean BER meets the target
    target_outage: float = 0.01
    target_pop: float = 0.1
    fade_share: float = 0.99  # of fades that the interleaver must outlast
    erasure_share: float = 1.0  # of a codeword that the code can recover; 1 gives the bare fade
    packet_rate_hz: float = 1000.0  # for the netem line
    dark_error: float = 0.005  # how far the dark level may be off, as a share of the mean
    codeword_loss: float = 0.01  # the share of codewords that replay may lose
    round_trip_s: float | None = None  # None: ARQ is not replayed
    overhead_s: float = 1e-4  # the part of each ARQ packet that carries no data
    thresholds_dbm: Sequence[float] = ()  # of optical power
    thresholds_v: Sequence[float] = ()  # above dark

    def __post_init__(self) -> None:
        for name, choices in (("model", MODEL_CHOICES), ("method", METHODS)):
            if (choice := getattr(self, name)) not in choices:
                raise InputError(f"there is no {name} {choice!r}: choose from {', '.join(choices)}")
        for name in _RANGES:
            value = getattr(self, name)
            if name.startswith(("thresholds_", "packets_")):
                object.__setattr__(self, name, _numbers(name, value))
            elif value is not None or name not in ("snr_db", "round_trip_s"):
                object.__setattr__(self, name, _number(name, value))
        if self.threshold_count > MOST_VALUES:
            raise InputError(f"{self.threshold_count} thresholds are too many: give {MOST_VALUES}")

    @staticmethod
    def of(**asked: Any) -> Query:
        """A Query of what a user gave. None leaves a default; any threshold replaces them all."""
        query = Query(**{name: value for name, value in asked.items() if value is not None})
        if asked.get("thresholds_db") is None and (query.thresholds_dbm or query.thresholds_v):
            return replace(query, thresholds_db=())
        return query

    @property
    def threshold_count(self) -> int:
        """How many thresholds there are, of all three kinds."""
        return len(self.thresholds_db) + len(self.thresholds_dbm) + len(self.thresholds_v)


def _numbers(name: str, values: Sequence[float]) -> tuple[float, ...]:
    try:
        listed = [values] if isinstance(values, Real | str) else list(values)
    except TypeError:
        raise InputError(f"{name} is {values!r}: give a list of numbers") from None
    if len(listed) > MOST_VALUES:
        raise InputError(f"{name} has {len(listed)} values: give at most {MOST_VALUES}")
    return tuple(_number(name, value) for value in listed)


def _number(name: str, value: object) -> float:
    label, low, high = _RANGES[name]
    if not isinstance(value, Real) or not low < float(value) < high:
        raise InputError(
            f"{label} is {value!r}: give a number between {round(low, 12) + 0:g} and {high:g}"
        )
    return float(value)
