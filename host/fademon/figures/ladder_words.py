"""What the figure of LCR against the cutoff says where it has no plateau to mark."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from fademon.figures.notes import Place, named

if TYPE_CHECKING:
    from fademon.analysis.summary import Threshold

_REMARKS = {
    "no ladder": "No ladder{}: an older fademon counted this, at one cutoff only.",
    "no plateau": "No plateau{}, so the rate without noise is unknown.",
    "no fades": "No fades without noise{}, which a log axis cannot show.",
}


def plateau_lack(threshold: Threshold) -> str:
    """Why a threshold has no plateau to show, in two words; empty if it has one, or no light."""
    if threshold.level is None:
        return ""
    if threshold.ladder is None:
        return "no ladder"
    if threshold.plateau_cutoff_hz is None:
        return "no plateau"
    return "" if threshold.lcr_channel_hz else "no fades"


def ladder_remarks(shown: Iterable[tuple[Place, Threshold]]) -> str:
    """Sentences on those of the thresholds that have no plateau to mark."""
    lacking: dict[str, list[Place]] = {}
    for place, threshold in shown:
        if lack := plateau_lack(threshold):
            whole = lack == "no ladder"  # a record has one at every threshold, or at none
            lacking.setdefault(lack, []).append(Place(place.label) if whole else place)
    return " ".join(
        _REMARKS[lack].format(f" {named(places)}".rstrip()) for lack, places in lacking.items()
    )
