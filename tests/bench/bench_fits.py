"""Times the fits, the whole Summary and the roll-ups, on simulated minutes at 100 kS/s.

    PYTHONPATH=tests python tests/bench/bench_fits.py

Times are of the processor, best of five. The aim is a full set of fits in under 0.3 s.
The peer is SciPy's fit of one generalized Gamma to every hundredth sample.
"""

import time
from functools import partial

from scipy import stats

from fademon.analysis import Query, Rollup, decode_rollup, encode_rollup, merge_rollups
from fademon.analysis.build_summary import summarize
from fademon.analysis.fits.histogram import Histogram
from fademon.analysis.fits.models import fit_models
from fademon.figures.plain_text import table
from fademon.simulation.channel import Channel
from fademon.simulation.scenarios import SCENARIOS
from support.tallies import blocks_of

RATE_HZ = 100_000
NOISE_RMS = 0.002


def milliseconds(work, repeats=5):
    times = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return f"{1000 * min(times):.1f}"


def measure(name):
    samples = Channel(name, RATE_HZ, noise_rms=NOISE_RMS).read(120 * RATE_HZ)
    blocks = list(enumerate(blocks_of(samples, RATE_HZ, 5000)))
    minutes = [Rollup.of_blocks(blocks[first : first + 120], 0.5) for first in (0, 120)]
    whole, stored = merge_rollups(minutes), encode_rollup(minutes[0])
    histogram = Histogram.of(whole.tally.counted, whole.tally.mean)
    thinned = samples[::100].clip(1e-6).astype(float)
    return {
        "all fits, ms": milliseconds(partial(fit_models, histogram, Query())),
        "scipy.stats, one fit, ms": milliseconds(partial(stats.gengamma.fit, thinned, floc=0), 1),
        "whole Summary, ms": milliseconds(partial(summarize, whole, Query())),
        "roll up a minute, ms": milliseconds(partial(Rollup.of_blocks, blocks[:120], 0.5)),
        "merge 60 minutes, ms": milliseconds(partial(merge_rollups, minutes * 30)),
        "encode a minute, ms": milliseconds(partial(encode_rollup, minutes[0])),
        "decode a minute, ms": milliseconds(partial(decode_rollup, stored)),
        "a stored minute, kB": f"{len(stored) / 1000:.1f}",
    }


if __name__ == "__main__":
    results = [measure(name) for name in SCENARIOS]
    print(
        table([["", *SCENARIOS], *([key, *(each[key] for each in results)] for key in results[0])])
    )
