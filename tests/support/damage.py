"""Cuts a recording short or changes its bytes, and checks that no reader passes over it."""

import os
import random
import warnings

import pytest

from fademon_protocol.errors import InputError
from support.recordings import read

SCALE = int(os.environ.get("FADEMON_FUZZ_ROUNDS", "100")) / 100


def assert_cuts_are_refused(path, capfd, rounds=40):
    whole, rng = path.read_bytes(), random.Random(path.name)
    last = len(whole) - 1
    for length in {last, *(rng.randint(1, last) for _ in range(int(rounds * SCALE)))}:
        path.write_bytes(whole[:length])
        with pytest.raises(InputError) as refusal, warnings.catch_warnings(action="error"):
            print(length, read(path).samples)
        assert str(refusal.value).isprintable()
    path.write_bytes(whole)
    assert capfd.readouterr() == ("", "")


def assert_flips_lose_no_samples(path, capfd, rounds=100, within=None):
    """A changed byte may change a value unseen, but never the number of samples."""
    whole, rng, refused = path.read_bytes(), random.Random(path.name), 0
    intact = read(path)
    for _ in range(int(rounds * SCALE)):
        data, at = bytearray(whole), rng.randrange(min(within or len(whole), len(whole)))
        data[at] ^= rng.choice([1, 4, 0x80, 0xFF])
        path.write_bytes(data)
        try:
            with warnings.catch_warnings(action="error"):
                capture = read(path)
        except InputError as error:
            assert str(error).isprintable()
            refused += 1
        else:
            assert capture.samples == intact.samples or capture.said != intact.said, at
    path.write_bytes(whole)
    assert refused
    assert capfd.readouterr() == ("", "")
