"""Words for the design answers that the terminal and the pages share."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fademon.figures.numbers import number, setting
from fademon.figures.precision import supported

if TYPE_CHECKING:
    from fademon.analysis.summary import Design


def margin_text(design: Design) -> str:
    """The margin, with its unit, to the digits that its interval supports."""
    return f"{_like_margin(design, design.margin_db)} dB"


def margin_interval_text(design: Design) -> str:
    """The margin's 95 % interval; empty with no margin, or from a release that gave none."""
    if design.margin_db is None or design.dark_error is None:
        return ""
    if design.margin_ci_db is None:
        return "no upper bound"
    return "{} to {} dB".format(*(_like_margin(design, bound) for bound in design.margin_ci_db))


def dark_error_text(design: Design) -> str:
    """How far the dark level is taken to be uncertain, as a percentage."""
    return setting(100 * (design.dark_error or 0), "%")


def dark_margins_text(design: Design) -> str:
    """The margins if the dark level is off either way; empty where they are unknown."""
    if design.margin_dark_low_db is None:
        return ""
    low = _like_margin(design, design.margin_dark_low_db)
    if design.margin_dark_high_db is None:
        return f"from {low} dB to no margin being enough"
    high = _like_margin(design, design.margin_dark_high_db)
    return f"still {low} dB" if low == high else f"{low} to {high} dB"


def ber_threshold_withheld(design: Design) -> str | None:
    """The code for which the BER threshold is withheld: that of the SNR, unless one was given."""
    return design.withheld.get("required_snr_db") if design.ber_threshold_db is None else None


def _like_margin(design: Design, value_db: float | None) -> str:
    if design.margin_ci_db:
        rounded, digits = supported(value_db, design.margin_ci_db)
        return number(rounded, digits=digits)
    return number(value_db, digits=2)
