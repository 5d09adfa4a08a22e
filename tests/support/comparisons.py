"""Many comparisons of many records, and how often they claim a difference."""

import itertools

import numpy as np

from fademon.analysis import Query
from fademon.analysis.comparison import compare_summaries
from fademon.analysis.summary import Summary
from support.channels import rollup_of
from support.summaries import measured_thresholds

NAMES = ("lcr", "afd", "outage")


def counted(samples, rate_hz, thresholds_db=Query.thresholds_db):
    """As much of a Summary as a comparison reads. With no fits, it suits many records."""
    rollup = rollup_of(samples, rate_hz, block_s=2)
    return Summary.model_construct(
        observed_s=len(samples) / rate_hz,
        counting_rate_hz=rate_hz,
        cutoff_hz=None,
        warnings=[],
        thresholds=measured_thresholds(rollup, Query(thresholds_db, ())),
    )


def compared(first, second=None):
    """Every record of the second list over every one of the first; or each pair within one."""
    pairs = itertools.product(first, second) if second else itertools.combinations(first, 2)
    return list(itertools.starmap(compare_summaries, pairs))


def claimed(comparisons):
    """The share whose verdict is that the two differ."""
    return np.mean([each.differs is True for each in comparisons])


def missed(comparisons, truths=(1, 1, 1)):
    """By threshold and statistic, the share of the intervals given that leave out the truth."""
    thresholds = zip(*(each.thresholds for each in comparisons), strict=True)
    return np.array(
        [
            [
                _share_missing([getattr(each, f"{name}_ratio_ci") for each in ratios], truth)
                for name, truth in zip(NAMES, truths, strict=True)
            ]
            for ratios in thresholds
        ]
    )


def _share_missing(intervals, truth):
    given = [not low <= truth <= high for low, high in filter(None, intervals)]
    return np.mean(given) if given else np.nan
