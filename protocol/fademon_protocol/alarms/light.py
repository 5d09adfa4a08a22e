"""Whether there is light, judged against a recent mean that follows neither darkness nor glare."""

from __future__ import annotations

import math
from dataclasses import dataclass

from fademon_protocol.darkness import DARK_NOISE_DEVIATIONS, DARK_UNDERSHOOT
from fademon_protocol.grid import TIME_TOLERANCE_S
from fademon_protocol.messages import Receiver
from fademon_protocol.tally import Counted, Tally

_MEMORY_S = 30.0  # time constant of the recent mean
_DARK_RATIO = 0.01  # 20 dB
_HYSTERESIS = 2.0  # each test is this much easier to meet once the light is out
_OUT_AFTER_S = 1.5  # less darkness must not raise the bar for a faint link that was only blocked
_SUNK_MEMORY_S = 5.0
_LEAST_DARK_SHARE = 0.02  # of the samples below zero, so that spikes do not pass for noise
_NOISE_FREQUENCY = 1 / math.sqrt(3)  # RMS frequency of white noise, as a share of its bandwidth

_GLARE_RATIO = 1.5  # a smaller rise cannot make the earlier light a fade at -3 dB
_CEILING_MEMORY_S = 600.0
_WARM_UP_S = 5.0  # a mean of less is too uncertain to call anything glare
# A rise is glare until it has lasted as long as the light before it, within these bounds.
_LEAST_GLARE_S, _MOST_GLARE_S = 90.0, 300.0


@dataclass
class Light:
    """A link's recent mean, and how long the link has been dark. Levels are volts above dark.

    It is saved field by field, so a new field needs a default.
    """

    recent_mean_v: float | None = None
    averaged_s: float = 0.0  # observed time, as are the other times
    dark_for_s: float = 0.0  # zero while there is light
    sunk_s: float = 0.0  # for how long this loss has been in the noise
    sunk_mean_v: float = 0.0  # the mean and the noise of that time's latest blocks
    sunk_noise_v: float = 0.0
    ceiling_v: float = 0.0  # the mean of the brighter blocks, which is slow to fall
    risen_s: float = 0.0  # time far above the ceiling, less the time back under it

    def observe(self, tally: Tally, receiver: Receiver, *, alarmed: bool) -> float:
        """Notes whether a block is dark, and gives its mean in dB against the recent one.

        That is minus infinity at the dark level. `alarmed` says that the light was found lost
        and has not yet been found back, which one bright block must not undo.
        """
        mean_v = tally.mean
        assert mean_v is not None
        is_out = self.dark_for_s + TIME_TOLERANCE_S >= _OUT_AFTER_S or (alarmed and self.sunk_s > 0)
        if self._is_at_dark_level(tally, mean_v, receiver, is_out=is_out):
            ratio = 0.0
        else:
            ratio = mean_v / (self.recent_mean_v or mean_v)
        if ratio < _DARK_RATIO * (_HYSTERESIS if self.dark_for_s else 1.0):
            self.dark_for_s += tally.observed_s
        else:
            self.dark_for_s = 0.0
            if not alarmed:
                self.sunk_s = 0.0
        return 10 * math.log10(ratio) if ratio else -math.inf

    def follow(self, mean_v: float, observed_s: float) -> None:
        """Takes the block just observed into the recent mean, unless it was dark or glare."""
        if self.dark_for_s:
            return
        earlier_v = self.recent_mean_v or mean_v
        ceiling_v = max(self.ceiling_v, earlier_v)
        if self.averaged_s >= _WARM_UP_S and mean_v > _GLARE_RATIO * ceiling_v:
            self.risen_s += observed_s
            if self.risen_s <= max(self.averaged_s, _LEAST_GLARE_S):
                return
            self.averaged_s = self.risen_s = 0.0  # it has lasted, so the mean starts afresh
        self.risen_s = max(self.risen_s - observed_s, 0.0)
        self.averaged_s = min(self.averaged_s + observed_s, _MOST_GLARE_S)
        weight = min(observed_s / min(self.averaged_s, _MEMORY_S), 1.0)
        self.recent_mean_v = earlier_v + (mean_v - earlier_v) * weight
        if mean_v < ceiling_v:
            weight = min(observed_s / _CEILING_MEMORY_S, 1.0)
        self.ceiling_v = ceiling_v + (mean_v - ceiling_v) * weight

    def _is_at_dark_level(
        self, tally: Tally, mean_v: float, receiver: Receiver, *, is_out: bool
    ) -> bool:
        assert tally.counted
        noise_v = _white_noise_v(tally)
        dark_v = DARK_NOISE_DEVIATIONS * max(receiver.dark_noise_v or 0.0, 0.0)
        ease = _HYSTERESIS if self.dark_for_s else 1.0
        if mean_v <= dark_v or _is_noise_about_zero(tally.counted, noise_v, ease):
            self.sunk_s += tally.observed_s
            weight = min(tally.observed_s / min(self.sunk_s, _SUNK_MEMORY_S), 1.0)
            self.sunk_mean_v += (mean_v - self.sunk_mean_v) * weight
            self.sunk_noise_v += (noise_v - self.sunk_noise_v) * weight
            return True
        # A block's extremes scatter too widely to show that the light is back. Its mean does not.
        is_still_sunk = (
            self.sunk_s > 0
            and mean_v <= _HYSTERESIS * self.sunk_mean_v
            and noise_v >= self.sunk_noise_v / _HYSTERESIS
        )
        return is_out and (is_still_sunk or mean_v <= _HYSTERESIS * dark_v)


def _white_noise_v(tally: Tally) -> float:
    """The RMS of the white noise that would change as much from sample to sample as this block.

    Fading is slow beside noise, so it adds far less to this than to the block's variance.
    """
    assert tally.counted
    step_v = math.sqrt(tally.counted.total_step_squares / tally.samples)
    radians = 2 * math.pi * _NOISE_FREQUENCY * tally.settings.bandwidth_hz / tally.settings.rate_hz
    return step_v / min(radians, math.sqrt(2))


def _is_noise_about_zero(counted: Counted, noise_v: float, ease: float) -> bool:
    if -counted.minimum * ease < DARK_UNDERSHOOT * counted.maximum:
        return False
    # Good light dips below zero too, whenever a bubble leaves only the noise.
    mean_v = counted.total / counted.samples
    if mean_v <= DARK_NOISE_DEVIATIONS * noise_v:
        return True
    # Hum, and the noise of a slow detector, are too smooth for that test.
    below_zero = int(counted.levels.samples[0])
    return mean_v <= -counted.minimum and below_zero >= _LEAST_DARK_SHARE * counted.samples
