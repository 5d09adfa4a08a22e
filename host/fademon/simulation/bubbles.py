"""Rising bubbles: opaque discs that cross a Gaussian beam at random.

Each disc passes the share of the beam that it does not cover, and the shares multiply.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from fademon.simulation.noise import Key, keyed_generator
from fademon.simulation.smooth import (
    KNOT_RATE_HZ,
    GaussianProcess,
    Stretch,
    Values,
    bell_taps,
    between_knots,
)

SPEED_MM_PER_S = 250.0
WIDEST_OFFSET_MM = 6.0  # bubbles pass evenly within this distance of the beam's axis
RADIUS_SPREAD = 0.3  # the standard deviation of the radius's logarithm
SHIMMER_HZ = 30.0  # the RMS frequency of the log-normal ripple
BURST_S = 0.3  # the mean length of a burst
BURST_SHARE = 0.25  # of the time

# Radii come in fine steps, so that one table holds the shadows of them all.
_SIZES = np.linspace(-4, 4, 65)  # in standard deviations
_SIZE_SHARES = np.exp(-(_SIZES**2) / 2) / np.exp(-(_SIZES**2) / 2).sum()
_DISTANCE_STEPS = 512
_BEAM_EDGE = 2.5  # in beam radii; a disc that stays outside it covers under 3e-7 of the light
_LEAST_SHARE = 1e-12  # that one disc passes; below this, 1 - CDF is rounding error
_MM_PER_KNOT = SPEED_MM_PER_S / KNOT_RATE_HZ
_REDRAW_HZ = 1 / (BURST_S * (1 - BURST_SHARE))  # see _in_burst


@dataclass(frozen=True)
class RisingBubbles:
    """A stream of bubbles with log-normal radii, which arrive as a Poisson process."""

    bubbles_per_s: float  # during a burst, if `bursty`
    radius_mm: float  # the median
    beam_mm: float  # the beam's 1/e² radius
    shimmer: float = 0.0  # log-normal ripple of the beam: the standard deviation of its logarithm
    floor: float = 0.0  # the share of the calm light that is scattered, steadily, past every bubble
    bursty: bool = False

    def light(self, seed: int, pump_start_s: float | None = None) -> Stretch:
        """The irradiance of that seed at the inner rate. Its mean is 1 while the pump runs.

        No bubble touches the beam before `pump_start_s`, and later ones are the same without it.
        """
        shadows = _shadows(self.radius_mm, self.beam_mm)
        ripple = GaussianProcess(bell_taps(SHIMMER_HZ), seed, 0)
        mean = self.floor + (1 - self.floor) * _mean_share(self)
        earliest = -math.inf if pump_start_s is None else pump_start_s * KNOT_RATE_HZ

        def log_beam(first: int, count: int) -> Values:
            total = np.zeros(count)
            reach = shadows.reach_knots
            for second in range(
                (first - reach) // KNOT_RATE_HZ, (first + count + reach) // KNOT_RATE_HZ + 1
            ):
                times_s, offsets_mm, sizes = self._arrivals(seed, second)
                centres = times_s * KNOT_RATE_HZ + (second * KNOT_RATE_HZ - first)
                seen = (centres > max(-reach, earliest - first + reach)) & (centres < count + reach)
                total += shadows.cast(centres[seen], offsets_mm[seen], sizes[seen], count)
            if self.shimmer:
                total += self.shimmer * ripple.at(first, count) - self.shimmer**2 / 2
            return total

        def irradiance(first: int, count: int) -> Values:
            beam = np.exp(between_knots(log_beam, first, count))
            return np.asarray((self.floor + (1 - self.floor) * beam) / mean)

        return irradiance

    def _arrivals(self, seed: int, second: int) -> tuple[Values, Values, NDArray[np.intp]]:
        """The bubbles of one second: when in it each passes the axis, how far off, and its size."""
        random = keyed_generator(seed, Key.BUBBLES, second)
        count = random.poisson(self.bubbles_per_s)
        times_s = random.random(count)
        offsets_mm = random.uniform(-WIDEST_OFFSET_MM, WIDEST_OFFSET_MM, count)
        sizes = random.choice(_SIZES.size, count, p=_SIZE_SHARES)
        kept = _in_burst(seed, second, times_s) if self.bursty else slice(None)
        return times_s[kept], offsets_mm[kept], sizes[kept]


def covered_share(radius_mm: ArrayLike, distance_mm: ArrayLike, beam_mm: float) -> Values:
    """The share of a Gaussian beam of 1/e² radius `beam_mm` that a disc covers.

    `distance_mm` is from the beam's axis to the disc's centre. A photon's squared distance from
    that centre is a non-central chi-square, with two degrees of freedom.
    """
    variance = (beam_mm / 2) ** 2
    return np.asarray(
        special.chndtr(np.square(radius_mm) / variance, 2, np.square(distance_mm) / variance)
    )


class _Shadows:
    """A table of the logarithm of the share that one disc passes, by its size and its distance."""

    def __init__(self, radius_mm: float, beam_mm: float) -> None:
        radii_mm = radius_mm * np.exp(RADIUS_SPREAD * _SIZES)
        reach_mm = radii_mm[-1] + _BEAM_EDGE * beam_mm
        self.reach_knots = math.ceil(reach_mm / _MM_PER_KNOT)
        self._step_mm = reach_mm / (_DISTANCE_STEPS - 1)
        distances_mm = np.arange(_DISTANCE_STEPS) * self._step_mm
        covered = covered_share(radii_mm[:, None], distances_mm, beam_mm)
        self._logs = np.log(np.maximum(1 - covered, _LEAST_SHARE))
        self._logs[:, -1] = 0
        self._slopes = np.diff(self._logs, append=0)

    def log_share(self, sizes: NDArray[np.intp], distances_mm: Values) -> Values:
        """The table's value for discs of those sizes at those distances from the axis."""
        place = np.minimum(distances_mm / self._step_mm, _DISTANCE_STEPS - 1)
        step = place.astype(np.intp)
        cell = step + sizes * _DISTANCE_STEPS
        return np.asarray(self._logs.take(cell) + self._slopes.take(cell) * (place - step))

    def cast(
        self, centres: Values, offsets_mm: Values, sizes: NDArray[np.intp], count: int
    ) -> Values:
        """The sum at the first `count` knots, for discs that pass the axis at knots `centres`."""
        reach = self.reach_knots
        knots = np.floor(centres).astype(np.intp)[:, None] + np.arange(1 - reach, reach + 1)
        heights_mm = (knots - centres[:, None]) * _MM_PER_KNOT
        logs = self.log_share(sizes[:, None], np.sqrt(heights_mm**2 + offsets_mm[:, None] ** 2))
        margin = 2 * reach  # bincount takes no negative knot
        sums = np.bincount((knots + margin).ravel(), logs.ravel(), margin + count)
        return np.asarray(sums[margin : margin + count], np.float64)


