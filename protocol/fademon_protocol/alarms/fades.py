"""Times the fade in progress, across blocks."""

from __future__ import annotations

from dataclasses import dataclass

from fademon_protocol.run_lengths import current_fade_s, run_lengths, run_level_weights
from fademon_protocol.tally import Tally


@dataclass
class OpenFade:
    """The fade that is in progress at one rule's threshold, if there is one."""

    level_v: float = 0.0  # as it was when the fade began, so that a long fade cannot lower it
    length_s: float = 0.0

    def observe(self, tally: Tally, level_v: float, *, follows_on: bool) -> float:
        """The seconds that the longest fade had lasted during this block, counted from its start.

        A fade that ends within the block counts too, or a short limit would be met only by luck.
        """
        counted = tally.counted
        assert counted
        if self.length_s and counted.maximum <= self.level_v:
            self.length_s += tally.observed_s  # across a gap too: missing data ends no fade
            return self.length_s
        ended_s = 0.0
        if self.length_s and follows_on and counted.first <= self.level_v:
            ended_s = self.length_s + _first_fade_s(tally, self.level_v)
        self.level_v = level_v
        if counted.maximum <= level_v:
            self.length_s = tally.observed_s
            return max(ended_s, self.length_s)
        self.length_s = current_fade_s(tally, level_v) or 0.0
        return max(ended_s, self.length_s, _longest_fade_s(tally, level_v))


def _first_fade_s(tally: Tally, level_v: float) -> float:
    assert tally.counted
    samples = sum(
        weight * int(tally.counted.head_runs[index])
        for index, weight in run_level_weights(tally, level_v)
        if tally.counted.first <= tally.settings.run_levels[index]
    )
    return samples / tally.settings.rate_hz


def _longest_fade_s(tally: Tally, level_v: float) -> float:
    """Where several fades share the longest duration bin, their mean."""
    assert tally.counted
    if tally.counted.minimum > level_v:
        return 0.0
    samples = 0.0
    for index, weight in run_level_weights(tally, level_v):
        runs = run_lengths(tally, index, faded=True, with_censored=True)
        if len(occupied := runs.counts.nonzero()[0]):
            samples += weight * float(runs.lengths[occupied[-1]] / runs.counts[occupied[-1]])
    return samples / tally.settings.rate_hz
