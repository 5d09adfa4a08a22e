"""A1 and A2 of Salcedo-Serrano et al.: the crossings that fitted distributions imply."""

from __future__ import annotations

import math

from fademon.analysis.fits.distributions import Mixture
from fademon_protocol.grid import Floats


def a1_per_sample(density: Mixture, step_rms: float, x: Floats) -> Floats:
    """Upward crossings for each sample at each x = ln I, by Rice's formula.

    `step_rms` is the RMS change of I from one sample to the next.
    """
    return density.pdf(x) * (step_rms / math.sqrt(2 * math.pi))


def a2_per_sample(distribution: Mixture, max_pair: Mixture, x: Floats) -> Floats:
    """Upward crossings for each sample at each x = ln I, as F - Fm. It may be negative."""
    return distribution.cdf(x) - max_pair.cdf(x)
