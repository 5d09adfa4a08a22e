"""Synthetic channels that follow none of the fitted models, and their way through the pipeline."""

from dataclasses import replace

import numpy as np
from scipy import special

from fademon.analysis import Rollup
from support.tallies import blocks_of


def rollup_of(samples, rate_hz, cutoff_hz=None, block_s=0.5, **options):
    blocks = blocks_of(samples, rate_hz, cutoff_hz, block_s=block_s, **options)
    return Rollup.of_blocks(list(enumerate(blocks)), block_s)


def without_ladder(rollup):
    """As a board with fademon 0.2 or earlier would have counted it."""
    return replace(rollup, tally=replace(rollup.tally, ladder=None))


def gaussian(rng, count, rate_hz, corner_hz, poles=3):
    """A unit Gaussian process with the spectrum (1 + (f/corner)^2)^-poles."""
    gain = (1 + (np.fft.rfftfreq(count, 1 / rate_hz) / corner_hz) ** 2) ** (-poles / 2)
    variance = np.fft.irfft(gain**2, count)[0]
    return np.fft.irfft(np.fft.rfft(rng.standard_normal(count)) * gain, count) / np.sqrt(variance)


def bursty(rng, count, rate_hz, gust_hz=0.5):
    """Log-normal fading whose depth swells and ebbs over a second or so."""
    depth = 0.35 * np.exp(0.5 * gaussian(rng, count, rate_hz, gust_hz))
    return np.exp(depth * gaussian(rng, count, rate_hz, 100) - depth**2 / 2)


def skewed(rng, count, rate_hz):
    """Gamma-Gamma-like strong turbulence, slow times fast, over a noisy background."""
    slow, fast = (
        special.gammaincinv(shape, special.ndtr(gaussian(rng, count, rate_hz, hz))) / shape
        for shape, hz in ((3, 15), (1.5, 150))
    )
    return slow * fast + 0.03 + 0.01 * rng.standard_normal(count)


def bimodal(rng, count, rate_hz):
    """A beam that is shadowed a third of the time, and fades faster while it is."""
    clear = special.expit(6 * (gaussian(rng, count, rate_hz, 10) + 0.4))
    calm, rough = (np.exp(0.2 * gaussian(rng, count, rate_hz, hz)) for hz in (40, 200))
    return clear * calm + (1 - clear) * 0.2 * rough


def pointing(rng, count, rate_hz):
    """A Gaussian beam that wanders off the detector, with scintillation and noise."""
    miss = sum(gaussian(rng, count, rate_hz, 30, 2) ** 2 for _ in range(2))
    twinkle = 0.1 * gaussian(rng, count, rate_hz, 300, 2)
    return np.exp(twinkle - 0.4 * miss) + 0.01 * rng.standard_normal(count)


def quantised(rng, count, rate_hz):
    """The bursty channel through a converter with 25 codes to the mean, which clips at 63."""
    return np.minimum(np.round(25 * bursty(rng, count, rate_hz)), 63) / 25


def whole_decibels(rng, count, rate_hz):
    """The skewed channel from a power meter that reads in steps of 1 dB."""
    return 10 ** (np.round(10 * np.log10(skewed(rng, count, rate_hz).clip(1e-3))) / 10)


def blocked(rng, count, rate_hz):
    """A noisy 12-bit receiver whose beam is cut for a second or so, leaving a narrow dark peak."""
    clear = special.expit(8 * (gaussian(rng, count, rate_hz, 0.4) + 1.1))
    light = clear * np.exp(0.3 * gaussian(rng, count, rate_hz, 50, 2))
    return np.round(1024 * (light + 0.01 + 0.005 * rng.standard_normal(count))) / 1024


ODD_CHANNELS = (bursty, skewed, bimodal, pointing, quantised, whole_decibels, blocked)


def on_off(rng, good_means, fade_mean):
    """Levels 1 and 0.01 in turn, for geometric lengths with those means, in samples."""
    good = rng.geometric(1 / np.asarray(good_means))
    lengths = np.column_stack([good, rng.geometric(1 / fade_mean, len(good))])
    return np.repeat(np.tile([1.0, 0.01], len(good)), lengths.ravel())
