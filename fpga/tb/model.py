"""What the core must compute, from the definitions: one exact FIR, with no integrators or combs."""

import functools

import numpy as np

from fademon_edge.board import core_registers as reg

LOWEST, HIGHEST = -(2 ** (reg.ADC_BITS - 1)), 2 ** (reg.ADC_BITS - 1) - 1


def window_ends(length, ratio):
    """For each sample, how many ADC samples of the run precede its end."""
    return np.arange((reg.CIC_ORDER + 1) * ratio, length + 1, ratio)


@functools.cache
def cic_taps(ratio):
    return functools.reduce(np.convolve, [np.ones(ratio, np.int64)] * reg.CIC_ORDER)


def decimate(adc, ratio):
    taps = cic_taps(ratio)
    sums = np.array([taps @ adc[end - len(taps) : end] for end in window_ends(len(adc), ratio)])
    growth_bits = reg.CIC_ORDER * (ratio - 1).bit_length()
    return sums >> (reg.ADC_BITS + growth_bits - reg.SAMPLE_BITS)


def at_rail(adc):
    return (adc == LOWEST) | (adc == HIGHEST)


def ring_words(adc, ratio):
    clipped = np.array(
        [at_rail(adc[end - ratio : end]).any() for end in window_ends(len(adc), ratio)]
    )
    words = decimate(adc, ratio) << reg.RING_SAMPLE_SHIFT | clipped << reg.RING_CLIPPED_BIT
    return words % 2**32


def faded(samples, fade_level, clear_level):
    """The pin after each sample."""
    states = [False]
    for sample in samples:
        states.append(not sample > clear_level if states[-1] else sample <= fade_level)
    return np.array(states[1:], bool)


def crossings(states):
    return int(np.sum(states[:-1] & ~states[1:]))
