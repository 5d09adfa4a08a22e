"""B over A for LCR, AFD and outage, with intervals, and whether a difference is more than chance.

Each record's own 95 % interval comes from its batches, so bursts are allowed for. Two of them are
joined by the method of variance estimates recovery (Donner and Zou, Statistical Methods in Medical
Research 21, 2012). It is applied to square roots, on which a count's error does not depend on the
count, and which unlike logarithms allow a record with no fade.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from pydantic import Field

from fademon.analysis.summary import Summary, Threshold
from fademon.analysis.summary.base import Bounds, Number, Part
from fademon_protocol.errors import InputError

if TYPE_CHECKING:
    import pandas

Verdict = Literal["higher", "lower", "unclear", "chance"]

# For each ratio's name, the fields of a threshold that hold the statistic and its interval.
COMPARED = {
    "lcr": ("lcr_hz", "lcr_ci_hz"),
    "afd": ("afd_s", "afd_ci_s"),
    "outage": ("outage", "outage_ci"),
    "lcr_channel": ("lcr_channel_hz", "lcr_channel_ci_hz"),
    "afd_channel": ("afd_channel_s", "afd_channel_ci_s"),
}
OWN_CODES = ("unlike_filters", "overlap")  # of warnings about the pair, and not about either
_TAIL = 0.025
_LEAST_OVERLAP = 0.01  # of the shorter record
_FEW_CROSSINGS = 10  # so few say nothing of the size of a burst
_LEAST_IF_ALWAYS = _TAIL ** (1 / 8)  # the outage, if each of eight batches was faded throughout
_SAME_BANDWIDTH = 0.1


class ThresholdRatios(Part):
    """B over A at one threshold. A ratio or an interval is null where it has no bound.

    A verdict is higher or lower where B differs by more than chance, allowing for how many
    statistics were compared. It is unclear where the interval leaves out 1 but that allowance is
    not met, and chance where the interval holds 1. It is null where nothing can be said.
    """

    threshold_db: float
    """The threshold relative to the mean; for an absolute one, to A's."""
    threshold_dbm: Number = None
    threshold_v: Number = None
    lcr_ratio: Number
    lcr_ratio_ci: Bounds
    lcr_verdict: Verdict | None
    afd_ratio: Number
    afd_ratio_ci: Bounds
    afd_verdict: Verdict | None
    outage_ratio: Number
    outage_ratio_ci: Bounds
    outage_verdict: Verdict | None
    lcr_channel_ratio: Number
    lcr_channel_ratio_ci: Bounds
    lcr_channel_verdict: Verdict | None
    """Where noise is counted as fading, this is judged in place of `lcr_verdict`."""
    afd_channel_ratio: Number
    afd_channel_ratio_ci: Bounds
    afd_channel_verdict: Verdict | None
    warning_codes: list[str]
    """The codes of the warnings that bear on this threshold in either record."""


class Comparison(Part):
    """Record B over record A. Printing it gives a table and the verdict in words."""

    labels: list[str]
    """Of A and of B."""
    differs: bool | None
    """Whether any statistic is higher or lower by more than chance.

    Null if none is, and no LCR could be judged.
    """
    simulated: bool
    """Whether either is from an emulated board. A file cannot tell."""
    thresholds: list[ThresholdRatios]
    """One for each threshold, in A's order."""
    warnings: list[str]
    """Reasons to distrust the comparison: its own, and then those of each record."""
    warning_codes: list[str]
    """A code for each of `warnings`."""
    summaries: list[Summary] = Field(exclude=True)
    """A and B themselves. They are no part of the JSON form."""

    def __str__(self) -> str:
        from fademon.notebook import comparison_screen

        return comparison_screen(self)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from fademon.notebook import comparison_html

        return comparison_html(self)

    def to_frame(self) -> pandas.DataFrame:
        """A row for each threshold, with each ratio, the bounds of its interval and its verdict."""
        from fademon.notebook import comparison_frame

        return comparison_frame(self)

    def to_latex(self) -> str:
        """The table of ratios, as a LaTeX table that needs no package."""
        from fademon.notebook import comparison_latex

        return comparison_latex(self)


