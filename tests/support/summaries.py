"""Summaries of short synthetic records, for tests of what shows them."""

import functools

import numpy as np

import fademon
from fademon.analysis import Query
from fademon.analysis.build_summary import summarize
from support import channels

RATE_HZ = 20_000


@functools.cache
def summary_of(kind, **options):
    """`kind` is dark, steady, brief, or the name of a channel in support.channels."""
    if kind == "dark":  # only a live link can be: a dark file is refused
        return summarize(channels.rollup_of(np.zeros(2000), RATE_HZ), Query())
    rng = np.random.default_rng(5)
    plain = {"steady": np.ones(2000), "brief": rng.uniform(0.1, 2, 100)}
    samples = plain[kind] if kind in plain else getattr(channels, kind)(rng, 10 * RATE_HZ, RATE_HZ)
    return fademon.analyze(samples, rate_hz=RATE_HZ, cutoff_hz=None, **options)
