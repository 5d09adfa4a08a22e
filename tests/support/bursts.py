"""A link with three bursts of fades, and a rule whose alarms on it can be counted by hand."""

import numpy as np

from support.alarms import RATE_HZ, fades
from support.tallies import blocks_of

# It fires 1 s after a burst starts, when its window is all burst, and clears 1 s after the end.
BURSTS = {"name": "bursts", "metric": "lcr_hz", "threshold_db": -3, "window_s": 1}
BURSTS |= {"above": 20, "clear": 10}


def three_bursts():
    """40 s at 5 fades a second, but for bursts of 4, 2 and 6 s that start at 6, 16 and 24 s."""
    stretches = ((6, 5), (4, 25), (6, 5), (2, 25), (6, 5), (6, 25), (10, 5))
    return blocks_of(np.concatenate([fades(*each) for each in stretches]), RATE_HZ)