class _Root(NamedTuple):
    """The square root of a statistic, and how far its interval reaches down and up from there."""

    value: float
    down: float
    up: float


class _Contrast(NamedTuple):
    ratio: float | None = None
    interval: tuple[float, float] | None = None
    reaches: float | None = None  # B less A, in half-widths of a 95 % interval


def compare_summaries(a: Summary, b: Summary, labels: tuple[str, str] = ("A", "B")) -> Comparison:
    """Compares two independent records. Raises InputError unless their thresholds are the same."""
    pairs = list(_paired(a, b))
    seconds = a.observed_s, b.observed_s
    contrasts = [{name: _contrast(name, pair, seconds) for name in COMPARED} for pair in pairs]
    judged = [
        {name: each[name].reaches for name in judged_at(pair, (a, b))}
        for each, pair in zip(contrasts, pairs, strict=True)
    ]
    tests = sum(reaches is not None for each in judged for reaches in each.values())
    # Bonferroni's allowance: of many 95 % intervals, one is likely to miss.
    enough = NormalDist().inv_cdf(_TAIL / max(tests, 1)) / NormalDist().inv_cdf(_TAIL)
    verdicts = [{name: _verdict(each.get(name), enough) for name in COMPARED} for each in judged]
    differs = any(x in ("higher", "lower") for each in verdicts for x in each.values())
    has_rate = any(each["lcr"] or each["lcr_channel"] for each in verdicts)
    notes = [*_unlike(a, b), *_overlapping(a, b)]
    for label, summary in zip(labels, (a, b), strict=True):
        codes = summary.warning_codes or [""] * len(summary.warnings)
        notes += zip(codes, (f"{label}: {text}" for text in summary.warnings), strict=True)
    return Comparison(
        labels=list(labels),
        differs=differs if differs or has_rate else None,
        simulated=any(getattr(each, "simulated", False) for each in (a, b)),
        thresholds=list(map(_ratios, pairs, contrasts, verdicts)),
        warnings=[text for _, text in notes],
        warning_codes=[code for code, _ in notes],
        summaries=[a, b],
    )


def judged_at(pair: Iterable[Threshold], summaries: Iterable[Summary]) -> tuple[str, ...]:
    """The names of the ratios that get a verdict. Noise and gaps say nothing of the channel."""
    if any("many_gaps" in each.warning_codes for each in summaries):
        return ("outage",)
    if any("noise" in each.warning_codes for each in pair):
        return "lcr_channel", "afd_channel", "outage"
    return "lcr", "afd", "outage"


def _paired(a: Summary, b: Summary) -> Iterator[tuple[Threshold, Threshold]]:
    of_a, of_b = ({each.as_asked: each for each in summary.thresholds} for summary in (a, b))
    if of_a.keys() != of_b.keys():
        first, second = (", ".join(f"{x:g} {unit}" for x, unit in each) for each in (of_a, of_b))
        raise InputError(
            f"A was analysed at {first or 'no threshold'} and B at {second or 'no threshold'}: "
            "analyse both at the same thresholds"
        )
    return ((each, of_b[key]) for key, each in of_a.items())


def _contrast(
    name: str, pair: tuple[Threshold, Threshold], seconds: tuple[float, float]
) -> _Contrast:
    field = COMPARED[name][0]
    of_a, of_b = (getattr(each, field) for each in pair)
    ratio = of_b / of_a if of_a and of_b is not None else None
    a, b = (_root(name, each) for each in pair)
    if a is None or b is None or not (of_a or of_b):
        return _Contrast(ratio)
    if not name.startswith("afd"):
        a, b = (
            _with_bursts_of(b, a, pair[0], seconds[1] / seconds[0]),
            _with_bursts_of(a, b, pair[1], seconds[0] / seconds[1]),
        )
    lower, higher = sorted((a, b))
    reach = math.hypot(lower.up, higher.down)
    if not reach:
        return _Contrast(ratio)
    inverse = _least_ratio(a, b)
    interval = (_least_ratio(b, a) ** 2, inverse**-2) if inverse else None
    return _Contrast(ratio, interval, (b.value - a.value) / reach)


