"""Measures the accuracy of A1, A2, the density's shape and the packet models, over 20 seeds.

    PYTHONPATH=tests python tests/bench/bench_fit_accuracy.py [SEEDS]

Each record is cut in two. Everything is fitted to the first half and judged against counts that it
has not seen, unless a table says otherwise. docs/internals/fits.md explains the tables.
"""

import sys
from typing import NamedTuple

import numpy as np
import pytest

from fademon.analysis.estimates.packets import Packets, measured_outages
from fademon.analysis.fits.shape import BLOCKAGE, density_shape
from fademon.figures.plain_text import table
from fademon.simulation.channel import CHANNEL_NAMES, Channel
from support import channels, held_out
from support.held_out import THRESHOLDS_DB

FIRST_SEED = 100  # the methods were developed on lower ones
RATE_HZ = 10_000
HALF_S = 120
RARE_CROSSINGS = (3, 30)  # in a half
PACKETS_S = (0.001, 0.01, 0.1)
PACKET_CROSSINGS = 30
# Through the filter at 100 kS/s, with a noise of this RMS; the halves last 30 s.
FAST = (("small-tap", 0), ("rising-large", 0), ("rising-large", 0.01))
ODD = (channels.skewed, channels.bimodal, channels.pointing)
RATE_COLUMNS = ["first half's counts", "A1", "A2"]


class Trial(NamedTuple):
    """What one record of one channel gave."""

    errors: np.ndarray  # median and worst, of the count, A1 and A2
    predicted_hz: np.ndarray  # those three, then A2 by likelihood
    unseen_hz: np.ndarray  # the second half's LCR
    blockage: list[bool]
    packet_errors: list[float]


def trial(name, seed):
    samples = Channel(name, RATE_HZ, seed).read(2 * HALF_S * RATE_HZ)
    first, second = held_out.halves(samples, RATE_HZ, mean=1.0)
    predicted_hz = held_out.predictions_hz(first)
    by_likelihood_hz = held_out.predictions_hz(first, method="likelihood")[2]
    return Trial(
        held_out.errors(predicted_hz, second),
        np.vstack([predicted_hz, by_likelihood_hz]),
        held_out.counted_hz(second),
        blockages(samples[: 60 * RATE_HZ], seed),
        packet_errors(first, second, predicted_hz),
    )


def blockages(samples, seed):
    """Whether a second peak is found: as it is, in 10 s of it, and behind three poor receivers."""
    noise = np.random.default_rng(seed).standard_normal(len(samples))
    records = [
        held_out.normalised(samples, RATE_HZ),
        held_out.normalised(samples[: 10 * RATE_HZ], RATE_HZ),
        held_out.normalised(samples + 0.03 * noise, RATE_HZ),
        held_out.normalised(samples - 0.02, RATE_HZ),
        held_out.normalised(np.round(32 * samples) / 32, RATE_HZ, 1000),
    ]
    return [density_shape(record.histogram) == BLOCKAGE for record in records]


def packet_errors(first, second, predicted_hz):
    """Errors at the deepest threshold with 30 fades: relative, then absolute at -3 dB."""
    deepest = np.flatnonzero(predicted_hz[0] * HALF_S >= PACKET_CROSSINGS)[0]
    packets = []
    for place in (deepest, np.searchsorted(THRESHOLDS_DB, -3)):
        (level,) = first.levels(THRESHOLDS_DB[place])
        lcr_a2_hz = predicted_hz[2, place] or np.nan
        packets.append((level, Packets(first, level, first.curves.at(level), lcr_a2_hz)))
    (level, rare), (_, common) = packets
    own = np.array([(pop.empirical, pop.multistate, pop.markov) for pop in rare.at(PACKETS_S)]).T
    unseen = measured_outages(second, level, PACKETS_S)
    model = common.run_model()
    return [
        *np.abs(own / unseen - 1).max(axis=1),
        np.abs(own[1] / own[0] - 1).max(),
        model.multistate_error,
        model.markov_error,
    ]


def other_rate_errors(seeds):
    """Pairs of a label and the errors of each record."""
    for name, noise_rms in FAST:
        records = (Channel(name, 100_000, seed, noise_rms).read(6_000_000) for seed in seeds)
        label = f"{name}, 100 kS/s" + (f", {noise_rms:.0%} noise" if noise_rms else "")
        yield label, [held_out.rate_errors(each, 100_000, 5000) for each in records]
    for channel in ODD:
        records = (channel(np.random.default_rng(seed), 2**19, 4000) for seed in seeds)
        yield channel.__name__, [held_out.rate_errors(each, 4000) for each in records]
    for trace in (held_out.walk_less_its_trend, held_out.rain_link):
        try:
            yield f"{trace.__name__}, measured", [held_out.trace_errors(trace)]
        except pytest.skip.Exception as missing:
            print(missing, file=sys.stderr)


def rate_row(label, errors):
    cells = 100 * np.median(errors, axis=0)
    return [label, *(f"{median:.1f}, {worst:.0f}" for median, worst in cells)]


def tail_row(name, trials):
    truth_hz = np.mean([each.unseen_hz for each in trials], axis=0)
    least, most = np.divide(RARE_CROSSINGS, HALF_S)
    rare = (THRESHOLDS_DB < 0) & (truth_hz >= least) & (truth_hz <= most)
    if not rare.any():
        return [name, *"-----"]
    ratios = np.array([each.predicted_hz[:, rare] for each in trials]) / truth_hz[rare]
    medians = 100 * np.median(np.abs(ratios - 1), axis=(0, 2))
    lost = np.mean((ratios[:, 2] < 1 / 2) | (ratios[:, 2] > 2))
    return [name, *(f"{each:.0f}" for each in (*medians, 100 * lost))]


def packet_row(name, trials):
    errors = np.array([each.packet_errors for each in trials])
    medians, worsts = np.median(errors, axis=0), errors.max(axis=0)
    relative = [f"{100 * each:.0f}" for each in medians[:3]]
    own = f"{100 * medians[3]:.1f}, {100 * worsts[3]:.1f}"
    return [name, *relative, own, *(f"{each:.3f}" for each in worsts[4:])]


def show(title, columns, rows):
    print(title, table([["", *columns], *rows]), "", sep="\n", flush=True)


def main(seed_count=20):
    seeds = range(FIRST_SEED, FIRST_SEED + seed_count)
    trials = {name: [trial(name, seed) for seed in seeds] for name in CHANNEL_NAMES}
    errors = [(name, [each.errors for each in runs]) for name, runs in trials.items()]
    show(
        "LCR: error in % at the median and the worst threshold; median of the seeds",
        RATE_COLUMNS,
        [rate_row(*each) for each in (*errors, *other_rate_errors(seeds))],
    )
    show(
        "Deep tails: median error in %, against the mean of all the second halves",
        [*RATE_COLUMNS, "A2 by likelihood", "% with A2 null or off twofold"],
        [tail_row(*each) for each in trials.items()],
    )
    show(
        f"Shape: records called blockage, of {seed_count}",
        ["60 s", "10 s", "3 % noise", "dark -2 %", "32 steps"],
        [
            [name, *map(str, np.sum([each.blockage for each in runs], axis=0))]
            for name, runs in trials.items()
        ],
    )
    show(
        "Packet outage: error in % in rare fades; then in sample: the same, and absolute at -3 dB",
        ["empirical", "multistate", "markov", "own, %", "own, absolute", "markov, absolute"],
        [packet_row(*each) for each in trials.items()],
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
