"""Whether there is light, judged against a recent mean that never follows it into darkness."""

from __future__ import annotations

import math
from dataclasses import dataclass

from fademon_protocol.darkness import DARK_NOISE_DEVIATIONS, DARK_UNDERSHOOT
from fademon_protocol.messages import Receiver
from fademon_protocol.tally import Counted

_MEMORY_S = 30.0  # time constant of the recent mean
_DARK_RATIO = 0.01  # 20 dB
_HYSTERESIS = 2.0  # each test is this much easier to meet once it is dark


@dataclass
class Light:
    """A link's recent mean, in volts above dark, and how long the link has been dark."""

    recent_mean_v: float | None = None
    averaged_s: float = 0.0
    dark_for_s: float = 0.0  # observed time; zero while there is light

    def observe(self, counted: Counted, observed_s: float, receiver: Receiver) -> float:
        """Notes whether a block is dark, and gives its mean in dB against the recent one.

        That is minus infinity at the dark level.
        """
        mean_v = counted.total / counted.samples
        ease = _HYSTERESIS if self.dark_for_s else 1.0
        if (
            mean_v <= ease * DARK_NOISE_DEVIATIONS * max(receiver.dark_noise_v or 0.0, 0.0)
            or -counted.minimum * ease >= DARK_UNDERSHOOT * counted.maximum
        ):
            ratio = 0.0
        else:
            ratio = mean_v / (self.recent_mean_v or mean_v)
        self.dark_for_s = self.dark_for_s + observed_s if ratio < ease * _DARK_RATIO else 0.0
        return 10 * math.log10(ratio) if ratio else -math.inf

    def follow(self, mean_v: float, observed_s: float) -> None:
        """Take the block just observed into the recent mean, unless it was dark."""
        if self.dark_for_s:
            return
        self.averaged_s = min(self.averaged_s + observed_s, max(_MEMORY_S, observed_s))
        earlier_v = self.recent_mean_v or mean_v
        self.recent_mean_v = earlier_v + (mean_v - earlier_v) * observed_s / self.averaged_s
