"""Single quantities as finished text, and the few of them that head a link's page."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fademon.analysis.summary import Summary, Threshold
from fademon.figures.notes import Note, causes
from fademon.figures.numbers import (
    decibels,
    number,
    per_second,
    percent,
    quantity,
    seconds,
    setting,
)
from fademon.figures.precision import Interval, Show, bracketed, estimate
from fademon.figures.terms import TERMS
from fademon.figures.warning_words import UNLIT, bearing_on, of_measured, of_outage


class Fact(NamedTuple):
    """One quantity as finished text, with a line that explains it."""

    name: str
    text: str
    hint: str
    codes: Sequence[str] = ()  # of the warnings that bear on it
    is_code: bool = False


@dataclass(frozen=True)
class Reading:
    """A fact in large type, with the causes of its warnings."""

    name: str
    text: str
    hint: str
    notes: list[Note]
    aside: str = ""  # the value to trust instead
    interval: str = ""


def headline(summary: Summary) -> list[Reading]:
    """The few statistics to read from across the room, at the first threshold and packet length."""
    threshold = summary.thresholds[0]
    own = of_measured(threshold.warning_codes)
    of_rates = causes(own + bearing_on("rates", summary.warning_codes))
    lcr, lcr_ci = _with_interval(per_second, threshold.lcr_hz, threshold.lcr_ci_hz)
    afd, afd_ci = _with_interval(seconds, threshold.afd_s, threshold.afd_ci_s)
    outage, outage_ci = _with_interval(percent, threshold.outage, threshold.outage_ci)
    lcr_aside, afd_aside = without_noise(threshold)
    others = [
        *(
            Fact(
                "Packet outage",
                percent(pop.empirical),
                f"{quantity(pop.packet_s, 's')} packets that meet a fade",
                own + bearing_on("packets", summary.warning_codes),
            )
            for pop in threshold.pop[:1]
        ),
        mean_level(summary) if summary.received_w is None else received_power(summary),
        scintillation(summary),
    ]
    return [
        Reading("Fade rate (LCR)", lcr, TERMS["lcr"], of_rates, lcr_aside, lcr_ci),
        Reading("Fade duration (AFD)", afd, TERMS["afd"], of_rates, afd_aside, afd_ci),
        Reading("Outage", outage, TERMS["outage"], causes(of_outage(own)), interval=outage_ci),
        *(Reading(each.name, each.text, each.hint, causes(each.codes)) for each in others),
    ]


def _with_interval(show: Show, value: float | None, interval: Interval) -> tuple[str, str]:
    text, _, bounds = bracketed(show, value, interval).partition("\n")
    return text, bounds and f"95 % interval: {bounds[1:-1].replace(', ', ' to ')}"


def without_noise(threshold: Threshold) -> tuple[str, str]:
    """The channel's own LCR and AFD, in words, where noise spoils the counted ones; else empty."""
    if "noise" not in threshold.warning_codes:
        return "", ""
    if threshold.lcr_channel_hz is None:
        return "Unknown without noise", "Unknown without noise"
    lcr = estimate(per_second, threshold.lcr_channel_hz, threshold.lcr_channel_ci_hz).value
    afd = estimate(seconds, threshold.afd_channel_s, threshold.afd_channel_ci_s).value
    afd = "No fades" if threshold.afd_channel_s is None else afd
    return f"{lcr} without noise", f"{afd} without noise"


def threshold_cell(threshold: Threshold) -> str:
    """A threshold as it was asked for. Under an absolute one stands what it is from the mean."""
    value, unit = threshold.as_asked
    return setting(value, unit) + f"\n{decibels(threshold.threshold_db)}" * (unit != "dB")


def unlit_codes(summary: Summary) -> list[str]:
    """The code that says why a Summary has no figures, if it has none."""
    return [code for code in summary.warning_codes if code in UNLIT]


def mean_level(summary: Summary) -> Fact:
    """The mean, in the record's own unit."""
    unit = summary.unit or ""
    show = quantity if unit in ("V", "W") else number
    codes = bearing_on("level", summary.warning_codes)
    return Fact("Mean level", show(summary.mean, unit), TERMS["mean"], codes)


def received_power(summary: Summary) -> Fact:
    """The mean as optical power, or what it would take to know that."""
    text, codes = quantity(summary.received_w, "W"), bearing_on("level", summary.warning_codes)
    if summary.received_w is None and not unlit_codes(summary):
        return Fact("Received power", text, "Needs the detector's volts per watt")
    return Fact("Received power", text, TERMS["power"], codes)


def scintillation(summary: Summary) -> Fact:
    """The scintillation index."""
    text = number(summary.scintillation_index)
    codes = bearing_on("scintillation", summary.warning_codes)
    return Fact("Scintillation index", text, TERMS["scintillation"], codes)
