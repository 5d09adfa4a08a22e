import math

import numpy as np
import pytest

from fademon_protocol.grid import LEVELS
from fademon_protocol.level_curves import LevelCurves
from support.tallies import tally_of

RNG = np.random.default_rng(3)
SIGNALS = {
    "light": RNG.gamma(4, 0.25, 500),
    "noise about dark": RNG.normal(0, 1e-5, 500),
    "past the grid's top": RNG.uniform(3000, 5000, 500),
    "below dark": -RNG.uniform(1, 2, 500),
    "steady": np.ones(500),
}


@pytest.mark.parametrize("name", SIGNALS)
def test_one_level_reads_as_it_does_among_many(name):
    samples = SIGNALS[name].astype(np.float32)
    curves = LevelCurves.of(tally_of(samples, 1000, watch_levels=[0.3, 0.7]))
    special = [0.3, 0.7, 0.7 * (1 + 1e-6), 0, -1, math.nan, math.inf, *LEVELS[[0, 1, -1]]]
    levels = np.concatenate([special, samples, samples * 1.001, curves.levels])
    found = [
        (each.faded_samples, each.crossings) if each else (math.nan, math.nan)
        for each in map(curves.at, levels)
    ]
    np.testing.assert_array_equal(np.transpose(found), curves.counts_at(levels))
