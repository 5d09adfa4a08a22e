"""What the Runs page shows of the ticked runs, as finished JSON. It runs in a worker process."""

from __future__ import annotations

from collections.abc import Sequence

from fademon.figures.comparison_table import comparison_of, comparison_table, verdict_text
from fademon.figures.conditions import Conditions, lacking_plots, numeric
from fademon.figures.labelled import distinct
from fademon.figures.statistics import STATISTICS
from fademon.figures.studies import condition_figure, record_tables
from fademon.monitor.views import LinkSummary
from fademon.web import panels


def ticked_runs(
    summaries: Sequence[tuple[str, LinkSummary]],
    conditions: Conditions,
    statistic: str,
    against: str,
) -> str:
    """Their analysis, led by a verdict on two or a row for each of more, and by one plot.

    That is of the statistic against the condition, or against the first numeric one.
    """
    labelled, choices = distinct(summaries), numeric(conditions)
    against = against if against in choices else next(iter(choices), "")
    comparison = comparison_of(labelled)
    tables = [comparison_table(comparison)] if comparison else record_tables(labelled, conditions)
    lead = {
        "verdict": comparison and verdict_text(comparison),
        "tables": tables,
        "figure": condition_figure(labelled, conditions, statistic, against) if against else None,
        "statistics": {name: each.label for name, each in STATISTICS.items()},
        "conditions": choices,
        "against": against,
        "lacking": lacking_plots(conditions),
    }
    return panels.analysis(summaries, lead=lead if len(labelled) > 1 else None)
