"""Random numbers that are a function of the seed and the position, not of what was drawn before."""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import IntEnum
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fademon_protocol.errors import InputError

Samples = NDArray[np.float32]

_PIECE = 1 << 15
_LOWEST_BANDWIDTH = 1e-4  # of the rate; such a pole forgets all but 1e-9 within one piece


class Key(IntEnum):
    """Each use of a seed has its own key, so that adding one use disturbs no other."""

    SEAM = 0
    BODY = 1
    NOISE = 2
    DATA = 3
    BUBBLES = 4
    BURSTS = 5
    PROCESSES = 100  # and upwards, one for each Gaussian process of a channel


def check_noise(seed: int, noise_rms: float) -> None:
    """Raises InputError unless the seed and the noise, relative to the mean, are in range."""
    if not 0 <= noise_rms <= 1e6:
        raise InputError(f"the noise is {noise_rms:g}: give an RMS from 0 to 1e6 of the mean")
    if seed < 0:
        raise InputError(f"the seed is {seed}: give a whole number, zero or more")


def keyed_generator(seed: int, key: int, index: int) -> np.random.Generator:
    """A generator that always draws the same for one seed, key and index, which may be negative."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(key, index % 2**64)))


def keyed_normal(seed: int, key: int, index: int, count: int) -> Samples:
    """`count` unit Gaussian values, always the same for one seed, key and index."""
    return keyed_generator(seed, key, index).standard_normal(count, np.float32)


class WhiteNoise:
    """Endless white Gaussian noise of unit variance, of which any stretch can be had."""

    def __init__(self, seed: int, key: int = Key.NOISE) -> None:
        self._piece = lru_cache(2)(lambda index: keyed_normal(seed, key, index, _PIECE))

    def at(self, position: int, count: int) -> Samples:
        """`count` samples from number `position` on."""
        return _joined(self._piece, position, count)


class ColouredNoise:
    """Like WhiteNoise, but sampled at `rate_hz` behind a single pole at `bandwidth_hz`.

    The variance is still 1. Samples t seconds apart have a correlation of exp(-2 pi bandwidth t).
    """

    def __init__(self, seed: int, bandwidth_hz: float, rate_hz: float) -> None:
        from scipy.signal import lfilter  # slow to import, so only those who need it wait

        if bandwidth_hz < _LOWEST_BANDWIDTH * rate_hz:
            raise InputError(
                f"a bandwidth of {bandwidth_hz:g} Hz is too narrow for {rate_hz:g} samples a "
                f"second: give {_LOWEST_BANDWIDTH * rate_hz:g} Hz or more"
            )
        decay = 2 * math.pi * bandwidth_hz / rate_hz
        pole, run_up = math.exp(-decay), math.ceil(20 / decay)
        white = WhiteNoise(seed)

        def piece(index: int) -> Samples:
            drive = white.at(index * _PIECE - run_up, run_up + _PIECE)
            coloured = lfilter([math.sqrt(1 - pole**2)], [1, -pole], drive)
            return np.asarray(coloured[run_up:], np.float32)

        self._piece = lru_cache(1)(piece)

    def at(self, position: int, count: int) -> Samples:
        """`count` samples from number `position` on."""
        return _joined(self._piece, position, count)


def _joined(piece_at: Callable[[int], Samples], position: int, count: int) -> Samples:
    noise = np.empty(count, np.float32)
    done = 0
    while done < count:
        index, skip = divmod(position + done, _PIECE)
        piece = piece_at(index)[skip : skip + count - done]
        noise[done : done + piece.size] = piece
        done += piece.size
    return noise
