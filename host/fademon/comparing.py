"""`fademon.compare`: B over A, for two Summaries, files or arrays."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from fademon.analysis.comparison import Comparison, compare_summaries
from fademon.analysis.summary import Summary
from fademon.monitor.views import LinkSummary
from fademon.offline.analyze import analyze
from fademon_protocol.errors import InputError

Record = Summary | dict[str, Any] | str | os.PathLike[str] | ArrayLike


def compare(
    a: Record, b: Record, *, labels: tuple[str, str] | None = None, **options: Any
) -> Comparison:
    """B over A for LCR, AFD and outage, with 95 % intervals, and whether that is more than chance.

    Args:
        a: The reference: a Summary, one in its JSON form as `fademon.client` gives it, or
            anything that `analyze` takes.
        b: The record to set against it, likewise. The two must not overlap in time.
        labels: What to call them. By default the files' names, or A and B.
        **options: Passed to `analyze` for each that is not yet a Summary, such as `rate_hz` and
            `thresholds_db`.

    Returns:
        A Comparison. Print it for the verdict in words; `differs` holds it, and `thresholds` the
        ratios. A record that is too short for intervals gives ratios with no verdict.

    Raises:
        InputError: A record is unfit, or the two were analysed at different thresholds.
    """
    if options and all(isinstance(each, Summary | dict) for each in (a, b)):
        raise InputError(f"both are analysed already: give {min(options)} to analyze instead")
    names = [Path(x).name if isinstance(x, str | os.PathLike) else "" for x in (a, b)]
    if labels is None:
        labels = (names[0], names[1]) if all(names) and names[0] != names[1] else ("A", "B")
    return compare_summaries(
        _summary(a, options), _summary(b, options), (str(labels[0]), str(labels[1]))
    )


def _summary(record: Record, options: dict[str, Any]) -> Summary:
    return as_summary(record) if isinstance(record, Summary | dict) else analyze(record, **options)


def as_summary(record: object) -> Summary:
    """A Summary as it is, or from its JSON form. Raises InputError for anything else."""
    if isinstance(record, Summary):
        return record
    if not isinstance(record, dict):
        raise InputError(f"a {type(record).__name__} is no Summary: give what analyze returns")
    try:
        return (LinkSummary if "interval" in record else Summary).model_validate(record)
    except ValueError:
        raise InputError("that dictionary is no Summary: give the whole of its JSON form") from None
