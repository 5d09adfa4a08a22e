"""The metrics that a rule can watch. All that differs between them, but their formulas, is here."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal


class Basis(Enum):
    """What a metric is read from. The first four are windows of recent blocks."""

    LEVELS = auto()  # the histogram and the crossings
    LADDER = auto()  # those at each octave below the cutoff too
    RUNS = auto()  # the lengths of fades and good runs too
    INPUTS = auto()  # the counts of lost and clipped samples
    FADE = auto()  # the fade in progress
    LIGHT = auto()  # the latest block against the recent mean
    SILENCE = auto()  # how overdue the next block is


@dataclass(frozen=True)
class Metric:
    """A quantity that a rule can watch, and the keys that such a rule takes."""

    label: str
    basis: Basis
    unit: str = ""
    lowest: float = 0.0  # these two bound its value, in `unit`
    highest: float = math.inf
    only_side: Literal["above", "below"] | None = None  # the one kind of limit that makes sense
    has_threshold: bool = False
    has_packet: bool = False
    needs_light: bool = False  # in the dark it would measure noise, or read zero as if all is well
    needs_clip_limits: bool = False  # which a board knows, but few files state

    @property
    def has_window(self) -> bool:
        """Whether it is taken over the rule's `window_s`."""
        return self.basis in (Basis.LEVELS, Basis.LADDER, Basis.RUNS, Basis.INPUTS)


METRICS = {
    "lcr_hz": Metric("fade rate", Basis.LEVELS, "/s", has_threshold=True, needs_light=True),
    "lcr_channel_hz": Metric(
        "fade rate without noise", Basis.LADDER, "/s", has_threshold=True, needs_light=True
    ),
    "afd_s": Metric(
        "average fade duration", Basis.LEVELS, "s", has_threshold=True, needs_light=True
    ),
    "outage": Metric("outage", Basis.LEVELS, highest=1, has_threshold=True),
    "packet_outage": Metric(
        "packet outage", Basis.RUNS, highest=1, has_threshold=True, has_packet=True
    ),
    "mean_v": Metric("mean level", Basis.LEVELS, "V"),
    "mean_dbm": Metric("mean power", Basis.LEVELS, "dBm", lowest=-math.inf),
    "scintillation_index": Metric("scintillation index", Basis.LEVELS, needs_light=True),
    "fade_s": Metric("current fade", Basis.FADE, "s", only_side="above", has_threshold=True),
    "light_db": Metric(
        "light against its recent mean", Basis.LIGHT, "dB", lowest=-math.inf, only_side="below"
    ),
    "silence_s": Metric("silence", Basis.SILENCE, "s", only_side="above"),
    "lost_share": Metric("share of samples lost", Basis.INPUTS, highest=1, only_side="above"),
    "clipped_share": Metric(
        "share of samples clipped",
        Basis.INPUTS,
        highest=1,
        only_side="above",
        needs_clip_limits=True,
    ),
}
