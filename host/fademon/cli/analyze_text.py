"""What `fademon analyze` prints: a Summary, and when each rule would have fired."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from fademon.cli.terminal import number, printable, quantity, table

if TYPE_CHECKING:
    from fademon.analysis.summary import Summary, Threshold
    from fademon.offline.rehearsal import Rehearsal


_MOST_EPISODES = 20


def summary_text(summary: Summary) -> str:
    """A Summary as a few lines and two short tables."""
    facts = "\n".join(f"{label:<15}{text}" for label, text in _facts(summary))
    fades = [["threshold", "outage", "LCR /s", "95 % interval", "A1", "A2", "no noise", "AFD"]]
    fades += [_fade_row(threshold) for threshold in summary.thresholds]
    packets = [["threshold", "packet", "packet outage", "Markov", "multistate"]]
    packets += [
        [
            f"{threshold.threshold_db:g} dB",
            quantity(pop.packet_s, "s"),
            *map(number, (pop.empirical, pop.markov, pop.multistate)),
        ]
        for threshold in summary.thresholds
        for pop in threshold.pop
    ]
    return "\n\n".join([facts, *(table(rows) for rows in (fades, packets) if len(rows) > 1)])


def _facts(summary: Summary) -> list[tuple[str, str]]:
    unit = printable(summary.unit or "")
    mean = quantity(summary.mean, unit) if unit in ("V", "W") else f"{number(summary.mean)} {unit}"
    filtered = "none"
    if summary.cutoff_hz:
        counting = quantity(summary.counting_rate_hz, "S/s")
        filtered = f"{summary.filter}, {quantity(summary.cutoff_hz, 'Hz')}, counted at {counting}"
    facts = [
        ("observed", f"{number(summary.observed_s)} s, {summary.samples:,} samples"),
        ("filter", filtered),
        ("mean", mean.strip()),
        ("scintillation", number(summary.scintillation_index)),
    ]
    if summary.received_w is not None and unit != "W":
        facts.append(("power", quantity(summary.received_w, "W")))
    if summary.path_loss_db is not None:
        facts.append(("path loss", f"{summary.path_loss_db:.2f} dB"))
    if summary.fits:
        regime = f" ({summary.fits.regime} regime)" if summary.fits.regime else ""
        facts.append(("model", summary.fits.model + regime))
    return facts


def _fade_row(threshold: Threshold) -> list[str]:
    return [
        f"{threshold.threshold_db:g} dB",
        number(threshold.outage),
        number(threshold.lcr_hz),
        " to ".join(map(number, threshold.lcr_ci_hz or ())) or number(None),
        *map(number, (threshold.lcr_a1_hz, threshold.lcr_a2_hz, threshold.lcr_channel_hz)),
        quantity(threshold.afd_s, "s"),
    ]


def rehearsal_text(results: Sequence[Rehearsal]) -> str:
    """For each rule, whether it would have fired, and when."""
    return "\n".join(["", "alarms", *(line for result in results for line in _lines(result))])


def _lines(result: Rehearsal) -> Iterator[str]:
    episodes = result.episodes
    if not result.judged_s:
        verdict = f"never judged, as {result.no_data_reason}"
    else:
        times = {0: "never fired", 1: "fired once"}.get(len(episodes))
        verdict = f"{times or f'fired {len(episodes)} times'} in {number(result.judged_s)} s judged"
    yield f"  {result.rule} ({result.description}): {verdict}"
    if episodes:
        rows = [
            [_time(each.fired_s), _time(each.resolved_s), number(each.value)]
            for each in episodes[:_MOST_EPISODES]
        ]
        for row in table([["fired", "resolved", "value"], *rows]).splitlines():
            yield f"    {row}"
    if len(episodes) > _MOST_EPISODES:
        yield f"    and {len(episodes) - _MOST_EPISODES} more: --json lists them all"


def _time(seconds: float | None) -> str:
    return "never" if seconds is None else f"{seconds:.1f} s"
