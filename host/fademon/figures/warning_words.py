"""A few words for each warning's code, and the figures on which each warning bears.

The terminal shares these with the pages, so nothing here may load NumPy. See docs/guides/trust.md.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, NamedTuple


class Words(NamedTuple):
    """What a code means, short enough to stand beside a figure. They need no other warning."""

    cause: str
    remedy: str


WORDS = {
    "noise": Words(
        "receiver noise is counted as fading",
        "use more light or a lower cutoff (for a file, --cutoff auto)",
    ),
    "below_dark": Words(
        "samples lie below the dark level",
        "measure it again, or lower the cutoff if noise is the cause",
    ),
    "changed": Words("the channel changed during the record", "analyse each part alone"),
    "data_on_beam": Words("data on the beam is counted as fading", "send steady light"),
    "spectral_line": Words(
        "a steady tone rides on the signal", "shield it from room light and hum"
    ),
    "no_plateau": Words(
        "the count depends on the bandwidth", "look at the rate against the cutoff"
    ),
    "unreached": Words(
        "no sample came near, so A1 and A2 only extrapolate", "choose a threshold nearer the mean"
    ),
    "no_light": Words("there is no light", "check the beam and the dark level"),
    "no_samples": Words("no samples were counted", "choose a longer interval"),
    "no_ladder": Words("an older fademon counted this, with no check for noise", "deploy again"),
    "no_fading": Words("there is no fading to speak of", "check the channel and the light"),
    "drift": Words("the mean drifts", "analyse shorter stretches"),
    "too_short": Words("the record is short", "observe for longer"),
    "too_fast": Words("the signal changes from sample to sample", "sample faster, or filter"),
    "off_grid": Words("the signal leaves the counted levels", "check its scale and dark level"),
    "clipped": Words("samples are clipped", "lower the gain"),
    "lost": Words("samples were lost", "if they are many, check the board or the recorder"),
    "many_gaps": Words("frequent gaps hide crossings", "fill single lost samples, or lose fewer"),
    "short_packet": Words("a packet is shorter than one sample", "ask for longer packets"),
    "poor_fit": Words("the model fits poorly", "trust the measured figures"),
    "fit_failed": Words("a fit failed", "trust the measured figures"),
    "unlike_filters": Words("the records differ in bandwidth", "use one cutoff for both"),
    "overlap": Words("the records share some of their data", "compare separate stretches"),
    # These are no warnings, but say why an answer from replay is withheld.
    "no_trace": Words(
        "the trace of this record is not all kept",
        "choose a run or a recent interval, from a board with fademon 0.6 or later; "
        "for a file, make room in TMPDIR",
    ),
    "not_replayed": Words(
        "so long a record is replayed only on request", "give an erasure share under 1"
    ),
    "few_fades": Words("the record is too short to support it", "observe for longer"),
    "weak_code": Words(
        "no span that is tried lets this code meet the target",
        "use a stronger code, or more margin",
    ),
    "gaps": Words(
        "gaps, or the record's ends, cut too much of the fading", "choose a longer unbroken stretch"
    ),
    "few_packets": Words(
        "the record holds too few packets or round trips",
        "check the round trip and the overhead, or observe for longer",
    ),
}

Topic = Literal["rates", "packets", "level", "scintillation", "fits", "spectrum", "design", "input"]

UNLIT = ("no_light", "no_samples")
_OF_COUNTS = ("too_short", "too_fast", "no_ladder", "drift", "off_grid", "no_fading", "many_gaps")
_OF_DISTRIBUTION = ("changed", "drift", "data_on_beam", "spectral_line", "clipped", "no_fading")
# Warnings that concern only some thresholds are in those thresholds' own codes instead.
_BEARING: dict[Topic, tuple[str, ...]] = {
    "rates": (*UNLIT, *_OF_COUNTS),
    "packets": (*UNLIT, *_OF_COUNTS, "short_packet"),
    "level": (*UNLIT, "drift", "clipped"),
    "scintillation": (*UNLIT, *_OF_DISTRIBUTION),
    "fits": (*UNLIT, *_OF_DISTRIBUTION, "below_dark", "poor_fit", "fit_failed"),
    "spectrum": (*UNLIT, "spectral_line", "data_on_beam", "changed", "too_fast"),
    "design": (*UNLIT, *_OF_COUNTS, "clipped"),
    "input": ("lost", "clipped"),
}


def words_for(code: str) -> Words:
    """The words for a code. One that a later release added gets general ones."""
    return WORDS.get(code, Words("this may be wrong", "read the warning"))


def explained(code: str) -> str:
    """A code's cause and its remedy, as one phrase."""
    return "; ".join(words_for(code))


def bearing_on(topic: Topic, record_codes: Iterable[str]) -> list[str]:
    """Those of a Summary's own codes that bear on a kind of figure, each once."""
    return [code for code in dict.fromkeys(record_codes) if code in _BEARING[topic]]


def on_answer(source: str | None, record_codes: Iterable[str]) -> list[str]:
    """Those of a Summary's own codes that cast doubt on a design answer from that source."""
    codes = list(record_codes)
    return bearing_on("design", codes) + ["poor_fit"] * (source == "fit" and "poor_fit" in codes)


def of_measured(threshold_codes: Iterable[str]) -> list[str]:
    """Those of a threshold's codes that bear on what was counted there, not only on A1 and A2."""
    return [code for code in threshold_codes if code != "unreached"]


def of_outage(threshold_codes: Iterable[str]) -> list[str]:
    """Those of a threshold's codes that bear on its outage, to which brief fades add little."""
    return [code for code in of_channel(threshold_codes) if code != "no_plateau"]


def of_channel(threshold_codes: Iterable[str]) -> list[str]:
    """Those of a threshold's codes that bear on its figures without noise."""
    return [code for code in of_measured(threshold_codes) if code != "noise"]