_shadows = cache(_Shadows)


def _in_burst(seed: int, second: int, times_s: Values) -> NDArray[np.bool_]:
    """Whether a burst is under way at each of those times within that second.

    At Poisson moments the state is drawn afresh. That gives exponential bursts and pauses, and
    the state at any time needs only the last such moment, not the whole past.
    """

    def draws(second: int) -> tuple[Values, NDArray[np.bool_]]:
        random = keyed_generator(seed, Key.BURSTS, second)
        count = random.poisson(_REDRAW_HZ)
        return np.sort(random.random(count)), random.random(count) < BURST_SHARE

    moments_s, states = draws(second)
    earlier = second - 1
    while not (before := draws(earlier)[1]).size:
        earlier -= 1
    return np.asarray(np.append(before[-1], states)[np.searchsorted(moments_s, times_s)])


def _mean_share(bubbles: RisingBubbles) -> float:
    """The mean share of the beam that gets past all the bubbles.

    For Poisson arrivals it is exp(-n), where n sums the covered share that is expected from each
    height (Campbell's theorem). With bursts, only heights within a burst count, so the two
    states' probabilities are carried from height to height, and weighted on the way.
    """
    expected = _mean_cover(bubbles.radius_mm, bubbles.beam_mm) * bubbles.bubbles_per_s
    passed = np.exp(-expected / KNOT_RATE_HZ)
    if not bubbles.bursty:
        return float(passed.prod())
    redrawn = -math.expm1(-_REDRAW_HZ / KNOT_RATE_HZ)
    weights = steady = np.array([1 - BURST_SHARE, BURST_SHARE])
    for share in passed:
        weights = ((1 - redrawn) * weights + redrawn * weights.sum() * steady) * [1, share]
    return float(weights.sum())


@cache
def _mean_cover(radius_mm: float, beam_mm: float) -> Values:
    """The share that one bubble covers at each knot of its passage, over all sizes and offsets."""
    shadows = _shadows(radius_mm, beam_mm)
    nodes, weights = np.polynomial.legendre.leggauss(24)
    heights_mm = np.arange(-shadows.reach_knots, shadows.reach_knots + 1) * _MM_PER_KNOT
    distances_mm = np.hypot(heights_mm[:, None], WIDEST_OFFSET_MM * (nodes + 1) / 2)
    covered = -np.expm1(shadows.log_share(np.arange(_SIZES.size)[:, None, None], distances_mm))
    return np.asarray(np.einsum("s,sho,o->h", _SIZE_SHARES, covered, weights / 2))
