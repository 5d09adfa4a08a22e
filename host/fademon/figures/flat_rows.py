"""A Summary as rows of plain numbers, one for each threshold: for DataFrames, CSV and MATLAB."""

from __future__ import annotations

import math
import typing
from collections.abc import Iterator

from fademon.analysis.summary import Arq, PacketOutage, Summary, Threshold, ThresholdDesign
from fademon.analysis.summary.base import Part
from fademon.figures.conditions import Conditions
from fademon.figures.labelled import Labelled

_OF_SUMMARY = ("observed_s", "mean", "scintillation_index", "received_w", "path_loss_db")


def threshold_rows(summary: Summary) -> list[dict[str, float]]:
    """Every number at each threshold, with NaN for what is undefined, and 1 for each warning."""
    own_codes = {code for each in summary.thresholds for code in each.warning_codes}
    rows = []
    for threshold in summary.thresholds:
        row = numbers_of(Threshold, threshold)
        for pop in threshold.pop:
            _, *shares = numbers_of(PacketOutage, pop).items()
            row |= {f"pop_{kind}_{pop.packet_s!r}s": share for kind, share in shares}
        row |= numbers_of(ThresholdDesign, threshold.design)
        if summary.design and summary.design.round_trip_s is not None:
            arq = numbers_of(Arq, threshold.design and threshold.design.arq)
            row |= {f"arq_{name}": value for name, value in arq.items()}
        row |= {name: _number(getattr(summary, name)) for name in _OF_SUMMARY}
        for code in summary.warning_codes:
            row[f"warning_{code}"] = int(code in threshold.warning_codes or code not in own_codes)
        rows.append(row)
    return rows


def record_rows(
    labelled: Labelled, conditions: Conditions, undefined: float | None
) -> list[dict[str, object]]:
    """The same for several records, each row after its label and conditions, with equal keys."""
    rows: list[dict[str, object]] = []
    numbers = [threshold_rows(summary) for _, summary in labelled]
    names = dict.fromkeys(name for own in numbers for row in own for name in row)
    blank = {name: 0 if name.startswith("warning_") else math.nan for name in names}
    for index, ((label, _), own) in enumerate(zip(labelled, numbers, strict=True)):
        stated = {
            f"condition_{name}" if name in (*names, "label") else name: values[index]
            for name, values in conditions.items()
        }
        rows += [{"label": label, **stated, **blank, **row} for row in own]
    for row in rows:
        row |= {k: undefined for k, v in row.items() if isinstance(v, float) and math.isnan(v)}
    return rows


def numbers_of(kind: type[Part], part: Part | None) -> dict[str, float]:
    """The fields that hold a number. An interval, such as `lcr_ci_hz`, gives a low and a high."""
    numbers = {}
    for name, field in kind.model_fields.items():
        value = getattr(part, name, None)
        if name.endswith("_ci") or "_ci_" in name:
            for side, bound in zip(("low", "high"), value or (None, None), strict=True):
                numbers[name.replace("_ci", f"_ci_{side}")] = _number(bound)
        elif set(_kinds(field.annotation)) <= {float, int, type(None)}:
            numbers[name] = _number(value)
    return numbers


def _kinds(annotation: object) -> Iterator[object]:
    is_union = type(None) in typing.get_args(annotation)
    return iter(typing.get_args(annotation) if is_union else [annotation])


def _number(value: float | None) -> float:
    return math.nan if value is None else float(value)
