"""A comparison of two records, as a table and in words."""

from __future__ import annotations

from collections.abc import Iterator

from fademon.analysis.comparison import (
    COMPARED,
    OWN_CODES,
    Comparison,
    ThresholdRatios,
    compare_summaries,
    judged_at,
)
from fademon.analysis.summary import Threshold
from fademon.figures.labelled import Labelled
from fademon.figures.notes import explanations
from fademon.figures.numbers import UNDEFINED, bare, setting
from fademon.figures.precision import bracketed, estimate
from fademon.figures.statistics import STATISTICS
from fademon.figures.table import Row, Table
from fademon.figures.warning_words import words_for

_VERDICTS = {
    "higher": "B is higher",
    "lower": "B is lower",
    "unclear": "unclear",
    "chance": "within chance",
    None: "cannot tell",
}
_MOST_NAMED = 3
_CAPTION = (
    "Brackets hold 95 % intervals, from the scatter between batches of each record. Higher and "
    "lower allow for how many statistics are compared; unclear is a difference that does not "
    "survive that allowance."
)


def comparison_of(labelled: Labelled) -> Comparison | None:
    """The second record over the first; None unless there are two, with the same thresholds."""
    asked = [{each.as_asked for each in summary.thresholds} for _, summary in labelled]
    if len(asked) != 2 or asked[0] != asked[1] or not asked[0]:
        return None
    (a_label, a), (b_label, b) = labelled
    return compare_summaries(a, b, (a_label, b_label))


def comparison_table(comparison: Comparison) -> Table:
    """A row for each statistic at each threshold: A, B, B over A, and the verdict."""
    rows = [
        row for ratios, pair in _with_pairs(comparison) for row in _rows(comparison, ratios, pair)
    ]
    named = (
        f"{side}: {label}" if label != side else side
        for side, label in zip("AB", comparison.labels, strict=True)
    )
    head = ["Threshold", "Statistic", "Verdict", "B over A", *named]
    codes = [code for row in rows for marks in row.marks.values() for code in marks]
    codes += [code for code in comparison.warning_codes if code in OWN_CODES]
    return Table("comparison", "B against A", _CAPTION, head, rows, 3, explanations(codes))


def verdict_text(comparison: Comparison) -> str:
    """Whether B differs from A by more than chance, in a sentence or two."""
    sides = zip("AB", comparison.labels, strict=True)
    a, b = (side if label == side else f"{side} ({label})" for side, label in sides)
    rows = comparison_table(comparison).rows
    if comparison.differs is None:
        text = f"It cannot be told whether {b} differs from {a}, as {_obstacle(comparison)}."
    elif comparison.differs:
        found = _findings(comparison, "higher", "lower")
        text = f"{b} differs from {a} by more than chance: {found}."
    else:
        text = f"{b} does not differ from {a} by more than chance"
        text += (
            ", where that can be told." if any(_VERDICTS[None] in x.cells for x in rows) else "."
        )
        if unclear := _findings(comparison, "unclear"):
            text += f" A longer record may settle whether {unclear}."
        else:
            text += " The intervals say how large a difference could still be."
    for side, summary in zip("AB", comparison.summaries, strict=True):
        if out := [each for each in summary.thresholds if each.outage == 1]:
            lowest = min(out, key=lambda each: each.threshold_db)
            text += f" {side} never rises above {setting(*lowest.as_asked)}: it is one long fade."
    if any(row.marks for row in rows):
        text += " Warnings bear on some of the figures."
    own = (code for code in comparison.warning_codes if code in OWN_CODES)
    text += "".join(f" But {words_for(code).cause}." for code in own)
    return text + " The data are simulated." * comparison.simulated


def _obstacle(comparison: Comparison) -> str:
    for code in ("no_light", "many_gaps", "noise"):
        if code in comparison.warning_codes:
            return ": ".join(words_for(code))
    return "too few fades were seen: observe for longer, or choose a threshold nearer the mean"


def _with_pairs(comparison: Comparison) -> Iterator[tuple[ThresholdRatios, list[Threshold]]]:
    by_key = [{each.as_asked: each for each in x.thresholds} for x in comparison.summaries]
    for ratios, key in zip(comparison.thresholds, by_key[0], strict=True):
        yield ratios, [each[key] for each in by_key]


def _rows(comparison: Comparison, ratios: ThresholdRatios, pair: list[Threshold]) -> Iterator[Row]:
    judged = judged_at(pair, comparison.summaries)
    for index, name in enumerate(dict.fromkeys(("lcr", "afd", *judged))):
        statistic = STATISTICS[COMPARED[name][0]]
        verdict = _VERDICTS[getattr(ratios, f"{name}_verdict")] if name in judged else "not judged"
        ratio, interval = getattr(ratios, f"{name}_ratio"), getattr(ratios, f"{name}_ratio_ci")
        cells = ["" if index else setting(*pair[0].as_asked), statistic.label, verdict]
        row = Row([*cells, UNDEFINED if ratio is None else bracketed(bare, ratio, interval)])
        for summary, threshold in zip(comparison.summaries, pair, strict=True):
            if codes := statistic.codes(summary, threshold):
                row.marks[len(row.cells)] = codes
            row.cells.append(bracketed(statistic.show, *statistic.read(summary, threshold)))
        yield row


def _findings(comparison: Comparison, *verdicts: str) -> str:
    phrases = [
        _finding(name, ratios, pair)
        for ratios, pair in _with_pairs(comparison)
        for name in COMPARED
        if getattr(ratios, f"{name}_verdict") in verdicts
        # A link that is always out has fewer fades, which is no gain.
        and (
            name == "outage"
            or all(each.outage != 1 for each in pair)
            or not _outage_differs(ratios)
        )
    ]
    if (more := len(phrases) - _MOST_NAMED) > 0:
        phrases[_MOST_NAMED:] = [f"{more} more in the table"]
    return ", and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def _outage_differs(ratios: ThresholdRatios) -> bool:
    return ratios.outage_verdict in ("higher", "lower")


def _finding(name: str, ratios: ThresholdRatios, pair: list[Threshold]) -> str:
    label = STATISTICS[COMPARED[name][0]].label.replace("Outage", "outage")
    what = f"the {label} at {setting(*pair[0].as_asked)}"
    ratio, interval = getattr(ratios, f"{name}_ratio"), getattr(ratios, f"{name}_ratio_ci")
    if not ratio:
        return f"{what} {'rises from' if ratio is None else 'falls to'} zero"
    return f"{what} is {estimate(bare, ratio, interval).value} times as large"
