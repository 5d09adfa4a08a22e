"""A Summary as plain text, for `fademon analyze` and for `print`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from fademon.figures.ladder_words import plateau_lack
from fademon.figures.plain_text import (
    mark_key,
    marked,
    number,
    printable,
    quantity,
    seconds_to_digits,
    table,
    to_digits,
)
from fademon.figures.precision import Interval, Show, estimate
from fademon.figures.terms import SHAPES
from fademon.figures.warning_words import bearing_on, of_channel, of_measured

if TYPE_CHECKING:
    from fademon.analysis.summary import Summary, Threshold


_RATES_HEAD = ("LCR /s", "95 % interval", "AFD", "95 % interval")

_Row = tuple[list[str], list[str]]  # its cells, and the codes of the warnings that bear on them


def summary_text(summary: Summary) -> str:
    """A Summary as a few lines and three short tables, with each warning by what it spoils."""
    facts, thresholds = _facts(summary), summary.thresholds
    of_rates = bearing_on("rates", summary.warning_codes)
    of_packets = bearing_on("packets", summary.warning_codes)
    tables: list[list[_Row]] = [
        [
            (["threshold", "outage", *_RATES_HEAD, "A1 /s", "A2 /s"], of_rates),
            *map(_fade_row, thresholds),
        ],
        [(["without noise", *_RATES_HEAD, "plateau"], of_rates), *map(_channel_row, thresholds)],
        [
            (["threshold", "packet", "packet outage", "Markov", "multistate"], of_packets),
            *(row for threshold in thresholds for row in _packet_rows(threshold)),
        ],
    ]
    tables = [rows for rows in tables if len(rows) > 1]
    parts = [
        "\n".join(marked(f"{label:<15}{text}", codes) for (label, text), codes in facts),
        *map(_marked_table, tables),
        mark_key(code for rows in (facts, *tables) for _, codes in rows for code in codes),
    ]
    return "\n\n".join(filter(None, parts))


def threshold_text(threshold: Threshold) -> str:
    """A threshold as it was asked for, and an absolute one also in dB from the mean."""
    value, unit = threshold.as_asked
    return f"{value:g} {unit}" + f" ({threshold.threshold_db:z.1f} dB)" * (unit != "dB")


def _marked_table(rows: list[_Row]) -> str:
    lines = table([cells for cells, _ in rows]).splitlines()
    return "\n".join(marked(line, codes) for line, (_, codes) in zip(lines, rows, strict=True))


def _facts(summary: Summary) -> list[_Row]:
    unit = printable(summary.unit or "")
    mean = quantity(summary.mean, unit) if unit in ("V", "W") else f"{number(summary.mean)} {unit}"
    filtered = "none"
    if summary.cutoff_hz:
        counting = quantity(summary.counting_rate_hz, "S/s")
        filtered = f"{summary.filter}, {quantity(summary.cutoff_hz, 'Hz')}, counted at {counting}"
    codes = summary.warning_codes
    of_level, of_density = bearing_on("level", codes), bearing_on("scintillation", codes)
    observed = f"{number(summary.observed_s)} s, {summary.samples:,} samples"
    facts: list[_Row] = [
        (["observed", observed], bearing_on("input", codes)),
        (["filter", filtered], []),
        (["mean", mean.strip()], of_level),
        (["scintillation", number(summary.scintillation_index)], of_density),
    ]
    if summary.received_w is not None and unit != "W":
        facts.append((["power", quantity(summary.received_w, "W")], of_level))
    if summary.path_loss_db is not None:
        facts.append((["path loss", f"{summary.path_loss_db:.2f} dB"], of_level))
    if fits := summary.fits:
        facts.append((["shape", SHAPES.get(fits.shape or "", "-")], of_density))
        facts.append((["model", fits.model], bearing_on("fits", codes)))
        if fits.a1_error is not None or fits.a2_error is not None:
            errors = f"A1 {_percent(fits.a1_error)}, A2 {_percent(fits.a2_error)}"
            facts.append((["LCR error", f"{errors}, on this record's own data"], []))
    return facts


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{to_digits(100 * share, 2)} %"


def _with_interval(show: Show, value: float | None, interval: Interval) -> list[str]:
    text, bounds = estimate(show, value, interval)
    return [text, " to ".join(bounds) or "-"]


def _fade_row(threshold: Threshold) -> _Row:
    cells = [
        threshold_text(threshold),
        estimate(to_digits, threshold.outage, threshold.outage_ci).value,
        *_with_interval(to_digits, threshold.lcr_hz, threshold.lcr_ci_hz),
        *_with_interval(seconds_to_digits, threshold.afd_s, threshold.afd_ci_s),
        *map(number, (threshold.lcr_a1_hz, threshold.lcr_a2_hz)),
    ]
    return cells, threshold.warning_codes


def _channel_row(threshold: Threshold) -> _Row:
    cutoff_hz = threshold.plateau_cutoff_hz
    cells = [
        threshold_text(threshold),
        *_with_interval(to_digits, threshold.lcr_channel_hz, threshold.lcr_channel_ci_hz),
        *_with_interval(seconds_to_digits, threshold.afd_channel_s, threshold.afd_channel_ci_s),
        quantity(cutoff_hz, "Hz") if cutoff_hz else plateau_lack(threshold) or "-",
    ]
    return cells, of_channel(threshold.warning_codes)


def _packet_rows(threshold: Threshold) -> Iterator[_Row]:
    for pop in threshold.pop:
        shares = map(number, (pop.empirical, pop.markov, pop.multistate))
        cells = [threshold_text(threshold), quantity(pop.packet_s, "s"), *shares]
        yield cells, of_measured(threshold.warning_codes)
