"""Gaussian noise that is a function of the seed and the position, not of what was drawn before."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fademon_protocol.errors import InputError

Samples = NDArray[np.float32]

_PIECE = 1 << 15
_NOISE_KEY = 2  # the channel's own draws take the keys below


def check_noise(seed: int, noise_rms: float) -> None:
    """Raises InputError unless the seed and the noise, relative to the mean, are in range."""
    if not 0 <= noise_rms <= 1e6:
        raise InputError(f"the noise is {noise_rms:g}: give an RMS from 0 to 1e6 of the mean")
    if seed < 0:
        raise InputError(f"the seed is {seed}: give a whole number, zero or more")


def keyed_normal(seed: int, key: int, index: int, count: int) -> Samples:
    """`count` unit Gaussian values, always the same for one seed, key and index."""
    entropy = np.random.SeedSequence(seed, spawn_key=(key, index))
    return np.random.default_rng(entropy).standard_normal(count, np.float32)


class WhiteNoise:
    """Endless white Gaussian noise of unit variance, of which any stretch can be had."""

    def __init__(self, seed: int) -> None:
        self._piece = lru_cache(1)(lambda index: keyed_normal(seed, _NOISE_KEY, index, _PIECE))

    def at(self, position: int, count: int) -> Samples:
        """`count` samples from number `position` on."""
        noise = np.empty(count, np.float32)
        done = 0
        while done < count:
            index, skip = divmod(position + done, _PIECE)
            piece = self._piece(index)[skip : skip + count - done]
            noise[done : done + piece.size] = piece
            done += piece.size
        return noise