def _root(name: str, threshold: Threshold) -> _Root | None:
    value, interval = (getattr(threshold, field) for field in COMPARED[name])
    if value == 0 and threshold.lcr_ci_hz:
        interval = interval or (0, 0)  # the other record's bursts will widen it
    if name == "outage" and value == 1 and threshold.lcr_ci_hz:
        interval = _LEAST_IF_ALWAYS, 1
    if value is None or interval is None:
        return None
    root, low, high = map(math.sqrt, (value, *interval))
    return _Root(root, max(root - low, 0), max(high - root, 0))


def _with_bursts_of(other: _Root, own: _Root, threshold: Threshold, longer: float) -> _Root:
    """A record with few fades may just have missed a burst like the other's, `longer` times its."""
    if (threshold.crossings or 0) >= _FEW_CROSSINGS or own.value > other.value:
        return own
    return own._replace(up=max(own.up, other.up * math.sqrt(longer)))


def _least_ratio(top: _Root, bottom: _Root) -> float:
    """The least r for which top - r * bottom is within the two intervals' joint reach of zero."""
    product, low = top.value * bottom.value, top.value**2 - top.down**2
    if low <= 0:
        return 0.0
    return low / (product + math.sqrt(product**2 - low * (bottom.value**2 - bottom.up**2)))


def _verdict(reaches: float | None, enough: float) -> Verdict | None:
    if reaches is None:
        return None
    if abs(reaches) > enough:
        return "higher" if reaches > 0 else "lower"
    return "unclear" if abs(reaches) > 1 else "chance"


def _ratios(
    pair: tuple[Threshold, Threshold],
    contrasts: dict[str, _Contrast],
    verdicts: dict[str, Verdict | None],
) -> ThresholdRatios:
    a, b = pair
    fields: dict[str, Any] = {}
    for name, (ratio, interval, _) in contrasts.items():
        fields |= {f"{name}_ratio": ratio, f"{name}_ratio_ci": interval}
        fields[f"{name}_verdict"] = verdicts[name]
    return ThresholdRatios(
        threshold_db=a.threshold_db,
        threshold_dbm=a.threshold_dbm,
        threshold_v=a.threshold_v,
        warning_codes=list(dict.fromkeys([*a.warning_codes, *b.warning_codes])),
        **fields,
    )


def _unlike(a: Summary, b: Summary) -> Iterator[tuple[str, str]]:
    of_a, of_b = (each.cutoff_hz or each.counting_rate_hz / 2 for each in (a, b))
    if not math.isclose(of_a, of_b, rel_tol=_SAME_BANDWIDTH):
        yield (
            "unlike_filters",
            f"A was counted in a bandwidth of {of_a:.4g} Hz and B in {of_b:.4g} Hz, which may "
            "itself change the fade rate: use one cutoff that suits both",
        )


def _overlapping(a: Any, b: Any) -> Iterator[tuple[str, str]]:
    """Only a Summary from a host's history says when it was measured."""
    if getattr(a, "link", None) and a.link == getattr(b, "link", None):
        shared_s = min(a.interval.end, b.interval.end) - max(a.interval.start, b.interval.start)
        if shared_s > _LEAST_OVERLAP * min(a.observed_s, b.observed_s):
            yield (
                "overlap",
                f"A and B share {shared_s:.3g} s of one link, which hides a difference: "
                "compare stretches that do not overlap",
            )
