"""Summaries of short synthetic records, for tests of what shows them."""

import functools

import numpy as np

import fademon
from fademon.analysis import Query
from fademon.analysis.build_summary import summarize
from fademon.analysis.estimates.packets import measured_outages
from fademon.analysis.estimates.rates import measured_rates
from fademon.analysis.normalised import Normalised
from fademon.analysis.summary import PacketOutage, Threshold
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


def measured_thresholds(rollup, query, mean=None):
    """The measured fields of a Summary's thresholds. With no fits, it suits many records."""
    tally = rollup.tally
    normalised = Normalised(tally, tally.counted, rollup.scatter, mean or tally.mean)
    levels = normalised.levels(query.thresholds_db)
    with np.errstate(all="ignore"):
        columns = measured_rates(normalised, levels)
        outages = [measured_outages(normalised, level, query.packets_s) for level in levels]
    return [
        Threshold(
            threshold_db=threshold_db,
            pop=[
                PacketOutage(packet_s=packet_s, empirical=outage)
                for packet_s, outage in zip(query.packets_s, outages[row], strict=True)
            ],
            **{name: column[row] for name, column in columns.items()},
        )
        for row, threshold_db in enumerate(query.thresholds_db)
    ]
