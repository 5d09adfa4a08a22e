"""Damages a decoded message, for fuzzing."""

import zlib

import numpy as np

ODD_VALUES = [None, True, -1, 0, 1, 2**62, 2**64 - 1, 0.0, -1e300, 1e300, 5e-324, np.nan, "", "x/"]
ODD_VALUES += [b"", [], {}, [[]], [[], b""], ["<u1", b""], ["<u8", zlib.compress(b"\xff" * 8)]]


def inflate(field):
    return np.frombuffer(zlib.decompress(field[1]), dtype=field[0])


def mutate(value, rng):
    """The same structure with one part changed, down to one element of a packed array."""
    if isinstance(value, list) and len(value) == 2 and value[0] in ("<u1", "<u2", "<f4"):
        array = inflate(value).copy()
        if array.size:
            array[rng.integers(len(array))] = rng.choice([0, 1, 2, 200])
        return [value[0], zlib.compress(array[: rng.choice([None, None, -1])].tobytes())]
    if isinstance(value, dict) and rng.random() < 0.97:
        keys = [key for key in value for _ in range(8 if isinstance(value[key], dict) else 1)]
        key = keys[rng.integers(len(keys))]
        return {**value, key: mutate(value[key], rng)}
    return ODD_VALUES[rng.integers(len(ODD_VALUES))]
